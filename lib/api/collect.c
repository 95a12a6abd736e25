/* uk_collect: the collector and finalization take turns until neither makes more garbage. */
#include "api/collect.h"

#include "lifetimes/finalization/finalization.h"
#include "memory/allocate.h"
#include "memory/quarantine.h"
#include "platform/records.h"
#include "threads/destroy.h"

/* What was unreachable at the call is found or hidden behind a group; all found, and finalized;
 * found again, and seen past its readers; freed. */
enum { PASSES_OWED = 4 };

static uint64_t callbacks_so_far(uk_heap *heap)
{
    return uk_sum_threads(heap, offsetof(struct uk_thread, destroys)) +
           uk_finalization_progress(heap);
}

static uint64_t objects_so_far(uk_heap *heap)
{
    return uk_sum_threads(heap, offsetof(struct uk_thread, allocator.objects_allocated));
}

/* Afterwards no thread remembers a type that has no objects, so its library can be unloaded. */
static void flush_allocators(uk_heap *heap)
{
    struct uk_thread *me = uk_enter(heap);
    if (heap->options.check)
        uk_end_quarantine(&me->allocator);
    for (struct uk_thread *thread = uk_first_thread(heap); thread; thread = thread->next_of_heap) {
        enum uk_bias_way way = uk_bias_visit(&me->allocator.bias, &thread->allocator.bias);
        uk_allocator_flush(&thread->allocator);
        uk_bias_give(&thread->allocator.bias, way);
    }
    uk_recycle_pages(&heap->memory);
    uk_leave(me);
}

/* Returns whether the pass counts. */
static bool run_pass(uk_heap *heap, bool asked, uint64_t patience)
{
    bool leads = patience == UK_FOREVER;
    if (leads)
        uk_finalization_begin_pass(heap);
    heap->collector->collect(heap, leads ? uk_finalization_end_parked : NULL);
    uk_await_calls(heap); /* one may be about to pass on its destroy queue */
    uk_run_shared_destroys(heap);
    uk_await_calls(heap);
    uk_await_destroys(heap, patience);
    if (leads)
        return uk_finalization_end_pass(heap);
    uk_finalization_finish(heap, asked, patience);
    return true;
}

static void collect(uk_heap *heap, bool asked)
{
    uint64_t patience = uk_finalization_patience(heap, asked);
    if (patience == UK_FOREVER && !uk_finalization_lead(heap))
        return;
    /* Callbacks may drop more roots. That ends by itself unless objects keep being made, and then
     * it is followed for as long as each pass leaves fewer than any before it. */
    for (size_t passes = 0, fewest = SIZE_MAX;;) {
        uint64_t callbacks = callbacks_so_far(heap);
        uint64_t objects = objects_so_far(heap);
        passes = run_pass(heap, asked, patience) ? passes + 1 : 0;
        size_t left = uk_object_count(heap);
        if (callbacks_so_far(heap) == callbacks ||
            (passes >= PASSES_OWED && objects_so_far(heap) != objects && left >= fewest))
            break;
        fewest = UK_MIN(fewest, left);
    }
    flush_allocators(heap);
    uk_records_trim();
    if (patience == UK_FOREVER)
        uk_finalization_stop_leading(heap);
}

/* A collection waits for destroy callbacks: perhaps for the one that we are in, or for one that is
 * collecting our heap from another. So none starts from a destroy callback of any heap. */
void uk_collect(uk_heap *heap)
{
    if (uk_destroy_depth == 0)
        collect(heap, true);
}

void uk_collect_last(uk_heap *heap)
{
    collect(heap, true);
}

void uk_collect_for_room(uk_heap *heap)
{
    if (uk_destroy_depth == 0)
        collect(heap, false);
}
