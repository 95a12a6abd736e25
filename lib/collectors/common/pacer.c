#include "collectors/common/pacer.h"

/* A unit is an object or a link slot. It stands for about 16 bytes, and costs several times less
 * than 100 ns. */
enum { BYTES_PER_UNIT = 16, NS_PER_UNIT = 100 };

#ifndef UK_ROUND_BYTES
#define UK_ROUND_BYTES ((uint64_t)256 << 10) /* the least between rounds; test builds shrink it */
#endif
#define LEAST_DELAY UK_MILLISECONDS(2)
#define LEAST_THOROUGH_FOOTPRINT (32 * UK_ROUND_BYTES)

static void charge(struct uk_pacer *pacer, uint64_t units)
{
    uint64_t allocated = uk_atomic_load(&pacer->allocated, seq_cst);
    uk_tally_set(&pacer->due_at_allocated, allocated + UK_ROUND_BYTES + units * BYTES_PER_UNIT);
    uk_tally_set(&pacer->due_at_time, uk_os_now() + LEAST_DELAY + units * NS_PER_UNIT);
}

void uk_pacer_start(struct uk_pacer *pacer)
{
    charge(pacer, 0);
    uk_tally_set(&pacer->thorough_at_footprint, LEAST_THOROUGH_FOOTPRINT);
}

void uk_pace(struct uk_pacer *pacer, const struct uk_round *round)
{
    const struct uk_agenda *agenda = round->agenda;
    uint64_t doubled = 2 * uk_footprint(&uk_thread_heap(round->me)->memory);
    doubled = UK_MAX(doubled, LEAST_THOROUGH_FOOTPRINT);
    if (round->thorough || doubled < uk_tally_get(&pacer->thorough_at_footprint))
        uk_tally_set(&pacer->thorough_at_footprint, doubled);
    uk_tally_set(&pacer->deferred, agenda->tenured.length + agenda->suspects.candidates.length);
    uint64_t was_due = uk_tally_get(&pacer->due_at_time);
    charge(pacer, round->traced - UK_MIN(round->reclaimed, round->traced));
    if (uk_tally_get(&pacer->due_at_time) < was_due) /* a collector thread would oversleep */
        uk_pool_wake(uk_thread_heap(round->me));
}

struct uk_thread *uk_run_prelude(struct uk_pacer *pacer, uk_heap *heap,
                                 void (*prelude)(uk_heap *heap))
{
    struct uk_thread *deferring = uk_defer_destroys(heap);
    uk_atomic_add(&pacer->preludes, 1);
    if (prelude)
        prelude(heap);
    return deferring;
}

void uk_end_prelude(struct uk_pacer *pacer, struct uk_thread *deferring)
{
    uk_atomic_sub(&pacer->preludes, 1);
    uk_resume_destroys(deferring);
}

bool uk_thorough_is_due(const struct uk_pacer *pacer, const uk_heap *heap)
{
    return uk_tally_get(&pacer->deferred) != 0 &&
           uk_footprint(&heap->memory) >= uk_tally_get(&pacer->thorough_at_footprint);
}

uint64_t uk_round_delay(const struct uk_pacer *pacer, const uk_heap *heap, bool has_candidates)
{
    if (uk_atomic_load(&pacer->preludes, seq_cst) != 0)
        return LEAST_DELAY;
    if (uk_thorough_is_due(pacer, heap))
        return 0;
    if (!has_candidates)
        return UK_FOREVER;
    if (uk_atomic_load(&pacer->allocated, seq_cst) >= uk_tally_get(&pacer->due_at_allocated))
        return 0;
    if (heap->options.threads == 0)
        return UK_FOREVER;
    uint64_t now = uk_os_now();
    uint64_t due = uk_tally_get(&pacer->due_at_time);
    return now < due ? due - now : 0;
}
