/* The object header as every collector that finds cycles by subtracting counts uses it.
 *
 * An object's count is `roots` plus the low bits of `word`, which count links. Roots that do not
 * fit spill over into the links. The high bits of `word` are spare for the collector. Nothing here
 * locks: the caller has the object to itself. */
#ifndef UK_COLLECTORS_COMMON_COUNTS_H
#define UK_COLLECTORS_COMMON_COUNTS_H

#include "heap/local.h"

#define LINK_BITS 40
#define MOST_LINKS ((UINT64_C(1) << LINK_BITS) - 1)
#ifndef UK_SPARE_BITS
#define UK_SPARE_BITS (64 - LINK_BITS) /* test builds narrow it */
#endif
#define MOST_SPARE ((UINT32_C(1) << UK_SPARE_BITS) - 1)

/* The low bits of `state`. */
enum colour {
    BLACK,   /* in use, as far as anyone knows */
    PURPLE,  /* a candidate: it lost a reference, and may be the way into a dead cycle */
    DORMANT, /* a candidate that only a complete algorithm need look at again */
    GRAY,    /* its links have been subtracted */
    WHITE,   /* gray, and nothing seems to be left */
    RED,     /* in the set whose outside references are being counted */
    ORANGE,  /* in a set that awaits its verdict */
    COLOUR_MASK = 7
};

/* The rest of `state`. */
enum {
    BUFFERED = 1 << 3, /* a list that outlasts the round names it */
    DEAD = 1 << 4,     /* the verdict is final, and upgrades fail */
    STACKED = 1 << 5,  /* the collector's mark against pushing it twice */
    SPILLED = 1 << 6   /* some of its roots may be counted as links */
};

/* What waits for a round. */
struct uk_suspects {
    struct uk_list candidates;
    struct uk_list lingering; /* nothing refers to them, but they must die through escrow */
};

UK_INLINE enum colour colour_of(const uk_object *object)
{
    return object->state & COLOUR_MASK;
}

UK_INLINE void paint(uk_object *object, enum colour colour)
{
    object->state = (uint8_t)((object->state & ~COLOUR_MASK) | (int)colour);
}

UK_INLINE void set_flags(uk_object *object, unsigned flags)
{
    object->state = (uint8_t)(object->state | flags);
}

UK_INLINE void clear_flags(uk_object *object, unsigned flags)
{
    object->state = (uint8_t)(object->state & ~flags);
}

UK_INLINE bool is_candidate(const uk_object *object)
{
    return colour_of(object) == PURPLE || colour_of(object) == DORMANT;
}

UK_INLINE bool is_acyclic(const uk_object *object)
{
    return (uk_kind_of(object)->flags & UK_ACYCLIC) != 0;
}

/* ---- Counts ---- */

UK_INLINE uint64_t links_to(const uk_object *object)
{
    return object->word & MOST_LINKS;
}

UK_INLINE bool is_unreferenced(const uk_object *object)
{
    return object->roots == 0 && links_to(object) == 0;
}

UK_INLINE uint32_t spare_of(const uk_object *object)
{
    return (uint32_t)(object->word >> LINK_BITS);
}

UK_INLINE void set_spare(uk_object *object, uint32_t value)
{
    object->word = links_to(object) | (uint64_t)value << LINK_BITS;
}

/* A full count is 8 TiB of links. It sticks, and the object is never freed. */
UK_INLINE void count_link(uk_object *object)
{
    if (UK_LIKELY(links_to(object) != MOST_LINKS))
        object->word++;
    else
        uk_set_traits(object, UK_PERMANENT);
}

UK_INLINE void uncount_link(uk_object *object)
{
    UK_ASSERT("exact-counts", links_to(object) != 0);
    object->word--;
}

UK_INLINE void count_root(uk_object *object)
{
    if (UK_LIKELY(object->roots != UK_MOST_ROOTS)) {
        object->roots++;
    } else {
        set_flags(object, SPILLED);
        count_link(object);
    }
}

UK_INLINE void uncount_root(uk_object *object)
{
    UK_ASSERT("released-once", object->roots != 0 || (object->state & SPILLED));
    if (UK_LIKELY(object->roots != 0))
        object->roots--;
    else
        uncount_link(object);
}

/* A link that the program made. It proves that the object is in use. */
UK_INLINE void gain_link(const uk_heap *heap, uk_object *object)
{
    count_link(object);
    paint(object, BLACK);
    if (UK_UNLIKELY(heap->options.tenure != 0) && links_to(object) >= heap->options.tenure &&
        !uk_has(object, UK_TENURED))
        uk_set_traits(object, UK_TENURED);
}

UK_INLINE void gain_root(uk_object *object)
{
    count_root(object);
    paint(object, BLACK);
}

/* With the heap to itself: makes `roots` as true as its width allows. */
void uk_unspill_roots(struct uk_local *me);

/* ---- Losing references ---- */

UK_INLINE void buffer(struct uk_local *me, struct uk_list *list, uk_object *object)
{
    if (!(object->state & BUFFERED)) {
        set_flags(object, BUFFERED);
        uk_push(&me->stock, list, object);
    }
}

/* For an object that lost a reference and has others. If one is a root, its turn comes later. */
UK_INLINE void possible_root(struct uk_local *me, struct uk_suspects *suspects, uk_object *object)
{
    if (object->roots != 0 || is_acyclic(object)) {
        paint(object, BLACK);
    } else {
        paint(object, PURPLE);
        buffer(me, &suspects->candidates, object);
    }
}

UK_INLINE void mark_dead(uk_object *object)
{
    object->state = (uint8_t)((object->state & BUFFERED) | DEAD);
}

/* For an object that lost a reference. Returns whether the caller must release it. */
UK_INLINE bool settle(struct uk_local *me, struct uk_suspects *suspects, uk_object *object)
{
    if (!is_unreferenced(object)) {
        possible_root(me, suspects, object);
        return false;
    }
    if (UK_UNLIKELY(uk_has(object, UK_LINGERS))) {
        paint(object, BLACK);
        uk_set_traits(object, UK_DOOMED);
        uk_push(&me->stock, &suspects->lingering, object);
        return false;
    }
    mark_dead(object);
    return true;
}

/* For a DEAD object whose links no longer count. */
UK_INLINE void bury_dead(struct uk_local *me, uk_object *object)
{
    const struct uk_kind *kind = uk_kind_of(object);
    for (size_t index = 0, count = uk_link_count(kind, object); index < count; index++)
        uk_link_write(uk_link_at(kind, object, index), 0);
    if (object->state & BUFFERED)
        uk_set_traits(object, UK_LISTED);
    uk_bury(me, object);
}

UK_INLINE bool can_upgrade(const uk_object *object)
{
    return !(object->state & DEAD) && !uk_has(object, UK_DOOMED);
}

/* For an object just taken off the list that BUFFERED stood for. Returns false if it is dead, and
 * its slot may then be gone. */
UK_INLINE bool unbuffer(struct uk_local *me, uk_object *object)
{
    clear_flags(object, BUFFERED);
    if (!(object->state & DEAD))
        return true;
    if (uk_has(object, UK_LISTED))
        uk_unlist(me, object);
    return false;
}

/* ---- Walking ---- */

struct uk_walk {
    const struct uk_kind *kind;
    const uk_object *source;
    size_t next, end;
};

UK_INLINE struct uk_walk walk_links(const uk_object *source)
{
    const struct uk_kind *kind = uk_kind_of(source);
    return (struct uk_walk){kind, source, 0, uk_link_count(kind, source)};
}

/* The next target that is counted, or NULL. Adds the links that it passes to `visited`. */
UK_INLINE uk_object *next_target(struct uk_walk *walk, uint64_t *visited)
{
    while (walk->next < walk->end) {
        uintptr_t bits = uk_link_read(uk_link_at(walk->kind, walk->source, walk->next++));
        if (bits == 0)
            continue;
        ++*visited;
        if (UK_LIKELY(!uk_has(uk_target(bits), UK_PERMANENT)))
            return uk_target(bits);
    }
    return NULL;
}

/* The object behind a payload, or NULL if there is none or it is permanent. */
UK_INLINE uk_object *counted(const void *payload)
{
    return payload && !uk_has(uk_object_of(payload), UK_PERMANENT) ? uk_object_of(payload) : NULL;
}

/* Frees a DEAD object and all that only it referred to. `drop_link` uncounts one link and settles
 * its target. The links are not reported as visited: every collector has this work. */
UK_INLINE void release_dead(struct uk_local *me, uk_object *object,
                            bool (*drop_link)(struct uk_local *me, uk_object *target))
{
    struct uk_list stack = {0};
    for (uint64_t visited = 0; object;) {
        uk_object *next = NULL;
        struct uk_walk walk = walk_links(object);
        for (uk_object *target; (target = next_target(&walk, &visited));) {
            if (!drop_link(me, target))
                continue;
            if (next)
                uk_push(&me->stock, &stack, next);
            next = target;
        }
        bury_dead(me, object);
        object = next ? next : uk_pop(&me->stock, &stack);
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
