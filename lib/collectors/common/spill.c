/* Tells spilled roots from links, by taking every link out of the counts for a moment. It needs no
 * memory, so a leak report cannot fail. */
#include "collectors/common/walk.h"

static bool shift_links(uk_object *object, void *step)
{
    uint64_t visited = 0;
    struct uk_walk walk = walk_links(object);
    for (uk_object *target; (target = next_target(&walk, &visited));)
        target->word += *(const uint64_t *)step;
    return true;
}

static bool take_back_roots(uk_object *object, void *unused)
{
    (void)unused;
    if (!(object->state & SPILLED) || uk_has(object, UK_PERMANENT))
        return true;
    uint32_t moved = (uint32_t)UK_MIN(links_to(object), UK_MOST_ROOTS - object->roots);
    object->roots += moved;
    object->word -= moved;
    if (links_to(object) == 0)
        clear_flags(object, SPILLED);
    return true;
}

void uk_unspill_roots(struct uk_thread *me)
{
    struct uk_memory *memory = &uk_thread_heap(me)->memory;
    if (!uk_atomic_load(&memory->heap->roots_spilled, seq_cst))
        return;
    uk_each_object(memory, shift_links, &(uint64_t){UINT64_MAX});
    uk_each_object(memory, take_back_roots, NULL);
    uk_each_object(memory, shift_links, &(uint64_t){1});
}
