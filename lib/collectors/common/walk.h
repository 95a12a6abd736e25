/* Walks over an object's links, over a graph and over a list. None recurses. */
#ifndef UK_COLLECTORS_COMMON_WALK_H
#define UK_COLLECTORS_COMMON_WALK_H

#include "collectors/common/counts.h"

struct uk_walk {
    const uk_object *source;
    const size_t *offsets; /* copied from the kind, which any store to a header might alias */
    size_t next, fixed, end;
};

UK_INLINE struct uk_walk walk_links(const uk_object *source)
{
    const struct uk_kind *kind = uk_kind_of(source);
    return (struct uk_walk){source, kind->offsets, 0, kind->fixed_links,
                            uk_link_count(kind, source)};
}

UK_INLINE uk_link *next_link(struct uk_walk *walk)
{
    size_t index = walk->next++;
    if (UK_LIKELY(index < walk->fixed))
        return (uk_link *)((char *)uk_payload(walk->source) + walk->offsets[index]);
    return uk_link_at(uk_kind_of(walk->source), walk->source, index);
}

/* The next target that is counted, or NULL. Adds the links that it passes to `visited`. */
UK_INLINE uk_object *next_target(struct uk_walk *walk, uint64_t *visited)
{
    while (walk->next < walk->end) {
        uintptr_t bits = uk_link_read(next_link(walk));
        if (bits == 0)
            continue;
        ++*visited;
        if (UK_LIKELY(!uk_has(uk_target(bits), UK_PERMANENT)))
            return uk_target(bits);
    }
    return NULL;
}

/* For a DEAD object whose links no longer count. */
UK_INLINE void dispose_of_dead(struct uk_thread *me, uk_object *object)
{
    for (struct uk_walk walk = walk_links(object); walk.next < walk.end;)
        uk_link_write(next_link(&walk), 0);
    if (object->state & BUFFERED)
        uk_set_traits(object, UK_LISTED);
    uk_dispose(me, object);
}

/* A traversal's stack. Its top stays out of the list, so a chain or a ring never touches that. */
struct uk_stack {
    uintptr_t top;
    struct uk_list rest;
};

UK_INLINE void stack_entry(struct uk_thread *me, struct uk_stack *stack, uintptr_t entry)
{
    if (stack->top)
        uk_push_entry(&me->cache, &stack->rest, stack->top);
    stack->top = entry;
}

/* Zero if it is empty. */
UK_INLINE uintptr_t unstack_entry(struct uk_thread *me, struct uk_stack *stack)
{
    uintptr_t entry = stack->top;
    stack->top = 0;
    return entry || stack->rest.length == 0 ? entry : uk_pop_entry(&me->cache, &stack->rest);
}

/* Frees a DEAD object and all that only it referred to. `drop_link` uncounts one link and settles
 * its target. The links are not reported as visited: every collector has this work. */
UK_INLINE void release_dead(struct uk_thread *me, uk_object *object,
                            bool (*drop_link)(struct uk_thread *me, uk_object *target))
{
    struct uk_stack stack = {0};
    for (uint64_t visited = 0; object; object = uk_entry_object(unstack_entry(me, &stack))) {
        struct uk_walk walk = walk_links(object);
        for (uk_object *target; (target = next_target(&walk, &visited));)
            if (drop_link(me, target))
                stack_entry(me, &stack, (uintptr_t)target);
        dispose_of_dead(me, object);
    }
}

/* Reads a list from the top without changing it. */
struct uk_reader {
    const struct uk_chunk *chunk;
    size_t taken;
};

UK_INLINE struct uk_reader read_list(const struct uk_list *list)
{
    return (struct uk_reader){list->top, 0};
}

/* Zero after the last. */
UK_INLINE uintptr_t next_entry(struct uk_reader *reader)
{
    if (reader->chunk && reader->taken == reader->chunk->count)
        *reader = (struct uk_reader){reader->chunk->next, 0};
    return reader->chunk ? reader->chunk->entries[reader->chunk->count - ++reader->taken] : 0;
}

UK_INLINE uk_object *next_object(struct uk_reader *reader)
{
    return uk_entry_object(next_entry(reader));
}

#endif
