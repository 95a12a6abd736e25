/* Whether a new link is strong. Ranks follow the weights of Brandt, Krishnan, Busch and Sharma,
 * "Distributed Garbage Collection for General Graphs" (2018).
 *
 * ranked: no strong link leads to a lower rank, unless its target's type is acyclic. So a link to a
 * higher rank closes no strong cycle. An object gets its rank from a clock when it first has a
 * link, in or out; so whatever is built after an object can hang from it by strong links.
 *
 * Every function here needs its objects locked, or private in an open window. */
#ifndef UK_SWP_STRENGTH_H
#define UK_SWP_STRENGTH_H

#include "collectors/swp/protocol/counts.h"

#ifndef SWP_RANK_BITS
#define SWP_RANK_BITS (64 - RANK_SHIFT) /* test builds narrow it */
#endif
#define MOST_RANK ((UINT64_C(1) << SWP_RANK_BITS) - 1)

/* Zero for an object that has never had a strong link in, nor any link out. */
UK_INLINE uint64_t rank_of(const uk_object *object)
{
    return object->word >> RANK_SHIFT;
}

UK_INLINE void set_rank(uk_object *object, uint64_t rank)
{
    object->word = (uint16_t)object->word | rank << RANK_SHIFT;
}

/* No object has a higher rank. */
uint64_t uk_swp_top_rank(struct swp_heap *heap);

/* Gives the thread ranks above all that are in use, if there are any left. */
void uk_swp_lease_ranks(struct swp_thread *me);

/* Whether the thread has the ranks that a new link from the source may need. */
UK_INLINE bool has_ranks(const struct swp_thread *me, const uk_object *source)
{
    return me->clock + 2 <= me->clock_end && (!me->may_jump || me->clock >= rank_of(source));
}

UK_INLINE void get_ranks(struct swp_thread *me, const uk_object *source)
{
    if (UK_UNLIKELY(!has_ranks(me, source)))
        uk_swp_lease_ranks(me);
}

/* After get_ranks: a new rank if there is one left, and at least `floor`. */
UK_INLINE uint64_t next_rank(struct swp_thread *me, uint64_t floor)
{
    me->clock += me->clock != me->clock_end;
    return UK_MAX(me->clock, floor);
}

UK_INLINE bool is_acyclic(const uk_object *object)
{
    return (uk_kind_of(object)->flags & UK_ACYCLIC) != 0;
}

/* ---- Back fields. A link that a repair had to make weak, such as a child's to its parent, tells
 * the thread to make that field of that type weak from the start. ---- */

UK_INLINE uintptr_t field_key(const uk_object *source, const uk_link *link)
{
    return (uintptr_t)uk_kind_of(source) + ((uintptr_t)link - (uintptr_t)source) / sizeof *link;
}

UK_INLINE uintptr_t *back_field_place(struct swp_thread *me, uintptr_t key)
{
    return &me->back_fields[(key + key / 1024) % SWP_BACK_FIELDS];
}

UK_INLINE bool is_back_field(struct swp_thread *me, const uk_object *source, const uk_link *link)
{
    return me->knows_back_fields &&
           *back_field_place(me, field_key(source, link)) == field_key(source, link);
}

/* ---- The rule ---- */

/* Whether the link for which the program gives up a root will be all that supports its target. */
UK_INLINE bool is_only_support(const uk_object *target, bool give)
{
    return give && !stays_supported(target, 0, 1);
}

/* What the caller knows about a new link. */
struct link_facts {
    const uk_link *stored; /* the link, if the program is storing it; it may then be a back field */
    bool give;
    bool rewires; /* it replaces another */
};

/* no-strong-cycle: whether the link can be strong. If so, the ranks have been moved to allow it. A
 * cycle would need a strong link out of the target and one into the source. Without the first the
 * target's rank is free to rise, and without the second the source's is free to fall. Call
 * get_ranks first. */
UK_INLINE bool can_be_strong(struct swp_thread *me, uk_object *source, uk_object *target,
                             struct link_facts facts)
{
    if (rank_of(source) == 0)
        set_rank(source, next_rank(me, 0));
    uint64_t from = rank_of(source);
    uint64_t to = rank_of(target);
    if (from < to)
        return true;
    bool rises = !(target->state & LINKED);
    if (source == target || (!rises && has_strong_link(source)) ||
        (facts.stored && is_back_field(me, source, facts.stored) &&
         !is_only_support(target, facts.give)))
        return source != target && is_acyclic(target);
    /* Ranks move no further than they must. So a structure keeps about the rank of its first link,
     * whichever way it grows, and all that was begun later can hang from any part of it. */
    if (rises)
        set_rank(target, from + (next_rank(me, from) > from));
    else
        set_rank(source, to - (facts.rewires && to > 1));
    return true;
}

UK_INLINE unsigned tag_for(const uk_object *target, bool strong)
{
    return strong_tag(target) ^ !strong;
}

/* ---- Repairs, for a link that the rule makes weak. Each looks at a few objects. ----
 */

/* Returns whether the link can be strong after all. It is to replace `old`, which may be empty. */
bool uk_swp_repair(struct swp_thread *me, uk_object *source, uk_object *target, uintptr_t old,
                   bool only_support);

UK_INLINE struct swp_recent_link *recent_link_to(struct swp_thread *me, const uk_object *target)
{
    return &me->recent[uk_key_bucket((uintptr_t)target, SWP_RECENT_LINKS)];
}

/* For a new weak link from a private source. If the program now releases the target, as a smart
 * pointer would, the link gets the repair that uk_give would have given it. */
UK_INLINE void remember_weak_link(struct swp_thread *me, uk_object *source, uk_link *link,
                                  const uk_object *target)
{
    if (!has_strong_link(target))
        *recent_link_to(me, target) =
            (struct swp_recent_link){source, link, me->base.allocator.generation};
}

/* For an object that has lost its last root, and has only weak links. */
void uk_swp_repair_recent(struct swp_thread *me, uk_object *target);

#endif
