/* Memory that objects hold outside the heap. */
#include <errno.h>

#include "heap/check.h"
#include "heap/reaper/state.h"
#include "platform/error.h"

/* More than any address space, and small enough that sums of such figures do not wrap. */
#define MOST_EXTERNAL ((size_t)1 << 56)

size_t uk_weight(uk_heap *heap, const uk_object *object)
{
    size_t bytes = uk_page_of(object)->stride;
    if (!uk_has(object, UK_ANNEXED))
        return bytes;
    struct uk_stripe *stripe = uk_lock_stripe(heap, object);
    const struct uk_annex *annex = uk_find_annex(stripe, object);
    bytes += annex ? annex->external : 0;
    uk_unlock(&stripe->mutex);
    return bytes;
}

/* Inside the gate. Returns false if memory runs out. */
static bool record(uk_heap *heap, uk_object *object, size_t bytes, size_t *growth)
{
    struct uk_stripe *stripe = uk_lock_stripe(heap, object);
    struct uk_annex *annex = bytes ? uk_need_annex(stripe, object) : uk_find_annex(stripe, object);
    if (annex) {
        *growth = bytes - UK_MIN(bytes, annex->external);
        uk_atomic_add(&heap->memory.external, bytes - annex->external); /* may wrap, to subtract */
        annex->external = bytes;
        uk_tidy_annex(stripe, annex);
    }
    uk_unlock(&stripe->mutex);
    return annex || bytes == 0;
}

/* Growth is paid for as allocation is: a large amount at once, and a small one by bringing this
 * thread's next poll nearer. That poll also finds out whether the limit has been passed. */
bool uk_set_external(void *object, size_t bytes)
{
    if (!object)
        return uk_fail(EINVAL, "uk_set_external: the object is NULL");
    uk_heap *heap = uk_heap_of(uk_object_of(object));
    if (heap->options.check)
        uk_check_object("uk_set_external", object);
    if (bytes > MOST_EXTERNAL - UK_MIN(uk_footprint(&heap->memory), MOST_EXTERNAL))
        return uk_fail(ENOMEM, "uk_set_external: %zu more bytes cannot exist", bytes);

    size_t growth = 0;
    uk_retain(object);
    struct uk_local *me = uk_enter(heap);
    bool recorded = record(heap, uk_object_of(object), bytes, &growth);
    me->next_poll -= UK_MIN(growth, me->next_poll);
    if (uk_footprint(&heap->memory) > heap->memory.limit)
        me->next_poll = 0;
    uk_leave(me);
    if (growth >= UK_POLL_BYTES) {
        heap->collector->poll(heap, growth);
        uk_reaper_poll(heap, growth);
    }
    uk_release(object);
    return recorded || uk_fail(ENOMEM, "uk_set_external: out of memory");
}
