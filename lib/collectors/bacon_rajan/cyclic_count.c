/* The overflow table of cyclic counts: pairs of an object and its count. Each object in it has
 * millions of links, so it is short and searching it costs little beside following them. */
#include "collectors/bacon_rajan/bacon_rajan.h"

uintptr_t *uk_br_wide_count(struct br_heap *heap, const uk_object *object)
{
    uintptr_t *count = NULL;
    for (struct uk_chunk *chunk = heap->wide.top; chunk; chunk = chunk->next) {
        for (size_t index = chunk->count; index-- > 0;) {
            if (count && chunk->entries[index] == (uintptr_t)object)
                return count;
            count = count ? NULL : &chunk->entries[index];
        }
    }
    return NULL;
}

void uk_br_start_wide_count(struct uk_round *round, uk_object *object)
{
    struct br_heap *heap = br_heap_of(round->me);
    uintptr_t *count = uk_br_wide_count(heap, object);
    if (count) {
        *count = links_to(object);
    } else {
        push(round, &heap->wide, object);
        uk_push_entry(&round->me->cache, &heap->wide, links_to(object));
    }
    set_spare(object, MOST_SPARE);
}
