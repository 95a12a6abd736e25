#include "collectors/common/round.h"

#include "lifetimes/finalization/finalization.h"

void uk_take_candidates(struct uk_round *round, struct uk_list *list)
{
    for (uk_object *object; (object = pop(round, list));)
        if (unbuffer(round->me, object) && is_candidate(object))
            push(round, &round->roots, object);
}

void uk_condemn(struct uk_round *round, uk_object *object)
{
    struct uk_stack stack = {0};
    for (mark_dead(object); object; object = take_up(round, &stack)) {
        struct uk_walk walk = reclaim(round, object);
        round->traced += 1 + walk.end;
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            uncount_link(target);
            if (is_unreferenced(target)) {
                mark_dead(target);
                put_off(round, &stack, target);
            } else {
                possible_root(round->me, &round->agenda->suspects, target);
            }
        }
    }
}

void uk_condemn_finalizable(struct uk_round *round, struct uk_list *finalizable)
{
    for (uk_object *object; (object = pop(round, finalizable));)
        if (!(object->state & DEAD))
            uk_condemn(round, object);
}

void uk_ready_for_finalization(struct uk_round *round)
{
    if (!round->finalizable)
        return;
    struct uk_reader reader = read_list(&round->dead);
    for (uk_object *object; (object = next_object(&reader));) {
        struct uk_walk walk = walk_links(object);
        for (uk_object *target; (target = next_target(&walk, &round->visited));)
            count_link(target);
        uk_set_traits(object, UK_CONDEMNED);
        clear_flags(object, DEAD);
        set_spare(object, 0); /* a collector that resets those bits passes over the dead */
        count_root(object);
    }
}

void uk_end_round(struct uk_round *round)
{
    if (round->finalizable)
        uk_queue_finalization(round->me, &round->dead, false);
    for (uk_object *object; (object = pop(round, &round->dead));)
        dispose_of_dead(round->me, object);
    uk_tally_add(&round->me->links_visited, round->visited);
}
