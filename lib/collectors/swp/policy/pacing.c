/* When a major collection is due, and when allocating threads must help.
 *
 * Work that frees garbage pays for itself. Work on what turns out to be alive is a debt, which the
 * program pays off in allocated bytes or in time before the next major collection. So the live work
 * is bounded by a constant for each byte allocated and a fraction of the time that passes. */
#include "collectors/swp/policy/policy.h"

enum {
    BYTES_PER_LIVE_UNIT = 16, /* about the memory that the unit stands for */
    PHASES = 3,               /* a live unit is counted once, and costs about one in each */
    REST_FACTOR = 12,         /* time to wait for each nanosecond of live work */
};
#define LEAST_BYTES ((uint64_t)256 << 10)
#define LEAST_DELAY UK_MILLISECONDS(1)
#define LEAST_THOROUGH_BYTES ((uint64_t)8 << 20)
/* The heap may grow by this, or by a quarter, while shared work waits. */
#define LEAST_HEADROOM ((uint64_t)16 << 20)

static bool major_is_running(struct swp_heap *heap)
{
    return uk_atomic_load(&schedule_of(heap)->major_turn, seq_cst) % 2 != 0;
}

/* Memory pressure, for tenured objects: the heap has doubled since they were last examined. */
bool uk_swp_thorough_is_due(struct swp_heap *heap)
{
    uint64_t due_at =
        UK_MAX(uk_tally_get(&schedule_of(heap)->pacing.thorough_at_bytes), LEAST_THOROUGH_BYTES);
    return uk_tally_get(&schedule_of(heap)->queued[SWP_TENURED]) != 0 &&
           uk_footprint(&heap->base.memory) >= due_at;
}

uint64_t uk_swp_major_delay(struct swp_heap *heap)
{
    struct swp_pacing *pacing = &schedule_of(heap)->pacing;
    if (major_is_running(heap))
        return UK_FOREVER;
    if (uk_swp_thorough_is_due(heap))
        return 0;
    if (uk_tally_get(&schedule_of(heap)->queued[SWP_COSTLY]) == 0)
        return UK_FOREVER;
    if (uk_atomic_load(&pacing->allocated, seq_cst) >= uk_tally_get(&pacing->due_at_allocated))
        return 0;
    uint64_t now = uk_os_now();
    uint64_t due = uk_tally_get(&pacing->due_at_time);
    return now < due ? due - now : 0;
}

void uk_swp_pace_major_start(struct swp_heap *heap)
{
    uk_tally_set(&schedule_of(heap)->pacing.allocated_at_major,
                 uk_atomic_load(&schedule_of(heap)->pacing.allocated, seq_cst));
}

void uk_swp_major_ended(struct swp_heap *heap, const struct swp_collection *major)
{
    uk_lock(&heap->mutex);
    struct swp_pacing *pacing = &schedule_of(heap)->pacing;
    uint64_t debt = major->findings.live_units;
    uk_tally_set(&pacing->due_at_allocated, uk_tally_get(&pacing->allocated_at_major) +
                                                LEAST_BYTES + debt * BYTES_PER_LIVE_UNIT);
    uint64_t ns_per_unit = major->findings.nanoseconds / (major->findings.units + 1) + 1;
    uint64_t live_ns = UK_MIN(debt * PHASES, major->findings.units) * ns_per_unit;
    uk_tally_set(&pacing->due_at_time, uk_os_now() + LEAST_DELAY + live_ns * REST_FACTOR);
    if (major->thorough)
        uk_tally_set(&pacing->thorough_at_bytes, 2 * uk_footprint(&heap->base.memory));
    uk_atomic_add(&schedule_of(heap)->major_turn, 1);
    uk_unlock(&heap->mutex);
}

bool uk_swp_has_shared_work(struct swp_heap *heap)
{
    return uk_tally_get(&schedule_of(heap)->queued[SWP_DYING]) != 0 ||
           uk_tally_get(&schedule_of(heap)->queued[SWP_FRESH]) != 0 ||
           uk_atomic_load(&heap->open_count, seq_cst) != 0 ||
           uk_atomic_load(&schedule_of(heap)->full_caller, seq_cst) ||
           uk_swp_major_delay(heap) == 0;
}

static uint64_t headroom(const struct uk_memory *memory, uint64_t calm)
{
    uint64_t room_to_limit = memory->limit > calm ? memory->limit - calm : 0;
    return UK_MIN(UK_MAX(LEAST_HEADROOM, calm / 4), room_to_limit / 2);
}

void uk_swp_forgive(struct swp_heap *heap)
{
    uint64_t worked = uk_atomic_load(&schedule_of(heap)->pacing.worked, seq_cst);
    if (uk_atomic_load(&schedule_of(heap)->pacing.owed, seq_cst) != worked)
        uk_atomic_store(&schedule_of(heap)->pacing.owed, worked, seq_cst);
}

bool uk_swp_is_behind(struct swp_heap *heap)
{
    struct swp_pacing *pacing = &schedule_of(heap)->pacing;
    uint64_t footprint = uk_footprint(&heap->base.memory);
    uint64_t calm = uk_atomic_load(&pacing->calm_bytes, seq_cst);
    bool has_work = uk_swp_has_shared_work(heap);
    if (has_work &&
        (!uk_has_pool(&heap->base) || footprint > calm + headroom(&heap->base.memory, calm)))
        return true;
    uk_swp_forgive(heap);
    if (footprint < calm || (!has_work && footprint != calm))
        uk_atomic_store(&pacing->calm_bytes, footprint, seq_cst);
    return false;
}
