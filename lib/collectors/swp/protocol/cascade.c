/* What follows when an object loses its support: it is held, or it dies and its links go. */
#include "collectors/swp/protocol/counts.h"

void uk_swp_hold(struct swp_thread *me, uk_object *object)
{
    set_flags(object, HELD);
    enum swp_queue queue = object->state & COSTLY ? SWP_COSTLY : SWP_FRESH;
    uk_swp_defer(me, uk_has(object, UK_TENURED) ? SWP_TENURED : queue, object);
}

void uk_swp_die_slowly(struct swp_thread *me, uk_object *object)
{
    if (uk_has(object, UK_FINALIZABLE)) {
        /* A collection takes it to the finalization queue, together with all that dies with it.
         * Tenure no longer puts that off, unless it is already waiting on the tenured queue. */
        uk_set_traits(object, UK_CONDEMNED);
        uk_clear_traits(object, UK_TENURED);
        if (!(object->state & HELD))
            uk_swp_hold(me, object);
        return;
    }
    uk_set_traits(object, UK_LISTED); /* it is still on a list of candidates */
    object->state = DYING;
    uk_push(&me->base.cache, &me->dying, object);
}

/* No other thread can reach a dying object's links, so it needs no lock. Returns the units spent.
 */
static size_t drop_links(struct swp_thread *me, uk_object *object)
{
    struct uk_slice slice = uk_next_slice(object);
    if (UK_UNLIKELY(!slice.last))
        uk_push(&me->base.cache, &me->dying, object);
    for (size_t index = slice.begin; index < slice.end; index++) {
        uk_link *link = uk_link_at(slice.kind, object, index);
        uintptr_t bits = uk_link_read(link);
        if (bits == 0)
            continue;
        UK_ASSERT("one-collection", !is_phantomized_link(bits));
        uk_link_write(link, 0);
        if (is_plain(bits))
            drop_link(me, bits);
    }
    if (slice.last)
        uk_dispose(&me->base, object);
    return 1 + slice.end - slice.begin;
}

size_t uk_swp_cascade(struct swp_thread *me, size_t units)
{
    size_t spent = 0;
    uk_begin_batch(&me->base.allocator);
    while (me->dying.length != 0 && spent < units) {
        uk_object *object = uk_pop(&me->base.cache, &me->dying);
        size_t privately = uk_swp_cascade_privately(me, object, units - spent);
        spent += privately ? privately : drop_links(me, object);
    }
    uk_end_batch(&me->base.allocator);
    if (me->dying.length != 0)
        uk_swp_defer_all(me, SWP_DYING, &me->dying);
    return spent;
}
