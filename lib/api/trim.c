/* uk_trim. */
#include "threads/thread.h"

void uk_trim(uk_heap *heap)
{
    struct uk_thread *me = uk_enter(heap);
    uk_recycle_pages(&heap->memory);
    uk_scratch_shrink(&heap->memory.scratch);
    /* Each step gives back a page at least. The bound is for threads that keep freeing more. */
    uint64_t steps = uk_tally_get(&heap->memory.peak) / UK_PAGE_BYTES + 1;
    while (steps-- != 0 && uk_give_back_pages(&heap->memory))
        continue;
    uk_leave(me);
}
