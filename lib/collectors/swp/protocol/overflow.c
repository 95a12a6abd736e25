/* Counts too large for the header continue in an overflow record.
 *
 * A record is needed only when half a full count of links exists, and each page promises scratch
 * chunks for as many records as its links could need. So a count never wraps and this never fails.
 * Only objects with that many links come here, and mostly once in half a count. */
#include <string.h>

#include "collectors/swp/protocol/counts.h"

#define HALF ((MOST_COUNT + 1) / 2)

/* A record is a chunk: the rest of each count by tag, and then the object. */
enum { OBJECT = PHANTOM + 1 };

static struct uk_chunk **place_of(struct swp_heap *heap, const uk_object *object)
{
    struct uk_chunk **place = &heap->overflows;
    while (*place && (*place)->entries[OBJECT] != (uintptr_t)object)
        place = &(*place)->next;
    return place;
}

void uk_swp_spill(struct swp_thread *me, uk_object *object, unsigned tag)
{
    struct swp_heap *heap = swp_heap_of(me);
    uk_lock(&heap->overflow_mutex);
    struct uk_chunk **place = place_of(heap, object);
    if (!*place) {
        *place = uk_scratch_take(&heap->base.memory.scratch);
        (*place)->next = NULL;
        memset((*place)->entries, 0, OBJECT * sizeof(uintptr_t));
        (*place)->entries[OBJECT] = (uintptr_t)object;
        set_flags(object, OVERFLOWED);
    }
    (*place)->entries[tag] += HALF;
    object->word -= HALF * one_count(tag);
    uk_unlock(&heap->overflow_mutex);
}

void uk_swp_refill(struct swp_thread *me, uk_object *object, unsigned tag)
{
    struct swp_heap *heap = swp_heap_of(me);
    uk_lock(&heap->overflow_mutex);
    struct uk_chunk **place = place_of(heap, object);
    struct uk_chunk *record = *place;
    if (record->entries[tag] != 0) {
        record->entries[tag] -= HALF;
        object->word += HALF * one_count(tag);
    }
    if ((record->entries[0] | record->entries[1] | record->entries[PHANTOM]) == 0) {
        *place = record->next;
        uk_scratch_return(&heap->base.memory.scratch, record);
        clear_flags(object, OVERFLOWED);
    }
    uk_unlock(&heap->overflow_mutex);
}

/* With the heap to itself. */
uint64_t uk_swp_whole_count(struct swp_heap *heap, const uk_object *object, unsigned tag)
{
    const struct uk_chunk *record = object->state & OVERFLOWED ? *place_of(heap, object) : NULL;
    return count_of(object, tag) + (record ? record->entries[tag] : 0);
}
