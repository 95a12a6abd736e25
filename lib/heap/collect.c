/* uk_collect: the collector and the reaper take turns until neither makes more garbage. */
#include "heap/check.h"
#include "heap/reaper.h"

/* Enough for any object that was unreachable at the call: found and finalized, found again and
 * disposed of, freed, and one to spare. */
enum { PASSES_OWED = 4 };

static uint64_t callbacks_so_far(uk_heap *heap)
{
    return uk_sum_locals(heap, offsetof(struct uk_local, destroys)) + uk_reaper_progress(heap);
}

static uint64_t objects_so_far(uk_heap *heap)
{
    return uk_sum_locals(heap, offsetof(struct uk_local, allocator.objects_allocated));
}

/* Afterwards no thread remembers a type that has no objects, so its library can be unloaded. */
static void flush_allocators(uk_heap *heap)
{
    struct uk_local *me = uk_enter(heap);
    if (heap->options.check)
        uk_end_quarantine(me);
    for (struct uk_local *local = uk_first_local(heap); local; local = local->next_of_heap) {
        bool by_window = uk_bias_visit(&me->allocator.bias, &local->allocator.bias);
        uk_allocator_flush(&local->allocator);
        uk_bias_give(&local->allocator.bias, by_window);
    }
    uk_leave(me);
}

void uk_collect(uk_heap *heap)
{
    const struct uk_local *me = uk_own_local(heap);
    if (me && uk_is_burying(me))
        return; /* a collection would have to wait for the very callback that we are in */

    /* Callbacks may drop more roots. That ends by itself unless objects keep being made. */
    for (unsigned pass = 1;; pass++) {
        uint64_t callbacks = callbacks_so_far(heap);
        uint64_t objects = objects_so_far(heap);
        heap->collector->collect(heap);
        uk_reaper_drain(heap);
        if (callbacks_so_far(heap) == callbacks ||
            (pass >= PASSES_OWED && objects_so_far(heap) != objects))
            break;
    }
    flush_allocators(heap);
}
