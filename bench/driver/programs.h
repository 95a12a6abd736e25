/* The figures that sum up the workloads that are shaped like programs. */
#ifndef BENCH_PROGRAMS_H
#define BENCH_PROGRAMS_H

#include "driver/cases.h"

/* The default collector's figure over a peer's at its fastest. NAN if either is missing. */
double program_ratio(const struct suite *suite, const char *workload, size_t threads,
                     const char *peer, const char *metric);

/* The geometric mean of that over the programs that the peer can run; `kind` is the peer's. NAN
 * unless all of those were measured, since a mean of some would mislead. */
double programs_mean(const struct suite *suite, size_t threads, const char *peer, enum kind kind,
                     const char *metric);

#endif
