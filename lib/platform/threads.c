/* Threads, waiting and time on Linux. Calls that cannot fail leave errno as they found it. */
#include "platform/os.h"

#include <ck_pr.h>
#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sched.h>
#include <signal.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "platform/compiler.h"

enum { SPINS = 8, YIELDS = 4, SECOND = 1000000000 };

static struct timespec to_timespec(uint64_t nanoseconds)
{
    return (struct timespec){(time_t)(nanoseconds / SECOND), (long)(nanoseconds % SECOND)};
}

uint64_t uk_os_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

unsigned uk_os_cores(void)
{
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (unsigned)CPU_COUNT(&allowed);
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (unsigned)online : 1;
}

void uk_os_back_off(unsigned attempt)
{
    if (attempt < SPINS) {
        for (unsigned i = 0; i < 1U << attempt; i++)
            ck_pr_stall();
    } else if (attempt < SPINS + YIELDS) {
        sched_yield();
    } else {
        /* The other thread is probably not running, and may need this core. */
        uk_os_sleep(UK_MICROSECONDS(UK_MIN(attempt, 100) * 5));
    }
}

void uk_os_sleep(uint64_t nanoseconds)
{
    _Atomic uint32_t never = 0; /* unlike nanosleep, a futex is no cancellation point */
    uk_os_wait(&never, 0, nanoseconds);
}

void uk_os_wait(_Atomic uint32_t *word, uint32_t seen, uint64_t nanoseconds)
{
    int saved = errno;
    struct timespec timeout = to_timespec(nanoseconds);
    syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, seen, nanoseconds == UK_FOREVER ? NULL : &timeout);
    errno = saved;
}

void uk_os_wake(_Atomic uint32_t *word, bool all)
{
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, all ? INT_MAX : 1);
}

bool uk_os_barrier_start(void)
{
    return syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0) == 0;
}

void uk_os_barrier(void)
{
    /* Once registered it can only fail for want of kernel memory, and going on would be unsafe. */
    for (unsigned attempt = 0; syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0) != 0;)
        uk_os_back_off(attempt++);
}

int uk_os_thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    int error = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    if (error == 0)
        pthread_setname_np(*thread, name);
    return error;
}

void uk_os_thread_join(pthread_t thread)
{
    pthread_join(thread, NULL);
}
