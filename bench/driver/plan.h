/* Which cases there are, and which of them the command line selects. */
#ifndef BENCH_PLAN_H
#define BENCH_PLAN_H

#include "driver/cases.h"

enum {
    LARGE_LIVE_HEAP = 8000000,
    SMALL_SHAPE = 100000,
    MIDDLE_SHAPE = 1000000,
    LARGE_SHAPE = 10000000,
    FLOOD_THREADS = 8
};

enum family {
    SWEEP,      /* a sweep of mutators */
    LIVE_HEAP,  /* the same beside each live heap */
    GRAPHS,     /* the same for each graph file */
    SHAPE,      /* a sweep of sizes */
    WIDE_SHAPE, /* that, and a sweep of collector threads */
    UNASKED     /* one case */
};

struct entry {
    const char *name, *title;
    const char *operation; /* what the time is divided by */
    enum family family;
    unsigned kinds;       /* the systems that can do it */
    size_t least_threads; /* the only number, unless the family sweeps mutators */
    /* Whether the other collectors run it without being asked for by name. */
    bool compared;
};

/* The workloads. The last has no name. */
extern const struct entry entries[];

bool sweeps_mutators(const struct entry *entry);

/* Fills in the suite from its options. Exits if they name something unknown or select nothing. */
void plan(struct suite *suite);

#endif
