/* A lock that is biased to one thread, after Dice, Moir and Scherer, "Quickly Reacquirable Locks".
 *
 * While it is armed, the owner takes it by opening a window: two plain stores and no fence. Any
 * other thread seizes it, and pays for both sides with a barrier on all cores. The owner then takes
 * the mutex like everyone else, until it arms the lock again.
 *
 * Inside a window the owner may take leaf locks, and must wait for nothing else. */
#ifndef UK_PLATFORM_BIAS_H
#define UK_PLATFORM_BIAS_H

#include "platform/lock.h"

#define UK_DISARMED UINT32_MAX

struct uk_bias {
    _Atomic uint32_t rights; /* what the owner armed it with, or UK_DISARMED */
    _Atomic bool window;
    uk_mutex mutex;
};

/* Returns the rights, which may be UK_DISARMED. Close the window either way. Windows do
 * not nest. */
UK_INLINE uint32_t uk_window_open(struct uk_bias *bias)
{
    /* Dekker's pattern against uk_bias_seize, whose barrier stands in for the fence between this
     * store and this load. Only the compiler has to be held back here. */
    uk_atomic_store(&bias->window, true, relaxed);
    atomic_signal_fence(memory_order_seq_cst);
    return uk_atomic_load(&bias->rights, relaxed);
}

UK_INLINE void uk_window_close(struct uk_bias *bias)
{
    uk_atomic_store(&bias->window, false, release); /* pairs with the wait in uk_bias_seize */
}

/* For the owner. */
UK_INLINE bool uk_is_in_window(const struct uk_bias *bias)
{
    return atomic_load_explicit(&bias->window, memory_order_relaxed); /* only we write it */
}

enum uk_bias_way { UK_BY_MUTEX, UK_BY_WINDOW, UK_BY_OUTER_WINDOW };

/* For the owner: takes the lock in whichever way is open. Pass the result to uk_bias_give. */
UK_INLINE enum uk_bias_way uk_bias_take(struct uk_bias *bias)
{
    if (uk_is_in_window(bias))
        return UK_BY_OUTER_WINDOW;
    if (UK_LIKELY(uk_window_open(bias) != UK_DISARMED))
        return UK_BY_WINDOW;
    uk_window_close(bias);
    uk_lock(&bias->mutex);
    return UK_BY_MUTEX;
}

UK_INLINE void uk_bias_give(struct uk_bias *bias, enum uk_bias_way way)
{
    if (way == UK_BY_WINDOW)
        uk_window_close(bias);
    else if (UK_UNLIKELY(way == UK_BY_MUTEX))
        uk_unlock(&bias->mutex);
}

/* For any thread that is in no window: takes the mutex and disarms the lock. */
void uk_bias_seize(struct uk_bias *bias);

/* Takes any thread's lock, the caller's own (`mine`) included. Pass the result to uk_bias_give. */
UK_INLINE enum uk_bias_way uk_bias_visit(struct uk_bias *mine, struct uk_bias *bias)
{
    if (bias == mine)
        return uk_bias_take(bias);
    uk_bias_seize(bias);
    return UK_BY_MUTEX;
}

/* For the owner, with the mutex held. Any rights but UK_DISARMED need a working uk_os_barrier. */
UK_INLINE void uk_bias_arm(struct uk_bias *bias, uint32_t rights)
{
    uk_atomic_store(&bias->rights, rights, relaxed); /* ordered by the mutex */
}

#endif
