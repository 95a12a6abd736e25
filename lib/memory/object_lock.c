/* Object locks that another thread has, or whose token it holds. */
#include "memory/object_lock.h"

/* The pause grows with each refusal, up to a sleep, and then starts over. */
enum { TRIES_BEFORE_LETTING_GO = 4, MOST_REFUSALS = 16 };

/* Returns whether the window was open. */
static bool leave_window(struct uk_allocator *allocator)
{
    bool was_open = uk_is_in_window(&allocator->bias);
    uk_end_locking(allocator);
    return was_open;
}

/* In no window. Returns the value that unlocks it, or UK_LOCKED after `tries` in vain. */
static unsigned take(struct uk_allocator *allocator, uk_object *object, unsigned tries)
{
    unsigned before = uk_atomic_swap(&object->lock, UK_LOCKED);
    uk_tally_add(&allocator->lock_waits, before == UK_LOCKED);
    for (unsigned attempt = 0; before == UK_LOCKED; attempt++) {
        if (attempt == tries && tries != 0)
            return UK_LOCKED;
        uk_os_back_off(attempt);
        if (uk_atomic_load(&object->lock, relaxed) != UK_LOCKED) /* a hint; the swap decides */
            before = uk_atomic_swap(&object->lock, UK_LOCKED);
    }
    uk_revoke_token(allocator, before);
    return uk_next_owner(allocator, before);
}

unsigned uk_await_lock(struct uk_allocator *allocator, uk_object *object)
{
    bool in_window = leave_window(allocator);
    unsigned after = take(allocator, object, 0);
    if (in_window)
        uk_begin_locking(allocator);
    return after;
}

/* Only a thread that holds the lower address waits for the other, so waits form no cycle and one of
 * two rivals always gets through. */
static struct uk_afters take_second(struct uk_allocator *allocator, struct uk_lock first,
                                    uk_object *second)
{
    if (!uk_is_by_window(first)) {
        bool may_wait = (uintptr_t)first.object < (uintptr_t)second;
        unsigned after = take(allocator, second, may_wait ? 0 : TRIES_BEFORE_LETTING_GO);
        if (after != UK_LOCKED) {
            allocator->refusals = 0;
            return (struct uk_afters){(uint8_t)first.after, (uint8_t)after, true};
        }
        /* Once `first` is unlocked, `second` may be freed, so there is no waiting on it. */
        uk_unlock_object(first);
        uk_os_back_off(TRIES_BEFORE_LETTING_GO + allocator->refusals);
        allocator->refusals = (allocator->refusals + 1) % MOST_REFUSALS;
    }
    return (struct uk_afters){(uint8_t)take(allocator, first.object, 0), UK_LOCKED, false};
}

struct uk_afters uk_await_second_lock(struct uk_allocator *allocator, struct uk_lock first,
                                      uk_object *second)
{
    bool in_window = leave_window(allocator); /* a lock by the window goes with it */
    struct uk_afters afters = take_second(allocator, first, second);
    if (in_window)
        uk_begin_locking(allocator);
    return afters;
}
