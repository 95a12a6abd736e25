/* A one-byte lock for short critical sections. Zero is unlocked. Waiters poll, so unlocking is a
 * plain store; they soon yield and sleep, so a holder that lost its core gets it back. */
#ifndef UK_PLATFORM_LOCK_H
#define UK_PLATFORM_LOCK_H

#include "platform/atomic.h"
#include "platform/compiler.h"
#include "platform/os.h"

typedef _Atomic uint8_t uk_mutex;

UK_INLINE bool uk_try_lock(uk_mutex *mutex)
{
    return uk_atomic_swap(mutex, 1) == 0;
}

void uk_lock_contended(uk_mutex *mutex);

UK_INLINE void uk_lock(uk_mutex *mutex)
{
    if (UK_UNLIKELY(!uk_try_lock(mutex)))
        uk_lock_contended(mutex);
}

UK_INLINE void uk_unlock(uk_mutex *mutex)
{
    uk_atomic_store(mutex, 0, release); /* pairs with the swap in uk_try_lock */
}

#endif
