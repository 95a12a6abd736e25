/* What counted work says about cores that the machine lacks. */
#ifndef BENCH_PROJECTION_H
#define BENCH_PROJECTION_H

#include "driver/cases.h"

enum { FEWEST_PROJECTED_CORES = 4, MOST_PROJECTED_CORES = 128 };

struct projection {
    double work, span, lock_waits;
};

/* False unless the case is the default collector's run of a shape with the most collector threads,
 * or of ring churn beside the largest live heap with the most mutators. */
bool project(const struct suite *suite, const struct trial *trial, struct projection *projection);

/* Speed-ups of collection work over one core: what no schedule can beat, and what any greedy one
 * reaches (Graham, 1969; Brent, 1974). Every contended lock is put on the critical path. */
double best_speed_up(const struct projection *projection, double cores);
double greedy_speed_up(const struct projection *projection, double cores);

#endif
