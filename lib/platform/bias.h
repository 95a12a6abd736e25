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

/* Equal to no lock's token and not zero, so that it matches the owner of no page. */
#define UK_DISARMED ((uintptr_t)1)

struct uk_bias {
    _Atomic uintptr_t token; /* uk_bias_token while armed, else UK_DISARMED */
    _Atomic bool window;
    uk_mutex mutex;
    uint64_t armed_at, next_arming, delay; /* guarded by the mutex */
};

UK_INLINE uintptr_t uk_bias_token(const struct uk_bias *bias)
{
    return (uintptr_t)bias;
}

/* Returns the token, or UK_DISARMED if the window gives no rights. Close it either way. */
UK_INLINE uintptr_t uk_window_open(struct uk_bias *bias)
{
    /* Dekker's pattern against uk_bias_seize, whose barrier stands in for the fence between this
     * store and this load. Only the compiler has to be held back here. */
    uk_atomic_store(&bias->window, true, relaxed);
    atomic_signal_fence(memory_order_seq_cst);
    return uk_atomic_load(&bias->token, relaxed);
}

UK_INLINE void uk_window_close(struct uk_bias *bias)
{
    uk_atomic_store(&bias->window, false, release); /* pairs with the wait in uk_bias_seize */
}

/* For the owner: takes the lock in whichever way is open. Pass the result to uk_bias_give. */
UK_INLINE bool uk_bias_take(struct uk_bias *bias)
{
    if (UK_LIKELY(uk_window_open(bias) != UK_DISARMED))
        return true;
    uk_window_close(bias);
    uk_lock(&bias->mutex);
    return false;
}

UK_INLINE void uk_bias_give(struct uk_bias *bias, bool by_window)
{
    if (UK_LIKELY(by_window))
        uk_window_close(bias);
    else
        uk_unlock(&bias->mutex);
}

/* For any thread: takes the lock and disarms it. Returns whether it was armed. End with
 * uk_bias_give(bias, false). */
bool uk_bias_seize(struct uk_bias *bias);

/* Takes any thread's lock, the caller's own (`mine`) included. Pass the result to uk_bias_give. */
UK_INLINE bool uk_bias_visit(struct uk_bias *mine, struct uk_bias *bias)
{
    if (bias == mine)
        return uk_bias_take(bias);
    uk_bias_seize(bias);
    return false;
}

/* While seized: keeps the lock disarmed for a while, and for longer if this keeps happening. */
void uk_bias_delay(struct uk_bias *bias);

/* For the owner: arms the lock unless it was seized too recently. Needs a working uk_os_barrier. */
void uk_bias_arm(struct uk_bias *bias);

/* For the owner, or while no other thread can reach the lock: disarms it and forgets its past. */
void uk_bias_reset(struct uk_bias *bias);

#endif
