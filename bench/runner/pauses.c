#include "runner/pauses.h"

static unsigned bucket_of(uint64_t ns)
{
    if (ns < (2u << PAUSE_BITS))
        return (unsigned)ns;
    unsigned shift = 63u - (unsigned)__builtin_clzll(ns) - PAUSE_BITS;
    return (shift << PAUSE_BITS) + (unsigned)(ns >> shift);
}

static uint64_t largest_in(unsigned bucket)
{
    if (bucket < (2u << PAUSE_BITS))
        return bucket;
    unsigned shift = (bucket >> PAUSE_BITS) - 1;
    return ((uint64_t)(bucket - (shift << PAUSE_BITS) + 1) << shift) - 1;
}

void pauses_add(struct pauses *pauses, uint64_t ns)
{
    pauses->buckets[bucket_of(ns)]++;
    pauses->total++;
    if (ns > pauses->longest)
        pauses->longest = ns;
}

void pauses_merge(struct pauses *into, const struct pauses *from)
{
    for (unsigned i = 0; i < PAUSE_BUCKETS; i++)
        into->buckets[i] += from->buckets[i];
    into->total += from->total;
    if (from->longest > into->longest)
        into->longest = from->longest;
}

uint64_t pauses_percentile(const struct pauses *pauses, double fraction)
{
    uint64_t seen = 0;
    for (unsigned i = 0; i < PAUSE_BUCKETS; i++) {
        seen += pauses->buckets[i];
        if ((double)seen >= fraction * (double)pauses->total)
            return largest_in(i) < pauses->longest ? largest_in(i) : pauses->longest;
    }
    return pauses->longest;
}
