/* The synchronous algorithm of Bacon and Rajan, "Concurrent Cycle Collection in Reference Counted
 * Systems" (ECOOP 2001). The pass itself is shared, since other collectors fall back on it. */
#include "collectors/common/mark_scan.h"
#include "collectors/common/sequential.h"

static bool start(uk_heap *heap)
{
    return uk_sequential_start(heap, uk_mark_scan_all);
}

const struct uk_collector uk_trial_deletion_collector = {
    .name = "trial-deletion",
    UK_SEQUENTIAL_MEMBERS,
    .heap_size = sizeof(struct uk_sequential_heap),
    .start = start,
    .stats = uk_sequential_stats,
};
