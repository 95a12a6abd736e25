/* Statistics. Each thread counts for itself, and a reader adds them up. */
#include <errno.h>
#include <string.h>

#include "lifetimes/finalization/finalization.h"
#include "platform/error.h"

#define SUM(heap, member) uk_sum_threads(heap, offsetof(struct uk_thread, member))

enum { MOST_STATS = 64 };

/* While threads run, a free may be seen before its allocation. */
static uint64_t difference(uint64_t allocated, uint64_t freed)
{
    return allocated > freed ? allocated - freed : 0;
}

size_t uk_object_count(uk_heap *heap)
{
    uint64_t freed = SUM(heap, allocator.objects_freed);
    return difference(SUM(heap, allocator.objects_allocated), freed);
}

size_t uk_stats(uk_heap *heap, uk_stat *stats, size_t capacity)
{
    struct uk_stat_sink sink = {stats, capacity, 0};
    uint64_t bytes_freed = SUM(heap, allocator.bytes_freed);
    uk_report_stat(&sink, "objects", uk_object_count(heap));
    uk_report_stat(&sink, "bytes", difference(SUM(heap, allocator.bytes_allocated), bytes_freed));
    uk_report_stat(&sink, "page_bytes", uk_tally_get(&heap->memory.used));
    uk_report_stat(&sink, "peak_bytes", uk_tally_get(&heap->memory.peak));
    uk_report_stat(&sink, "external_bytes", uk_atomic_load(&heap->memory.external, seq_cst));
    uk_report_stat(&sink, "objects_allocated", SUM(heap, allocator.objects_allocated));
    uk_report_stat(&sink, "objects_freed", SUM(heap, allocator.objects_freed));
    uk_report_stat(&sink, "rounds", SUM(heap, rounds));
    uk_report_stat(&sink, "links_visited", SUM(heap, links_visited));
    uk_report_stat(&sink, "collector_ns", SUM(heap, collector_ns));
    uk_report_stat(&sink, "lock_waits", SUM(heap, allocator.lock_waits));
    uk_finalization_stats(heap, &sink);
    if (heap->collector->stats)
        heap->collector->stats(heap, &sink);
    if (heap->host)
        heap->host->stats(heap, &sink);
    return sink.count;
}

uint64_t uk_stat_value(uk_heap *heap, const char *name)
{
    uk_stat stats[MOST_STATS];
    size_t count = uk_stats(heap, stats, MOST_STATS);
    UK_ASSERT("stats-fit", count <= MOST_STATS);
    for (size_t i = 0; name && i < count; i++)
        if (strcmp(stats[i].name, name) == 0)
            return stats[i].value;
    uk_fail(EINVAL, "collector %s has no statistic '%.60s'", heap->collector->name,
            name ? name : "(null)");
    return UINT64_MAX;
}
