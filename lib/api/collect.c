/* uk_collect: the collector and finalization take turns until neither makes more garbage. */
#include "api/collect.h"

#include "lifetimes/finalization/finalization.h"
#include "memory/allocate.h"
#include "memory/quarantine.h"
#include "platform/records.h"
#include "threads/destroy.h"

/* Enough for any object that was unreachable at the call: found and finalized, found again and
 * disposed of, freed, and one to spare. */
enum { PASSES_OWED = 4 };

/* A group in the finalization queue supports what it links to, so a pass that lets go of such a
 * group may not have seen all the garbage, and does not count. A steady stream of them must not
 * keep us for ever. */
enum { MOST_PASSES_REPEATED = 12 };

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
static void flush_allocators(uk_heap *heap, bool share_room)
{
    struct uk_thread *me = uk_enter(heap);
    if (heap->options.check)
        uk_end_quarantine(&me->allocator);
    for (struct uk_thread *thread = uk_first_thread(heap); thread; thread = thread->next_of_heap) {
        bool by_window = uk_bias_visit(&me->allocator.bias, &thread->allocator.bias);
        uk_allocator_flush(&thread->allocator, share_room);
        uk_bias_give(&thread->allocator.bias, by_window);
    }
    uk_leave(me);
}

static void collect(uk_heap *heap, bool asked)
{
    /* Callbacks may drop more roots. That ends by itself unless objects keep being made. */
    for (size_t pass = 1, owed = PASSES_OWED;; pass++) {
        uint64_t callbacks = callbacks_so_far(heap);
        uint64_t objects = objects_so_far(heap);
        uint64_t supports = uk_finalization_supports_dropped(heap);
        heap->collector->collect(heap);
        if (heap->host) {
            uk_run_shared_destroys(heap);
            uk_await_calls(heap);
        }
        uk_finalization_finish(heap, asked);
        if (uk_finalization_supports_dropped(heap) != supports)
            owed = UK_MIN(owed + 1, PASSES_OWED + MOST_PASSES_REPEATED);
        if (callbacks_so_far(heap) == callbacks ||
            (pass >= owed && objects_so_far(heap) != objects))
            break;
    }
    flush_allocators(heap, !asked);
    uk_records_trim();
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
