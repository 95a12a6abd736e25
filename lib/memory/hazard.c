#include "memory/hazard.h"

void uk_start_hazards(struct uk_allocator *allocator)
{
    uk_lock(&allocator->memory->mutex);
    allocator->memory->has_hazards = true;
    uk_unlock(&allocator->memory->mutex);
    allocator->has_hazard = true;
}

static bool is_on(const uk_object *object, const struct uk_page *pages)
{
    while (object && pages && pages != uk_page_of(object))
        pages = pages->next;
    return object && pages;
}

void uk_await_hazards(struct uk_memory *memory, const struct uk_page *pages)
{
    /* After this, a hazard is visible here, or its thread finds that the link has changed. */
    uk_os_barrier();
    for (const struct uk_allocator *each = uk_atomic_load(&memory->allocators, seq_cst); each;
         each = each->next)
        for (unsigned attempt = 0; is_on(uk_atomic_load(&each->hazard, acquire), pages);)
            uk_os_back_off(attempt++);
}
