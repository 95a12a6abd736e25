/* An event count: take a ticket, check the condition, and wait with the ticket if it is false. A
 * signal after the ticket was taken is never missed. Zero is a valid initial state. */
#ifndef UK_PLATFORM_EVENT_H
#define UK_PLATFORM_EVENT_H

#include "platform/os.h"

struct uk_event {
    _Atomic uint32_t signals;
    _Atomic uint32_t sleepers;
};

static inline uint32_t uk_event_ticket(struct uk_event *event)
{
    return uk_atomic_load(&event->signals, seq_cst);
}

/* May return early. */
static inline void uk_event_wait(struct uk_event *event, uint32_t ticket, uint64_t nanoseconds)
{
    uk_atomic_add(&event->sleepers, 1);
    uk_os_wait(&event->signals, ticket, nanoseconds);
    uk_atomic_sub(&event->sleepers, 1);
}

/* Wakes all sleepers, or one. */
static inline void uk_event_signal(struct uk_event *event, bool all)
{
    uk_atomic_add(&event->signals, 1);
    if (uk_atomic_load(&event->sleepers, seq_cst) != 0)
        uk_os_wake(&event->signals, all);
}

#endif
