#include "oracle/bounds.h"

#include <cli.h>
#include <inttypes.h>
#include <string.h>

#define MIB ((uint64_t)1 << 20)

enum { MOST_WORK = 1 << 18 };

static uint64_t most_in_use(uint64_t live_bytes, uint64_t threads)
{
    return 12 * live_bytes + 32 * MIB + threads * MIB;
}

void audit_bounds(uk_heap *heap, size_t live_bytes, unsigned mutators)
{
    uint64_t work = uk_stat_value(heap, "most_work_in_a_call");
    if (work == UINT64_MAX) /* a collector claims the bounds by having this statistic */
        return;
    if (work > MOST_WORK)
        fail("one call did %" PRIu64 " units of work, and the bound is %d", work, MOST_WORK);
    /* Pages hold all that is in use, and their peak is exact. */
    uint64_t peak = uk_stat_value(heap, "peak_bytes"), bound = most_in_use(live_bytes, mutators);
    if (peak > bound && !strstr(uk_heap_options(heap), "finalizers=manual"))
        fail("the heap took %" PRIu64 " MiB, and the bound for %zu live bytes is %" PRIu64 " MiB",
             peak / MIB, live_bytes, bound / MIB);
}
