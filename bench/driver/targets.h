/* The project's speed and memory targets. */
#ifndef BENCH_TARGETS_H
#define BENCH_TARGETS_H

#include "driver/cases.h"

enum relation { AT_MOST, BELOW, AT_LEAST, WITHIN /* of 1, either way */ };

/* The median of `metric` for `ours`, over that for `base` if there is one. */
struct target {
    const char *name, *metric;
    struct key ours, base;
    enum relation relation;
    double limit;
};

struct verdict {
    /* The ratio of the medians, and the least and most that any pairing of runs gives. */
    struct summary measured;
    const char *word; /* "met", "missed" or "not measured" */
};

const struct target *all_targets(size_t *count);

/* Whether a target, or the noise floor beside it, uses this metric of the case; NULL for any. */
bool targets_need(const struct key *key, const char *metric);

struct verdict target_verdict(const struct suite *suite, const struct target *target);

/* Such as "at most 0.8". */
struct label target_label(const struct target *target);

#endif
