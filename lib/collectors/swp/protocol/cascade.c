/* What follows when an object loses its support: it is held, or it dies and its links go. */
#include "collectors/swp/protocol/view.h"

#ifndef SWP_CASCADE_LINKS
#define SWP_CASCADE_LINKS 256 /* detached at once; test builds shrink it */
#endif

void uk_swp_hold(struct swp_thread *me, uk_object *object)
{
    set_flags(object, HELD);
    enum swp_queue queue = object->state & COSTLY ? SWP_COSTLY : SWP_FRESH;
    uk_swp_defer(me, uk_has(object, UK_TENURED) ? SWP_TENURED : queue, object);
}

void uk_swp_die_slowly(struct swp_thread *me, uk_object *object)
{
    bool waits_long =
        (object->state & HELD) && ((object->state & COSTLY) || uk_has(object, UK_TENURED));
    if (!uk_has(object, UK_FINALIZABLE)) {
        uk_set_traits(object, UK_LISTED); /* it is still on a list of candidates */
        object->state = DYING;
        uk_push(&me->base.cache, &me->dying, object);
    } else {
        /* A collection takes it to the finalization queue, together with all that dies with it. */
        uk_set_traits(object, UK_CONDEMNED);
        uk_clear_traits(object, UK_TENURED);
        if (!(object->state & HELD)) {
            clear_flags(object, COSTLY);
            uk_swp_hold(me, object);
        }
    }
    if (waits_long)
        uk_swp_died_waiting(me, object);
}

/* No other thread can reach a dying object's links, so it needs no lock. Returns the
 * units spent. */
static size_t drop_slice(struct swp_thread *me, uk_object *object)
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

UK_INLINE bool is_last_reference(uintptr_t bits, const uk_object *target)
{
    return (uint16_t)target->word == one_plain(tag_of(bits)) && target->roots == 0 &&
           !(target->state & (HELD | OVERFLOWED));
}

/* Drops a detached link. If that is the end of an ordinary object with at most `room` links,
 * returns the object in view, with its counts left as they were. */
UK_INLINE uk_object *drop_or_take(struct swp_thread *me, struct view *view, uintptr_t bits,
                                  size_t room)
{
    struct uk_lock locked = lock(me, uk_target(bits));
    uk_object *target = locked.object;
    if (UK_LIKELY(is_last_reference(bits, target) && uk_is_ordinary(target) &&
                  look_at(me, view, target) <= room)) {
        unlock_dead(locked);
        return target;
    }
    count_down(me, target, tag_of(bits) & WHICH);
    settle(me, target, false);
    unlock(locked);
    return NULL;
}

/* Ends an ordinary object of few links, and those like it that die of that. They go on no list. */
static size_t run_from(struct swp_thread *me, uk_object *object, size_t units)
{
    uintptr_t detached[SWP_CASCADE_LINKS];
    size_t count = 0;
    size_t spent = 0;
    struct view view = {0};
    if (!uk_is_ordinary(object) || look_at(me, &view, object) > SWP_CASCADE_LINKS)
        return 0;
    while (object) {
        size_t links = look_at(me, &view, object);
        for (size_t index = 0; index < links; index++) {
            uintptr_t bits = link_in_view(&view, object, index);
            if (is_plain(bits)) {
                __builtin_prefetch(uk_object_of((void *)bits));
                detached[count++] = bits;
            }
        }
        dispose_in_view(me, &view, object);
        spent += 1 + links;
        for (object = NULL; !object && count != 0 && spent < units; count--)
            object = drop_or_take(me, &view, detached[count - 1], SWP_CASCADE_LINKS - count + 1);
    }
    close_view(me, &view);
    for (size_t i = 0; i < count; i++)
        drop_link(me, detached[i]);
    return spent;
}

size_t uk_swp_cascade(struct swp_thread *me, size_t units)
{
    size_t spent = 0;
    while (me->dying.length != 0 && spent < units) {
        uk_object *object = uk_pop(&me->base.cache, &me->dying);
        size_t quickly = run_from(me, object, units - spent);
        spent += quickly ? quickly : drop_slice(me, object);
    }
    if (me->dying.length != 0) {
        me->base.allocator.generation++; /* other threads may free the slots */
        uk_swp_defer_all(me, SWP_DYING, &me->dying);
    }
    return spent;
}
