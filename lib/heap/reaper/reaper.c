/* A reaper's beginning and end, and its figures. */
#include <errno.h>

#include "heap/reaper/state.h"

/* The inlets, the kept objects and the reserve group are a list each. */
enum { OWN_LISTS = UK_INLETS + 2 };

int uk_reaper_start(uk_heap *heap)
{
    struct uk_reaper *reaper = heap->reaper = uk_os_alloc(sizeof *reaper);
    if (!reaper)
        return ENOMEM;
    atomic_init(&reaper->epoch, 1);
    reaper->reserve = uk_os_alloc(sizeof *reaper->reserve);
    return reaper->reserve && uk_scratch_promise(&heap->memory.scratch, OWN_LISTS) ? 0 : ENOMEM;
}

void uk_reaper_stop(uk_heap *heap)
{
    if (heap->reaper) {
        uk_atomic_store(&heap->reaper->stopping, true, seq_cst);
        uk_dismiss_crew(heap);
    }
}

/* The members of groups that are left, and the chunks of their lists, go with the heap's memory. */
void uk_reaper_free(uk_heap *heap)
{
    struct uk_reaper *reaper = heap->reaper;
    if (!reaper)
        return;
    for (unsigned queue = 0; queue < UK_QUEUES; queue++)
        for (struct uk_group *group; (group = uk_dequeue(&reaper->queues[queue]));)
            if (group != reaper->reserve)
                uk_group_free(group);
    if (reaper->reserve)
        uk_group_free(reaper->reserve);
    uk_free_annexes(heap);
    uk_os_free(reaper);
}

uint64_t uk_reaper_progress(uk_heap *heap)
{
    return uk_atomic_load(&heap->reaper->finished, seq_cst);
}

uint64_t uk_reaper_supports_dropped(uk_heap *heap)
{
    return uk_atomic_load(&heap->reaper->supports_dropped, seq_cst);
}

void uk_reaper_stats(uk_heap *heap, struct uk_stat_sink *sink)
{
    struct uk_reaper *reaper = heap->reaper;
    uk_report_stat(sink, "objects_escrowed", uk_tally_get(&reaper->escrowed));
    uk_report_stat(sink, "objects_kept", uk_tally_get(&reaper->kept_count));
    uk_report_stat(sink, "finalizers", uk_atomic_load(&reaper->finalizers, seq_cst));
    uk_report_stat(sink, "death_callbacks", uk_atomic_load(&reaper->death_callbacks, seq_cst));
    uk_report_stat(sink, "grace_periods", uk_atomic_load(&reaper->grace_periods, seq_cst));
    uk_report_stat(sink, "reaper_threads", uk_atomic_load(&reaper->crew.running, seq_cst));
}
