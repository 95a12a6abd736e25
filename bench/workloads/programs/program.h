/* What the workloads that are shaped like programs share. */
#ifndef BENCH_PROGRAM_H
#define BENCH_PROGRAM_H

#include "workloads/workloads.h"

/* A thread's own stream of random numbers. */
struct dice {
    uint64_t draws;
};

static inline struct dice dice_of(const struct worker *worker)
{
    struct dice dice = {(uint64_t)worker->index << 40};
    return dice;
}

static inline size_t roll(struct dice *dice, size_t bound)
{
    return pick(dice->draws++, bound);
}

/* Collective. The first thread's `made` object, which that thread keeps rooted. */
static inline struct vertex *share_cell(struct worker *worker, const root *made_first)
{
    return (struct vertex *)share(worker, cell_of(*made_first));
}

#endif
