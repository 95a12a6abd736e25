/* The reaper's part in a fork.
 *
 * A release is made outside the gate, and the child could not tell whether a lost thread had made
 * it. So a fork waits until each such release has returned. No destroy callback may run meanwhile:
 * it could take any time, and a collector may run one before the release has taken effect. */
#include "heap/reaper/state.h"

static _Atomic unsigned forks;
static UK_THREAD_LOCAL bool forking_here;

bool uk_is_forking(void)
{
    return forking_here;
}

static void stop_letting_go(struct uk_local *local)
{
    uk_atomic_store(&local->letting_go, false, release); /* pairs with uk_reaper_can_fork */
}

/* While it is odd, this thread's calls only add to its graves. */
static void toggle_burying(struct uk_local *me)
{
    uint32_t burying = atomic_load_explicit(&me->burying, memory_order_relaxed); /* ours alone */
    uk_atomic_store(&me->burying, burying + 1, release); /* pairs with uk_await_calls */
}

/* Dekker's pattern against uk_reaper_begin_fork. A thread with no local of its own cannot take
 * part, so a fork at that moment may leave the child one root too many. */
struct uk_local *uk_hold_off_forks(uk_heap *heap)
{
    struct uk_local *me = uk_own_local(heap);
    for (unsigned attempt = 0; me; attempt++) {
        uk_atomic_store(&me->letting_go, true, seq_cst);
        if (forking_here || uk_atomic_load(&forks, seq_cst) == 0)
            break;
        stop_letting_go(me);
        uk_os_back_off(attempt);
    }
    if (me)
        toggle_burying(me);
    return me;
}

void uk_allow_forks(struct uk_local *me)
{
    if (!me)
        return;
    uk_enter(uk_local_heap(me)); /* first, so that the graves are never out of a drain's sight */
    toggle_burying(me);
    stop_letting_go(me);
    uk_leave(me);
}

void uk_reaper_begin_fork(void)
{
    forking_here = true;
    uk_atomic_add(&forks, 1);
}

bool uk_reaper_can_fork(uk_heap *heap)
{
    for (struct uk_local *local = uk_first_local(heap); local; local = local->next_of_heap)
        if (uk_atomic_load(&local->letting_go, seq_cst))
            return false;
    return true;
}

void uk_reaper_after_fork(struct uk_local *me)
{
    uk_heap *heap = uk_local_heap(me);
    for (struct uk_local *local = uk_first_local(heap); local; local = local->next_of_heap)
        if (local != me)
            stop_letting_go(local);
    uk_atomic_store(&heap->reaper->changed.sleepers, 0, seq_cst);
    uk_atomic_store(&heap->reaper->held_back, 0, seq_cst);
    uk_forget_lost_strays();
    uk_forget_lost_crew(heap);
    uk_reclaim_lost_groups(me);
}

void uk_reaper_end_fork(bool in_child)
{
    forking_here = false;
    if (in_child)
        uk_atomic_store(&forks, 0, seq_cst);
    else
        uk_atomic_sub(&forks, 1);
}
