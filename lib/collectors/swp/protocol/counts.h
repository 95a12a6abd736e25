/* An object's counts and flags, and the rules that the program's calls and the phases share. Every
 * function here needs its objects locked, or private in an open window. */
#ifndef UK_SWP_COUNTS_H
#define UK_SWP_COUNTS_H

#include "collectors/swp/protocol/hooks.h"

/* The bits of `state`. */
enum {
    WHICH = 1 << 0,
    LINKED = 1 << 1,
    HELD = 1 << 2,
    PHANTOMIZED = 1 << 3,
    QUEUED = 1 << 4,
    COSTLY = 1 << 5,
    DYING = 1 << 6,
    OVERFLOWED = 1 << 7 /* some count continues in an overflow record */
};

/* A link's tag. Tags 0 and 1 are plain links by their which-bit. The first three also number the
 * 16-bit counts in `word`, and the mark takes the rest of it. */
enum { PHANTOM = 2, ANCHOR = 3, UNCOUNTED = 4 /* to a permanent object */ };

#define COUNT_WIDTH 16
#define MOST_COUNT ((1U << UK_COUNT_BITS) - 1)
#define MARK_SHIFT (3 * COUNT_WIDTH)
#define ALL_COUNTS ((UINT64_C(1) << MARK_SHIFT) - 1)

UK_INLINE unsigned tag_of(uintptr_t bits)
{
    return (unsigned)(bits & UK_TAG_MASK);
}

UK_INLINE bool is_plain(uintptr_t bits)
{
    return bits != 0 && tag_of(bits) < PHANTOM;
}

UK_INLINE bool is_phantomized_link(uintptr_t bits)
{
    return tag_of(bits) == PHANTOM || tag_of(bits) == ANCHOR;
}

UK_INLINE void set_flags(uk_object *object, unsigned flags)
{
    object->state = (uint8_t)(object->state | flags);
}

UK_INLINE void clear_flags(uk_object *object, unsigned flags)
{
    object->state = (uint8_t)(object->state & ~flags);
}

UK_INLINE uint64_t one_count(unsigned tag)
{
    return UINT64_C(1) << tag * COUNT_WIDTH;
}

/* The part that is in the header. It is zero only if the whole count is. */
UK_INLINE unsigned count_of(const uk_object *object, unsigned tag)
{
    return (uint16_t)(object->word >> tag * COUNT_WIDTH);
}

UK_INLINE unsigned strong_tag(const uk_object *object)
{
    return object->state & WHICH;
}

UK_INLINE bool has_strong_link(const uk_object *object)
{
    return count_of(object, strong_tag(object)) != 0;
}

UK_INLINE bool has_plain_link(const uk_object *object)
{
    return (uint32_t)object->word != 0;
}

UK_INLINE bool is_marked(const uk_object *object)
{
    return count_of(object, PHANTOM) != 0;
}

UK_INLINE unsigned mark_of(const uk_object *object)
{
    return (unsigned)(object->word >> MARK_SHIFT);
}

/* Relaxed: the entry was filled before any object had this mark, and the object's lock is held. */
UK_INLINE struct swp_collection *marked_collection(const struct swp_thread *me,
                                                   const uk_object *object)
{
    return uk_atomic_load(&swp_heap_of(me)->collections[mark_of(object)], relaxed);
}

UK_INLINE bool is_supported(const uk_object *object)
{
    return object->roots != 0 || has_strong_link(object) || (object->state & HELD);
}

/* overflow.c: moves half of a full count to the overflow record, or back into an empty one. */
void uk_swp_spill(struct swp_thread *me, uk_object *object, unsigned tag);
void uk_swp_refill(struct swp_thread *me, uk_object *object, unsigned tag);
uint64_t uk_swp_whole_count(struct swp_heap *heap, const uk_object *object, unsigned tag);

UK_INLINE void count_up(struct swp_thread *me, uk_object *object, unsigned tag)
{
    if (UK_UNLIKELY(count_of(object, tag) == MOST_COUNT))
        uk_swp_spill(me, object, tag);
    object->word += one_count(tag);
}

UK_INLINE void count_down(struct swp_thread *me, uk_object *object, unsigned tag)
{
    UK_ASSERT("exact-counts", count_of(object, tag) != 0);
    object->word -= one_count(tag);
    if (UK_UNLIKELY(object->state & OVERFLOWED) && count_of(object, tag) == 0)
        uk_swp_refill(me, object, tag);
    if (tag == PHANTOM && !is_marked(object))
        object->word &=
            ALL_COUNTS; /* the mark goes too, so that the fast paths can test the whole word */
}

/* Roots take no memory, so no overflow record can be promised for them. At the limit the count
 * sticks.
 */
UK_INLINE void add_root(uk_object *object)
{
    if (UK_UNLIKELY(object->roots == UK_MOST_ROOTS))
        uk_set_traits(object, UK_PERMANENT);
    else
        object->roots++;
}

UK_INLINE void drop_root(uk_object *object)
{
    UK_ASSERT("exact-counts", object->roots != 0);
    if (UK_LIKELY(!uk_has(object, UK_PERMANENT)))
        object->roots--;
}

/* no-strong-cycle: a link is strong only if no strong link enters its source or none leaves its
 * target. */
UK_INLINE unsigned tag_for_new_link(const uk_object *source, const uk_object *target)
{
    bool acyclic = uk_kind_of(target)->flags & UK_ACYCLIC;
    bool strong =
        (source != target) & (!(target->state & LINKED) | !has_strong_link(source) | acyclic);
    return strong_tag(target) ^ !strong;
}

UK_INLINE bool earns_tenure(const uk_heap *heap, const uk_object *target)
{
    return UK_UNLIKELY(heap->options.tenure != 0) &&
           count_of(target, 0) + count_of(target, 1) + 1 >= heap->options.tenure;
}

/* Counts a link and returns its bits. */
UK_INLINE uintptr_t count_new_link(struct swp_thread *me, uk_object *source, uk_object *target)
{
    unsigned tag = tag_for_new_link(source, target);
    count_up(me, target, tag);
    set_flags(source, LINKED);
    return uk_link_bits(target, tag);
}

/* noticed: call before the program gives an object a root, a link or HELD. False if it is dead. */
UK_INLINE bool notice(struct swp_thread *me, uk_object *object)
{
    return UK_LIKELY((object->state & (PHANTOMIZED | QUEUED)) != PHANTOMIZED) ||
           uk_swp_requeue(me, object);
}

/* cascade.c: makes an object a candidate. */
void uk_swp_hold(struct swp_thread *me, uk_object *object);
/* What a collection holds goes to a major one, so that minor ones cannot pass it back and forth. */
UK_INLINE void hold_for_major(struct swp_thread *me, uk_object *object)
{
    set_flags(object, COSTLY);
    uk_swp_hold(me, object);
}

/* cascade.c: for an object that nothing refers to. */
void uk_swp_die_slowly(struct swp_thread *me, uk_object *object);

/* Whether an object with these counts is supported and referred to, so that settle has nothing to
 * do. Link strengths are as good as random to the branch predictor, so they are combined without
 * branches. */
UK_INLINE bool stays_supported(const uk_object *object, uint64_t counts)
{
    uint64_t if_held = ALL_COUNTS * !!(object->state & HELD);
    return ((counts & (MOST_COUNT * one_count(strong_tag(object)) | if_held)) | object->roots) != 0;
}

/* supported: call after an object loses a reference. */
UK_INLINE void settle(struct swp_thread *me, uk_object *object, bool by_collection)
{
    if (stays_supported(object, object->word))
        return;
    if ((object->word & ALL_COUNTS) != 0) {
        if (by_collection)
            hold_for_major(me, object);
        else
            uk_swp_hold(me, object);
    } else if (UK_UNLIKELY((object->state & HELD) || uk_has(object, UK_FINALIZABLE))) {
        uk_swp_die_slowly(me, object);
    } else {
        object->state = DYING;
        uk_push(&me->base.cache, &me->dying, object);
    }
}

UK_INLINE void lock(struct swp_thread *me, uk_object *object)
{
    uk_lock_object(&me->base.allocator, object);
}

UK_INLINE bool lock_second(struct swp_thread *me, uk_object *first, uk_object *second)
{
    return uk_lock_second(&me->base.allocator, first, second);
}

/* Drops a plain link that is detached. The caller holds no lock. */
UK_INLINE void drop_link(struct swp_thread *me, uintptr_t bits)
{
    uk_object *target = uk_target(bits);
    lock(me, target);
    count_down(me, target, tag_of(bits));
    settle(me, target, false);
    uk_unlock_object(target);
}

#endif
