/* When the next round is due.
 *
 * Tracing what turns out to be alive is a debt, which the program pays off in allocated bytes or,
 * given a collector thread, in time. So that work is a constant for each byte allocated and a
 * fraction of the time that passes, however the program mutates. */
#ifndef UK_COLLECTORS_COMMON_PACER_H
#define UK_COLLECTORS_COMMON_PACER_H

#include "collectors/common/round.h"

struct uk_pacer {
    _Alignas(UK_CACHE_LINE) _Atomic bool asleep; /* no collector thread will look by itself */
    _Alignas(UK_CACHE_LINE) _Atomic uint64_t allocated;
    _Atomic unsigned preludes; /* in progress; no round may start */
    uk_tally due_at_allocated, due_at_time;
    uk_tally thorough_at_footprint;
    uk_tally deferred; /* candidates that the last round left undecided */
};

void uk_pacer_start(struct uk_pacer *pacer);

/* At the end of a round's tracing. */
void uk_pace(struct uk_pacer *pacer, const struct uk_round *round);

/* Memory pressure: candidates have been put off while the heap doubled. */
bool uk_thorough_is_due(const struct uk_pacer *pacer, const uk_heap *heap);

/* Nanoseconds until a round is due, or UK_FOREVER. */
uint64_t uk_round_delay(const struct uk_pacer *pacer, const uk_heap *heap, bool has_candidates);

/* Outside the gate: runs the prelude of a full collection, if it has one. No round is due from then
 * until uk_end_prelude, which is the same thread's and runs the destroy callbacks. */
struct uk_thread *uk_run_prelude(struct uk_pacer *pacer, uk_heap *heap,
                                 void (*prelude)(uk_heap *heap));
void uk_end_prelude(struct uk_pacer *pacer, struct uk_thread *deferring);

/* For whoever has made work. The caller and the sleeper must order this against `asleep`. */
UK_INLINE void rouse(struct uk_pacer *pacer, uk_heap *heap)
{
    if (UK_UNLIKELY(uk_atomic_load(&pacer->asleep, seq_cst)) &&
        uk_atomic_swap(&pacer->asleep, false))
        uk_pool_wake(heap);
}

#endif
