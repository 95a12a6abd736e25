/* The sigma and delta tests, and what follows from them. */
#include "collectors/bacon_rajan/bacon_rajan.h"

/* Moves the newest set out of the cycle buffer, and returns whether it is garbage. */
static bool take_and_test(struct uk_round *round, struct uk_list *set)
{
    struct br_heap *heap = br_heap_of(round->me);
    bool delta = true; /* no count has changed since the set was made */
    bool sigma = true; /* those counts hold no reference from outside it */
    for (uintptr_t entry = 0; !(entry & BR_FIRST);) {
        entry = uk_pop_entry(&round->me->cache, &heap->cycles);
        uk_object *member = uk_entry_object(entry);
        delta = delta && colour_of(member) == ORANGE;
        sigma = sigma && delta && !has_outside_reference(member);
        push(round, set, member);
    }
    uk_tally_add(!delta   ? &heap->delta_failures
                 : !sigma ? &heap->sigma_failures
                          : &heap->cycles_freed,
                 1);
    return sigma;
}

/* Sets are freed in reverse order, so an older one that only this one refers to passes next. */
static void cyclic_decrement(struct uk_round *round, uk_object *target)
{
    uncount_link(target);
    if (colour_of(target) == ORANGE)
        lower_cyclic_count(round, target);
    else if (target->state & DEAD)
        return;
    else if (is_unreferenced(target))
        uk_condemn(round, target);
    else
        possible_root(round->me, &round->agenda->suspects, target);
}

/* No visitor may come between the test and the end of this. */
static void free_cycle(struct uk_round *round, struct uk_list *set)
{
    for (uk_object *member; (member = pop(round, set));) {
        clear_flags(member, BUFFERED);
        mark_dead(member);
        struct uk_walk walk = reclaim(round, member);
        for (uk_object *target; (target = next_target(&walk, &round->visited));)
            cyclic_decrement(round, target);
    }
}

/* For a member of a set that failed. It may have lost its last reference to a set that passed. */
static void refurbish(struct uk_round *round, uk_object *member)
{
    if (!unbuffer(round->me, member) || colour_of(member) == BLACK)
        return;
    if (is_unreferenced(member))
        uk_condemn(round, member);
    else
        possible_root(round->me, &round->agenda->suspects, member);
}

/* A thorough round must not let one live member save the rest, since a busy program could supply
 * one every time. It drops those that failed, with all that they lead to, and tries the remainder.
 * Older garbage is never among the dropped, and the set shrinks each time. */
static void narrow(struct uk_round *round, struct uk_list *set)
{
    struct uk_list rest = {0};
    uk_object *member = NULL;
    for (struct uk_reader reader = read_list(set); (member = next_object(&reader));) {
        enum colour colour = colour_of(member);
        if ((member->state & DEAD) || (colour == ORANGE && !has_outside_reference(member)))
            continue;
        uk_br_scan_black(round, member);
        paint(member, colour == BLACK ? BLACK : PURPLE);
    }
    while ((member = pop(round, set))) {
        if (colour_of(member) == ORANGE) {
            paint(member, RED);
            start_cyclic_count(round, member);
            push(round, &rest, member);
        } else {
            refurbish(round, member);
        }
    }
    uk_br_prepare_sigma(round, &rest);
}

bool uk_br_free_cycles(struct uk_round *round)
{
    struct br_heap *heap = br_heap_of(round->me);
    struct uk_list set = {0};
    bool all_passed = true;
    for (; heap->cycles.length != 0; yield(heap)) {
        if (take_and_test(round, &set)) {
            free_cycle(round, &set);
            continue;
        }
        all_passed = false;
        if (round->thorough) {
            narrow(round, &set);
            break;
        }
        for (uk_object *member; (member = pop(round, &set));)
            refurbish(round, member);
    }
    return all_passed;
}
