/* The page that a cascade or a trial last looked at, since neighbours in the graph tend to share
 * one, and the slots that it has freed there. */
#ifndef UK_SWP_VIEW_H
#define UK_SWP_VIEW_H

#include "collectors/swp/protocol/counts.h"

struct view {
    uintptr_t page_number;
    struct uk_page *page;
    const struct uk_kind *kind;
    const size_t *offsets; /* the kind's if it has no tail, or else NULL */
    size_t fixed_links, freed;
};

UK_INLINE void close_view(struct swp_thread *me, struct view *view)
{
    struct uk_allocator *allocator = &me->base.allocator;
    if (view->freed != 0) {
        uk_tally_add(&allocator->objects_freed, view->freed);
        uk_tally_add(&allocator->bytes_freed, view->freed * view->page->stride);
        uk_count_free_slots(allocator, view->page, view->freed);
    }
    *view = (struct view){0};
}

/* Returns the object's number of links. */
UK_INLINE size_t look_at(struct swp_thread *me, struct view *view, const uk_object *object)
{
    if (UK_UNLIKELY(!view->kind || (uintptr_t)object / UK_PAGE_BYTES != view->page_number)) {
        close_view(me, view);
        view->page_number = (uintptr_t)object / UK_PAGE_BYTES;
        view->page = uk_page_of(object);
        view->kind = view->page->kind;
        view->offsets = view->kind->tail_links == 0 ? view->kind->offsets : NULL;
        view->fixed_links = view->kind->fixed_links;
    }
    return UK_LIKELY(view->offsets) ? view->fixed_links : uk_link_count(view->kind, object);
}

/* The compiler would read the kind again after each link, since that read is an acquire. */
UK_INLINE uintptr_t link_in_view(const struct view *view, const uk_object *object, size_t index)
{
    if (UK_LIKELY(view->offsets))
        return uk_link_read((uk_link *)((char *)uk_payload(object) + view->offsets[index]));
    return uk_link_read(uk_link_at(view->kind, object, index));
}

/* Ends an ordinary object that is in view, that no thread can reach, and whose links are uncounted
 * or detached. */
UK_INLINE void dispose_in_view(struct swp_thread *me, struct view *view, uk_object *object)
{
    if (UK_LIKELY(!view->kind->destroy)) {
        uk_end_object(&me->base.allocator, object);
        view->freed++;
        return;
    }
    for (size_t index = uk_link_count(view->kind, object); index-- > 0;)
        uk_link_write(uk_link_at(view->kind, object, index), 0);
    object->state = DYING;
    uk_queue_destroy(&me->base, object);
}

#endif
