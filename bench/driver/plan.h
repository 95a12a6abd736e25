/* Which cases there are, and which of them the command line selects. */
#ifndef BENCH_PLAN_H
#define BENCH_PLAN_H

#include "driver/workloads.h"

/* Fills in the suite from its options. Exits if they name something unknown or select nothing. */
void plan(struct suite *suite);

#endif
