#undef _FORTIFY_SOURCE /* its longjmp refuses to change stacks */
#include "scheduler.h"

#include <errno.h>
#include <link.h>
#include <setjmp.h>
#include <stdio.h>
#include <string.h>
#include <ucontext.h>

#include "os/system.h"
#include "report.h"
#include "strategy.h"

#define NEVER UINT64_MAX

enum {
    STACK_BYTES = 1 << 17,
    MOST_THREAD_LOCAL_BYTES = 1024,
    /* After this many steps a fiber is taken to be spinning, so that every schedule is fair. */
    QUANTUM = 4000,
    JITTER = 97,
    LOOK_PERIOD = 32,
    MOST_STEPS = 3000000
};

struct fiber {
    const char *name;
    void (*run)(void *);
    void *argument;
    bool started;
    jmp_buf registers;
    const volatile void *channel;
    uint64_t deadline;
    uint64_t last_ran; /* a step */
    unsigned steps_since_spin;
    char thread_locals[MOST_THREAD_LOCAL_BYTES];
};

static struct fiber fibers[MOST_FIBERS] = {{.name = "main"}};
static _Alignas(16) char stacks[MOST_FIBERS][STACK_BYTES];
static jmp_buf home;
static uint64_t earlier_steps;

static struct world {
    unsigned count, current, spins;
    set ready, blocked;
    set timed; /* those blocked that have a deadline */
    uint64_t now, next_deadline, step_nanoseconds;
    uint64_t steps;
    void (*look)(void);
} world;

/* ---- Thread-local variables. Fibers take turns in the program's one block of them. ---- */

static struct {
    char *block;
    size_t bytes;
    char initial[MOST_THREAD_LOCAL_BYTES];
} thread_locals;

/* The first module is the program, which includes the library. */
static int find_thread_locals(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)size, (void)unused;
    for (unsigned i = 0; i < module->dlpi_phnum; i++)
        if (module->dlpi_phdr[i].p_type == PT_TLS)
            thread_locals.bytes = module->dlpi_phdr[i].p_memsz;
    thread_locals.block = module->dlpi_tls_data;
    return 1;
}

/* ---- Blocking ---- */

static void find_next_deadline(void)
{
    world.next_deadline = NEVER;
    FOR_EACH (fiber, world.timed)
        if (fibers[fiber].deadline < world.next_deadline)
            world.next_deadline = fibers[fiber].deadline;
}

static void make_ready(unsigned fiber)
{
    world.ready |= only(fiber);
    world.blocked &= ~only(fiber);
    world.timed &= ~only(fiber);
    find_next_deadline();
}

static void pass_time_until(uint64_t time)
{
    if (world.now < time)
        world.now = time;
    FOR_EACH (fiber, world.timed)
        if (fibers[fiber].deadline <= world.now)
            make_ready(fiber);
}

static _Noreturn void fail_stuck(const char *check, const char *why, set stuck)
{
    char names[MOST_FIBERS * 24] = "";
    FOR_EACH (fiber, stuck)
        snprintf(names + strlen(names), sizeof names - strlen(names), " %s", fibers[fiber].name);
    fail(check, "%s:%s", why, names);
}

static unsigned longest_waiting(set among)
{
    unsigned longest = first_of(among);
    FOR_EACH (fiber, among)
        if (fibers[fiber].last_ran < fibers[longest].last_ran)
            longest = fiber;
    return longest;
}

/* ---- Switching ---- */

static void run_fiber(void);

/* Only the start needs a ucontext, which costs system calls. */
static _Noreturn void resume(unsigned index)
{
    struct fiber *fiber = &fibers[index];
    world.current = index;
    memcpy(thread_locals.block, fiber->thread_locals, thread_locals.bytes);
    if (fiber->started)
        _longjmp(fiber->registers, 1);
    static ucontext_t start;
    fiber->started = true;
    getcontext(&start);
    start.uc_stack = (stack_t){.ss_sp = stacks[world.current], .ss_size = STACK_BYTES};
    makecontext(&start, run_fiber, 0);
    setcontext(&start);
    fail("harness", "cannot start a fiber: %s", strerror(errno));
}

static void switch_to(unsigned next)
{
    struct fiber *self = &fibers[world.current];
    volatile int error = errno;
    world.look();
    stores_change_view();
    TRACE(CALLS, "-> %s", fibers[next].name);
    self->last_ran = world.steps;
    memcpy(self->thread_locals, thread_locals.block, thread_locals.bytes);
    if (_setjmp(self->registers) == 0)
        resume(next);
    stores_change_view();
    errno = error;
}

static void schedule(enum situation situation)
{
    if (situation != RUNNING)
        stores_flush();
    world.now += world.step_nanoseconds;
    if (world.now >= world.next_deadline || (!world.ready && world.timed))
        pass_time_until(world.next_deadline);
    if (!world.ready)
        fail_stuck("deadlock", "these wait for ever", world.blocked);
    if (++world.steps > MOST_STEPS)
        fail_stuck("livelock", "these never finish", world.ready | world.timed);

    if (world.ready == only(world.current) && !strategy_is_racing())
        return;

    struct choice choice = {situation, world.current, world.current, world.ready, world.timed};
    set others = world.ready & ~only(world.current);
    if (situation != RUNNING && others)
        choice.fair = longest_waiting(others);
    unsigned next = strategy_choose(&choice);
    if (has(world.timed, next))
        pass_time_until(fibers[next].deadline);
    if (next != world.current)
        switch_to(next);
    else if (world.steps % LOOK_PERIOD == 0)
        world.look();
}

static void run_fiber(void)
{
    struct fiber *self = &fibers[world.current];
    self->run(self->argument);
    world.ready &= ~only(world.current);
    fiber_wake(self, true);
    if (!world.ready && !world.blocked)
        _longjmp(home, 1);
    schedule(STOPPED);
}

void scheduler_run(void (*first)(void *), uint64_t step_nanoseconds, void (*look)(void))
{
    if (!thread_locals.block) {
        dl_iterate_phdr(find_thread_locals, NULL);
        REQUIRE(thread_locals.block && thread_locals.bytes <= MOST_THREAD_LOCAL_BYTES, "harness",
                "cannot swap %zu bytes of thread-local variables", thread_locals.bytes);
        memcpy(thread_locals.initial, thread_locals.block, thread_locals.bytes);
    }
    earlier_steps += world.steps;
    world = (struct world){.now = UINT64_C(1) << 40,
                           .next_deadline = NEVER,
                           .step_nanoseconds = step_nanoseconds,
                           .look = look};
    fiber_start("main", first, NULL);
    if (_setjmp(home) == 0)
        resume(0);
}

bool scheduler_is_running(void)
{
    return world.ready != 0;
}

uint64_t scheduler_now(void)
{
    return world.now;
}

uint64_t scheduler_steps(void)
{
    return world.steps;
}

uint64_t scheduler_all_steps(void)
{
    return earlier_steps + world.steps;
}

bool scheduler_is_quiet(void)
{
    return world.ready == only(world.current) && !world.timed;
}

unsigned fiber_start(const char *name, void (*run)(void *), void *argument)
{
    REQUIRE(world.count < MOST_FIBERS, "harness", "too many threads");
    struct fiber *fiber = &fibers[world.count];
    fiber->name = name;
    fiber->run = run;
    fiber->argument = argument;
    fiber->started = false;
    fiber->steps_since_spin = 0;
    fiber->last_ran = world.steps;
    memcpy(fiber->thread_locals, thread_locals.initial, thread_locals.bytes);
    world.ready |= only(world.count);
    return world.count++;
}

void fiber_join(unsigned fiber)
{
    while (has(world.ready | world.blocked, fiber))
        fiber_wait(&fibers[fiber], NEVER);
}

unsigned fiber_self(void)
{
    return world.current;
}

const char *fiber_name(unsigned fiber)
{
    return fibers[fiber].name;
}

void fiber_step(void)
{
    if (++fibers[world.current].steps_since_spin < QUANTUM)
        schedule(RUNNING);
    else
        fiber_spin();
}

void fiber_spin(void)
{
    /* A fixed quantum could stop a loop at the same place each time, say with a lock held. */
    fibers[world.current].steps_since_spin = world.spins++ % JITTER;
    schedule(SPINNING);
}

void fiber_wait(const volatile void *channel, uint64_t nanoseconds)
{
    struct fiber *self = &fibers[world.current];
    self->channel = channel;
    world.ready &= ~only(world.current);
    world.blocked |= only(world.current);
    if (nanoseconds < NEVER - world.now) {
        self->deadline = world.now + nanoseconds;
        world.timed |= only(world.current);
        find_next_deadline();
    }
    schedule(STOPPED);
}

void fiber_wake(const volatile void *channel, bool all)
{
    set waiters = 0;
    FOR_EACH (fiber, world.blocked)
        if (fibers[fiber].channel == channel)
            waiters |= only(fiber);
    FOR_EACH (fiber, all || !waiters ? waiters : only(longest_waiting(waiters)))
        make_ready(fiber);
}
