/* Finalization's part in a fork.
 *
 * A release is made outside the gate, and the child could not tell whether a lost thread had made
 * it. So a fork waits until each such release has returned. No destroy callback may run meanwhile:
 * it could take any time, and a collector may run one before the release has taken effect. */
#include "lifetimes/finalization/state.h"

static _Atomic unsigned forks;
static UK_THREAD_LOCAL bool forking_here;

bool uk_is_forking(void)
{
    return forking_here;
}

static void stop_letting_go(struct uk_thread *thread)
{
    uk_atomic_store(&thread->letting_go, false, release); /* pairs with uk_finalization_can_fork */
}

/* Dekker's pattern against uk_finalization_begin_fork. A thread with no thread state of its own
 * cannot take part, so a fork at that moment may leave the child one root too many. */
struct uk_no_forks uk_hold_off_forks(uk_heap *heap)
{
    struct uk_thread *me = uk_own_thread(heap);
    for (unsigned attempt = 0; me; attempt++) {
        uk_atomic_store(&me->letting_go, true, seq_cst);
        if (forking_here || uk_atomic_load(&forks, seq_cst) == 0)
            break;
        stop_letting_go(me);
        uk_os_back_off(attempt);
    }
    return (struct uk_no_forks){me, uk_defer_destroys(heap)};
}

void uk_allow_forks(struct uk_no_forks held)
{
    if (held.thread)
        stop_letting_go(held.thread);
    uk_resume_destroys(held.deferring);
}

void uk_finalization_begin_fork(void)
{
    forking_here = true;
    uk_atomic_add(&forks, 1);
}

bool uk_finalization_can_fork(uk_heap *heap)
{
    for (struct uk_thread *thread = uk_first_thread(heap); thread; thread = thread->next_of_heap)
        if (uk_atomic_load(&thread->letting_go, seq_cst))
            return false;
    return true;
}

void uk_finalization_after_fork(struct uk_thread *me)
{
    uk_heap *heap = uk_thread_heap(me);
    for (struct uk_thread *thread = uk_first_thread(heap); thread; thread = thread->next_of_heap)
        if (thread != me)
            stop_letting_go(thread);
    uk_atomic_store(&heap->finalization->changed.sleepers, 0, seq_cst);
    uk_atomic_store(&heap->finalization->held_back, 0, seq_cst);
    uk_forget_lost_strays();
    uk_forget_lost_finalizer_threads(heap);
    uk_reclaim_lost_groups(me);
    uk_forget_lost_leader(me);
}

void uk_finalization_end_fork(bool in_child)
{
    forking_here = false;
    if (in_child)
        uk_atomic_store(&forks, 0, seq_cst);
    else
        uk_atomic_sub(&forks, 1);
}
