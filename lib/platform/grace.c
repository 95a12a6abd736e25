/* liburcu's bp flavour, which needs no thread to register. It is called out of line, as its licence
 * asks. ThreadSanitizer needs no annotations here: only atomics are touched inside a bracket. */
#include "platform/grace.h"

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <urcu/urcu-bp.h>

#include "platform/compiler.h"

/* A plain atomic, since nothing is ordered by it: at worst two threads both do the pinning. */
static _Atomic bool pinned;

/* A thread that liburcu knows calls into it when it ends, which may be after unknot is unloaded. */
static UK_NOINLINE void pin_liburcu(void)
{
    int saved = errno;
    Dl_info library;
    if (dladdr(&urcu_bp_flavor, &library))
        (void)dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
    atomic_store(&pinned, true);
    errno = saved;
}

void uk_grace_enter(void)
{
    if (UK_UNLIKELY(!atomic_load_explicit(&pinned, memory_order_relaxed)))
        pin_liburcu();
    urcu_bp_read_lock();
}

void uk_grace_leave(void)
{
    urcu_bp_read_unlock();
}

void uk_grace_wait(void)
{
    int saved = errno;
    int cancellation = 0; /* it may sleep in poll(2) with its lock held */
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    urcu_bp_synchronize_rcu();
    pthread_setcancelstate(cancellation, NULL);
    errno = saved;
}

void uk_grace_before_fork(void)
{
    urcu_bp_before_fork();
}

void uk_grace_after_fork_in_parent(void)
{
    urcu_bp_after_fork_parent();
}

void uk_grace_after_fork_in_child(void)
{
    urcu_bp_after_fork_child();
}
