/* One run of one program under one schedule, with every check. */
#ifndef SCHEDULES_RUN_H
#define SCHEDULES_RUN_H

#include "os/system.h"
#include "program.h"
#include "strategy.h"

/* Seeds come in groups. A group shares its random program, and its first seed measures the race for
 * the others. */
enum { SEEDS_IN_GROUP = 8 };

/* All that decides a run. */
struct plan {
    const char *collector;
    const struct program *program; /* NULL for the random one of the seed's group */
    uint64_t seed;
    struct refusal refusal;
    /* The schedule is `route`. The seed then only chooses the machine: bit 0 takes away the barrier
     * on all cores, and bit 1 adds store buffers. */
    bool routed;
    struct route route;
    bool may_preempt; /* see strategy_use_route */
};

/* Returns only if every check passed. */
void run_plan(const struct plan *plan);

unsigned long runs_so_far(void);

/* For the run in progress, if there is one. */
void print_replay(void);

#endif
