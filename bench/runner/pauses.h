/* A histogram of the times between one thread's ticks. */
#ifndef BENCH_PAUSES_H
#define BENCH_PAUSES_H

#include <stdint.h>

/* Each power of two is split into 2^PAUSE_BITS buckets, so a percentile is within 3%. */
enum { PAUSE_BITS = 5, PAUSE_BUCKETS = 64 << PAUSE_BITS };

struct pauses {
    uint64_t last_tick, longest, total;
    uint64_t buckets[PAUSE_BUCKETS];
};

void pauses_add(struct pauses *pauses, uint64_t ns);
void pauses_merge(struct pauses *into, const struct pauses *from);

/* The time, rounded up, that `fraction` of the steps did not exceed. */
uint64_t pauses_percentile(const struct pauses *pauses, double fraction);

#endif
