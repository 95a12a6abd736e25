/* Phantomize: from the candidates, take away the links of every object that has lost its support.
 */
#include "collectors/swp/counts.h"

/* one-collection: only a collection with a claim may add to an object's phantom count. */
UK_INLINE bool claim(struct swp_hand *hand, const uk_object *object, bool may_merge)
{
    return !is_marked(object) || mark_of(object) == hand->collection->index ||
           uk_swp_claim_marked(hand, object, may_merge);
}

UK_INLINE void add_phantom(struct swp_hand *hand, uk_object *object)
{
    count_up(hand->me, object, PHANTOM);
    object->word = (object->word & ALL_COUNTS) | (uint64_t)hand->collection->index << MARK_SHIFT;
}

/* A minor collection pays for an object when it enlists it, so it can always finish its members. */
UK_INLINE bool pay_for(struct swp_hand *hand, const uk_object *object)
{
    if (UK_UNLIKELY(uk_has(object, UK_TENURED)) && !hand->thorough)
        return false;
    if (hand->major)
        return true;
    size_t units = 1 + uk_link_count(uk_kind_of(object), object);
    if ((object->state & COSTLY) || units > hand->allowance)
        return false;
    hand->allowance -= units;
    return true;
}

/* For a locked object that has lost its support and is not PHANTOMIZED. */
UK_INLINE void enlist_or_hold(struct swp_hand *hand, uk_object *object, bool claimed)
{
    if (UK_UNLIKELY(!claimed || !pay_for(hand, object))) {
        hand->findings.cut_short = true;
        hold_for_major(hand->me, object);
        return;
    }
    set_flags(object, PHANTOMIZED | QUEUED);
    add_phantom(hand, object);                 /* the pin */
    if (hand->major && hand->todo.length == 0) /* along a chain there is no group to overlap with */
        uk_swp_prefetch_targets(object);

    uk_push_entry(&hand->me->base.stock, &hand->todo, (uintptr_t)object | SWP_MEMBER);
}

static void take_candidate(struct swp_hand *hand, uk_object *object)
{
    struct swp_local *me = hand->me;
    hand->units++;
    hand->findings.candidates++;
    hand->allowance = SWP_CANDIDATE_UNITS;
    lock(me, object);
    bool dead = object->state & DYING;
    if (object->state & PHANTOMIZED) {
        hold_for_major(me,
                       object); /* its own collection relies on HELD until it has recovered it */
    } else if (!dead) {
        clear_flags(object, HELD);
        if (!is_supported(object))
            enlist_or_hold(hand, object, claim(hand, object, true));
    }
    uk_unlock_object(object);
    if (dead)
        uk_unlist(&me->base, object);
}

/* With both ends locked. */
UK_INLINE void phantomize_link(struct swp_hand *hand, uk_link *link, uintptr_t bits)
{
    uk_object *target = uk_target(bits);
    count_down(hand->me, target, tag_of(bits));
    bool member = target->state & PHANTOMIZED;
    bool unsupported = !is_supported(target);
    if (UK_UNLIKELY(!claim(hand, target, member || unsupported))) {
        hand->findings.cut_short |= member || unsupported;
        add_root(target); /* it had a plain link until now, so it needs no notice */
        uk_link_write(link, uk_link_bits(target, ANCHOR));
        return;
    }
    add_phantom(hand, target);
    uk_link_write(link, uk_link_bits(target, PHANTOM));
    if (unsupported && !member)
        enlist_or_hold(hand, target, true);
}

UK_INLINE void phantomize_member(struct swp_hand *hand, uk_object *source, size_t *links)
{
    struct swp_local *me = hand->me;
    struct uk_slice slice = uk_next_slice(source);
    lock(me, source);
    /* HELD means that the program has stored into it, or let go of it. It will be recovered. */
    for (size_t index = slice.begin; index < slice.end && !(source->state & HELD);) {
        uk_link *link = uk_link_at(slice.kind, source, index);
        uintptr_t bits = uk_link_read(link);
        if (is_plain(bits)) {
            if (!lock_second(me, source, uk_target(bits)))
                continue;
            phantomize_link(hand, link, bits);
            uk_unlock_second(source, uk_target(bits));
            ++*links;
        }
        index++;
    }
    if (slice.last && !(source->state & HELD))
        clear_flags(source, LINKED);
    uk_unlock_object(source);
    hand->units += 1 + slice.end - slice.begin;
    uk_push_entry(&me->base.stock, slice.last ? &hand->done : &hand->todo,
                  (uintptr_t)source | SWP_MEMBER);
}

/* A minor collection stops only between candidates, which lie below the members that they led to.
 */
static bool may_stop(const struct swp_hand *hand)
{
    return hand->major || tag_of(uk_top_entry(&hand->todo)) == SWP_CANDIDATE;
}

void uk_swp_phantomize(struct swp_hand *hand, size_t units)
{
    size_t links = 0;
    uintptr_t entries[SWP_GROUP];
    while (hand->todo.length != 0 && (hand->units < units || !may_stop(hand))) {
        for (size_t i = 0, count = swp_take_group(hand, entries); i < count; i++) {
            if (tag_of(entries[i]) == SWP_CANDIDATE)
                take_candidate(hand, uk_entry_object(entries[i]));
            else
                phantomize_member(hand, uk_entry_object(entries[i]), &links);
        }
    }
    swp_count_links(hand, links);
}
