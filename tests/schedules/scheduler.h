/* Threads as fibers on one real thread, with a virtual clock. Exactly one fiber runs at a time, and
 * at each step the strategy says which. Each has its own errno and thread-local variables. */
#ifndef SCHEDULES_SCHEDULER_H
#define SCHEDULES_SCHEDULER_H

#include "sets.h"

enum { MOST_FIBERS = 16 };

/* Runs `first` as fiber zero, and returns when all fibers have ended. Fails on deadlock and
 * livelock. `look` runs whenever a fiber is about to give way to another, and every so many steps
 * of a race. */
void scheduler_run(void (*first)(void *), uint64_t step_nanoseconds, void (*look)(void));

bool scheduler_is_running(void);
uint64_t scheduler_now(void);
uint64_t scheduler_steps(void);     /* of this run */
uint64_t scheduler_all_steps(void); /* of this process */
/* Whether every other fiber has ended or waits with no time limit. */
bool scheduler_is_quiet(void);

unsigned fiber_start(const char *name, void (*run)(void *), void *argument);
void fiber_join(unsigned fiber);
unsigned fiber_self(void);
const char *fiber_name(unsigned fiber);

/* A scheduling point. */
void fiber_step(void);
/* The same, for a fiber that cannot go on until another has. */
void fiber_spin(void);

/* Blocks until a wake on the same channel, or for `nanoseconds` unless that is UINT64_MAX. */
void fiber_wait(const volatile void *channel, uint64_t nanoseconds);
void fiber_wake(const volatile void *channel, bool all);

#endif
