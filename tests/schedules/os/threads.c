/* Threads, waits and time on top of the scheduler. */
#include <errno.h>
#include <limits.h>

#include "os/system.h"
#include "platform/os.h"
#include "report.h"
#include "scheduler.h"
#include "strategy.h"

/* Short spins keep the processor, as real ones do, so that bounded retries can run out. */
enum { SPINS = 4, MOST_KEYS = 4 };

static struct threads {
    bool have_barrier;
    uint64_t fingerprint;
} threads;

struct start {
    void *(*run)(void *);
    void *argument;
};

static void (*destructors[MOST_KEYS])(void *);
static unsigned key_count;
static _Thread_local const void *key_values[MOST_KEYS];
static _Thread_local bool is_library_thread;

void threads_begin(bool have_barrier)
{
    threads = (struct threads){.have_barrier = have_barrier};
}

uint64_t threads_fingerprint(void)
{
    return threads.fingerprint;
}

static void step(const volatile void *address, bool writes, const char *caller)
{
    fiber_step();
    if (writes)
        stores_flush();
    TRACE(STEPS, "%s %p at %p", writes ? "writes" : "reads", (const void *)address,
          (const void *)(caller - 1));
    threads.fingerprint = threads.fingerprint * 31 + ((uintptr_t)address << 4 | fiber_self());
    memory_check_access(address, writes);
}

/* The library's destructor calls these too, after the last run. */

void uk_schedule_point(const volatile void *address, bool writes)
{
    if (scheduler_is_running())
        step(address, writes, __builtin_return_address(0));
}

void uk_schedule_store(volatile void *address, size_t size, memory_order order)
{
    if (!scheduler_is_running())
        return;
    step(address, true, __builtin_return_address(0));
    if (order != memory_order_seq_cst)
        stores_buffer(address, size);
}

const void *uk_thread_identity(const void *variable)
{
    static const char identities[MOST_FIBERS];
    (void)variable;
    return &identities[fiber_self()];
}

uint64_t uk_os_now(void)
{
    return scheduler_now();
}

unsigned uk_os_cores(void)
{
    return 2;
}

void uk_os_back_off(unsigned attempt)
{
    if (attempt >= SPINS)
        fiber_spin();
}

void uk_os_sleep(uint64_t nanoseconds)
{
    fiber_wait(NULL, nanoseconds);
}

void uk_os_wait(_Atomic uint32_t *word, uint32_t seen, uint64_t nanoseconds)
{
    if (uk_atomic_load(word, seq_cst) == seen && !strategy_wakes_early())
        fiber_wait(word, nanoseconds);
}

void uk_os_wake(_Atomic uint32_t *word, bool all)
{
    fiber_step();
    fiber_wake(word, all);
}

bool uk_os_barrier_start(void)
{
    return threads.have_barrier;
}

void uk_os_barrier(void)
{
    REQUIRE(threads.have_barrier, "barrier", "the library uses a barrier that the system lacks");
    stores_flush_all();
}

void uk_os_fence(void)
{
    stores_flush();
}

static void run_library_thread(void *argument)
{
    const struct start *start = argument;
    is_library_thread = true;
    start->run(start->argument);
    threads_exit();
}

bool threads_is_library_thread(void)
{
    return is_library_thread;
}

int uk_os_thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
    if (memory_refuses())
        return EAGAIN;
    stores_flush();
    struct start *start = memory_lend(sizeof *start);
    *start = (struct start){run, argument};
    *thread = fiber_start(name, run_library_thread, start);
    return 0;
}

void uk_os_thread_join(pthread_t thread)
{
    fiber_join((unsigned)thread);
}

/* ---- Keys. The build renames these calls, so the C library keeps its own. ---- */

int pthread_key_create(pthread_key_t *key, void (*destructor)(void *))
{
    REQUIRE(key_count < MOST_KEYS, "harness", "too many thread keys");
    destructors[key_count] = destructor;
    *key = key_count++;
    return 0;
}

int pthread_key_delete(pthread_key_t key)
{
    destructors[key] = NULL;
    return 0;
}

int pthread_setspecific(pthread_key_t key, const void *value)
{
    if (!key_values[key] && memory_refuses())
        return ENOMEM;
    key_values[key] = value;
    return 0;
}

void threads_exit(void)
{
    for (unsigned round = 0; round < PTHREAD_DESTRUCTOR_ITERATIONS; round++) {
        for (unsigned key = 0; key < key_count; key++) {
            void *value = (void *)key_values[key];
            key_values[key] = NULL;
            if (value && destructors[key])
                destructors[key](value);
        }
    }
}
