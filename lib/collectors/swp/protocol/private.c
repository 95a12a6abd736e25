/* Garbage that lies wholly on this thread's private pages goes in one window, with no lock, list or
 * collection. No other thread sees the steps in between. Anything unusual is left, untouched, to
 * the general code. */
#include "collectors/swp/protocol/counts.h"

#ifndef SWP_PRIVATE_ROOM
#define SWP_PRIVATE_ROOM 256 /* entries in each array on the stack; test builds shrink it */
#endif

/* The private page last looked at, since neighbours in the graph tend to share one, and the slots
 * freed on it since then. Good for one window. */
struct view {
    uintptr_t token;
    uintptr_t page_number;
    const size_t *offsets;
    size_t links;
    bool destroys;
    struct uk_freed freed;
};

UK_INLINE struct view open_view(struct swp_thread *me)
{
    return (struct view){.token = uk_window_open(&me->base.allocator.bias)};
}

UK_INLINE bool is_in_view(const struct view *view, const uk_object *object)
{
    return (uintptr_t)object / UK_PAGE_BYTES == view->page_number;
}

UK_INLINE bool is_private(const struct view *view, const uk_object *object)
{
    return UK_LIKELY(is_in_view(view, object)) || uk_is_private(object, view->token);
}

UK_INLINE void return_slots(struct swp_thread *me, struct view *view)
{
    if (view->freed.count != 0)
        uk_free_private_objects(&me->base.allocator, view->freed.first, view->freed.last,
                                view->freed.count);
    view->freed = (struct uk_freed){0};
}

/* Brings the object's page into view if it is private and its objects have few links. */
UK_INLINE bool look_at(struct swp_thread *me, struct view *view, const uk_object *object)
{
    if (UK_LIKELY(is_in_view(view, object)))
        return true;
    const struct uk_kind *kind = uk_kind_of(object);
    if (!uk_is_private(object, view->token) || kind->tail_links != 0 ||
        kind->fixed_links > SWP_PRIVATE_ROOM)
        return false;
    return_slots(me, view);
    view->page_number = (uintptr_t)object / UK_PAGE_BYTES;
    view->offsets = kind->offsets;
    view->links = kind->fixed_links;
    view->destroys = kind->destroy != NULL;
    return true;
}

UK_INLINE uk_link *link_of(const struct view *view, const uk_object *object, size_t index)
{
    return (uk_link *)((char *)uk_payload(object) + view->offsets[index]);
}

/* Ends an ordinary object that is in view, and whose links are uncounted or detached. */
UK_INLINE void dispose_in_view(struct swp_thread *me, struct view *view, uk_object *object)
{
    if (UK_LIKELY(!view->destroys)) {
        uk_add_freed(&view->freed, object);
        return;
    }
    for (size_t index = 0; index < view->links; index++)
        uk_link_write(link_of(view, object, index), 0);
    object->state = DYING;
    uk_queue_destroy(&me->base, object);
}

UK_INLINE void close_view(struct swp_thread *me, struct view *view)
{
    return_slots(me, view);
    uk_window_close(&me->base.allocator.bias);
}

static void drop_links(struct swp_thread *me, const uintptr_t *taken, size_t count)
{
    for (size_t i = 0; i < count; i++)
        drop_link(me, taken[i]);
}

/* ---- Cascades ---- */

UK_INLINE bool is_last_reference(uintptr_t bits, const uk_object *target)
{
    return target->word == one_count(tag_of(bits)) && target->roots == 0 &&
           !(target->state & (HELD | OVERFLOWED)) && uk_is_ordinary(target);
}

size_t uk_swp_cascade_privately(struct swp_thread *me, uk_object *object, size_t units)
{
    /* Detached links: those still to be looked at from the bottom up, and from the top down those
     * that are left to drop_link. */
    uintptr_t links[SWP_PRIVATE_ROOM];
    uintptr_t *low = links;
    uintptr_t *high = links + SWP_PRIVATE_ROOM;
    size_t spent = 0;
    struct view view = open_view(me);
    bool dies = uk_is_ordinary(object) && look_at(me, &view, object);
    while (dies) {
        for (size_t index = 0; index < view.links; index++) {
            uintptr_t bits = uk_link_read(link_of(&view, object, index));
            if (is_plain(bits)) {
                __builtin_prefetch(uk_object_of((void *)bits));
                *low++ = bits;
            }
        }
        dispose_in_view(me, &view, object);
        spent += 1 + view.links;
        for (dies = false; !dies && low > links && spent < units;) {
            uintptr_t bits = *--low;
            object = uk_target(bits);
            dies = look_at(me, &view, object) && is_last_reference(bits, object) &&
                   view.links <= (size_t)(high - low);
            if (UK_UNLIKELY(!dies))
                *--high = bits;
        }
    }
    close_view(me, &view);
    drop_links(me, links, (size_t)(low - links));
    drop_links(me, high, (size_t)(links + SWP_PRIVATE_ROOM - high));
    return spent;
}

/* ---- Cycles ---- */

/* A Phantomize that only counts. Its members are dead if nothing else refers to any of them;
 * Recover would find no support, and CleanUp would free them all. */
struct trial {
    uk_object *members[SWP_PRIVATE_ROOM];
    uintptr_t uncounted[SWP_PRIVATE_ROOM]; /* links to private objects */
    uintptr_t exits[SWP_PRIVATE_ROOM];     /* links to others, which stay counted */
    size_t member_count, uncounted_count, exit_count, units;
};

UK_INLINE size_t plain_links_to(const uk_object *object)
{
    return count_of(object, 0) + count_of(object, 1);
}

UK_INLINE bool may_join(const uk_object *object)
{
    return !(object->state & COSTLY) && uk_is_ordinary(object);
}

UK_INLINE bool can_uncount(const struct view *view, const uk_object *object)
{
    return is_private(view, object) && !is_marked(object) && !(object->state & OVERFLOWED);
}

/* Returns whether the members are dead. The candidate is the first. */
UK_INLINE bool phantomize(struct swp_thread *me, struct trial *trial, struct view *view,
                          uk_object *candidate)
{
    size_t members = 1;
    size_t uncounted = 0;
    size_t exits = 0;
    size_t units = 0;
    size_t support = plain_links_to(candidate); /* links to members that are still counted */
    bool complete = true;
    trial->members[0] = candidate;
    set_flags(candidate, PHANTOMIZED);
    for (size_t next = 0; next < members; next++) {
        const uk_object *source = trial->members[next];
        complete =
            may_join(source) && look_at(me, view, source) && units + view->links < SWP_PRIVATE_ROOM;
        if (UK_UNLIKELY(!complete))
            break;
        units += view->links;
        for (size_t index = 0; index < view->links; index++) {
            uintptr_t bits = uk_link_read(link_of(view, source, index));
            if (!is_plain(bits))
                continue;
            uk_object *target = uk_target(bits);
            if (UK_UNLIKELY(!can_uncount(view, target))) {
                trial->exits[exits++] = bits;
                continue;
            }
            target->word -= one_count(tag_of(bits));
            trial->uncounted[uncounted++] = bits;
            if (target->state & PHANTOMIZED) {
                support--;
            } else if (!is_supported(target)) {
                set_flags(target, PHANTOMIZED);
                support += plain_links_to(target);
                trial->members[members++] = target;
            }
        }
    }
    trial->member_count = members;
    trial->uncounted_count = uncounted;
    trial->exit_count = exits;
    trial->units = units + members;
    return complete && support == 0;
}

static void undo(const struct trial *trial)
{
    for (size_t i = 0; i < trial->uncounted_count; i++)
        uk_target(trial->uncounted[i])->word += one_count(tag_of(trial->uncounted[i]));
    for (size_t i = 0; i < trial->member_count; i++)
        clear_flags(trial->members[i], PHANTOMIZED);
}

bool uk_swp_collect_privately(struct swp_thread *me, uk_object *candidate, size_t *units)
{
    struct trial trial;
    struct view view = open_view(me);
    /* A dying candidate's counts are no longer its own, so its state is read first. */
    if (!is_private(&view, candidate) || (candidate->state & DYING) ||
        !can_uncount(&view, candidate) || candidate->roots != 0 || has_strong_link(candidate)) {
        close_view(me, &view);
        return false;
    }
    bool dead = phantomize(me, &trial, &view, candidate);
    if (!dead)
        undo(&trial);
    for (size_t i = 0; dead && i < trial.member_count; i++) {
        look_at(me, &view, trial.members[i]);
        dispose_in_view(me, &view, trial.members[i]);
    }
    close_view(me, &view);
    if (dead && trial.exit_count != 0)
        drop_links(me, trial.exits, trial.exit_count);
    *units += trial.units;
    uk_tally_add(&me->links[SWP_PHANTOMIZE], trial.uncounted_count + trial.exit_count);
    uk_tally_add(&me->base.links_visited, trial.uncounted_count + trial.exit_count);
    return dead;
}
