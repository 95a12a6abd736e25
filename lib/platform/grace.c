/* liburcu's bp flavour, which needs no thread to register. It is called out of line, as its licence
 * asks. ThreadSanitizer needs no annotations here: only atomics are touched inside a bracket. */
#include "platform/grace.h"

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <urcu/urcu-bp.h>

static bool forked; /* written only while the process has one thread */

/* A thread that liburcu knows calls into it when it ends, which may be after unknot is unloaded.
 * This runs at load because it takes the loader's lock, for which a later call could wait for ever.
 * It looks dlopen up, since naming it makes a fully static link warn. */
__attribute__((constructor)) static void pin_liburcu(void)
{
    int saved = errno;
    Dl_info library;
    if (dladdr(&urcu_bp_flavor, &library)) {
        __typeof__(&dlopen) load = __extension__(__typeof__(&dlopen)) dlsym(RTLD_DEFAULT, "dlopen");
        if (!load || !load(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE))
            (void)dlerror();
    }
    errno = saved;
}

bool uk_grace_works(void)
{
    return !forked;
}

void uk_grace_after_fork(void)
{
    forked = true;
}

void uk_grace_enter(void)
{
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
