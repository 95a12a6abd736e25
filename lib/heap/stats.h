/* Where each part of the library reports its statistics. */
#ifndef UK_HEAP_STATS_H
#define UK_HEAP_STATS_H

#include <unknot.h>

struct uk_stat_sink {
    uk_stat *stats;
    size_t capacity, count;
};

static inline void uk_report_stat(struct uk_stat_sink *sink, const char *name, uint64_t value)
{
    if (sink->count < sink->capacity)
        sink->stats[sink->count] = (uk_stat){name, value};
    sink->count++;
}

#endif
