/* What the driver knows of each workload. */
#ifndef BENCH_DRIVER_WORKLOADS_H
#define BENCH_DRIVER_WORKLOADS_H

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
    PROGRAM,    /* the same, and it counts towards the geometric mean */
    RING_SIZES, /* the same for each size of ring */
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
    /* Whether the other collectors than Bacon-Rajan run it without being asked for by name. */
    bool compared;
};

/* The workloads. The last has no name. */
extern const struct entry entries[];

bool sweeps_mutators(const struct entry *entry);

#endif
