/* Interim: cuts and releases what is in escrow at the next poll or collection. */
#include "heap/reaper.h"

#include <errno.h>

struct uk_reaper {
    uk_mutex mutex;
    struct uk_list dead;
    _Atomic uint64_t progress;
};

void uk_escrow(struct uk_local *me, struct uk_list *dead)
{
    struct uk_reaper *reaper = uk_local_heap(me)->reaper;
    uk_lock(&reaper->mutex);
    uk_list_move_all(&me->stock, &reaper->dead, dead);
    uk_unlock(&reaper->mutex);
}

void uk_drop_annex(struct uk_local *me, uk_object *object)
{
    (void)me;
    uk_clear_traits(object, UK_ANNEXED);
}

int uk_reaper_start(uk_heap *heap)
{
    heap->reaper = uk_os_alloc(sizeof *heap->reaper);
    return heap->reaper ? 0 : ENOMEM;
}

void uk_reaper_stop(uk_heap *heap)
{
    (void)heap;
}

void uk_reaper_free(uk_heap *heap)
{
    uk_os_free(heap->reaper);
}

void uk_reaper_poll(uk_heap *heap, size_t bytes)
{
    (void)heap;
    (void)bytes;
}

void uk_reaper_drain(uk_heap *heap)
{
    for (;;) {
        struct uk_local *me = uk_enter(heap);
        uk_lock(&heap->reaper->mutex);
        uk_object *object = uk_pop(&me->stock, &heap->reaper->dead);
        uk_unlock(&heap->reaper->mutex);
        uk_leave(me);
        if (!object)
            return;
        const struct uk_kind *kind = uk_kind_of(object);
        uk_clear_traits(object, UK_LINGERS);
        for (size_t i = 0; i < uk_link_count(kind, object); i++)
            uk_store(uk_payload(object), uk_link_at(kind, object, i), NULL);
        uk_release(uk_payload(object));
        uk_atomic_add(&heap->reaper->progress, 1);
    }
}

uint64_t uk_reaper_progress(uk_heap *heap)
{
    return uk_atomic_load(&heap->reaper->progress, seq_cst);
}

void uk_reaper_after_fork(struct uk_local *me)
{
    (void)me;
}
