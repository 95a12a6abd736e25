#include "collectors/common/mark_scan.h"

static void mark_gray(struct uk_round *round, uk_object *object)
{
    struct uk_stack stack = {0};
    for (paint(object, GRAY); object; object = take_up(round, &stack)) {
        struct uk_walk walk = trace(round, object);
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            uncount_link(target);
            if (colour_of(target) != GRAY && enters(round, target)) {
                paint(target, GRAY);
                put_off(round, &stack, target);
            }
        }
    }
}

void uk_scan_black(struct uk_round *round, uk_object *object)
{
    struct uk_stack stack = {0};
    for (paint(object, BLACK); object; object = take_up(round, &stack)) {
        struct uk_walk walk = walk_links(object);
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            count_link(target);
            if (colour_of(target) == GRAY || colour_of(target) == WHITE) {
                paint(target, BLACK);
                put_off(round, &stack, target);
            }
        }
    }
}

/* Returns whether the object turned WHITE. */
static bool judge(struct uk_round *round, uk_object *object)
{
    if (colour_of(object) != GRAY)
        return false;
    if (links_to(object) != 0) {
        uk_scan_black(round, object);
        return false;
    }
    paint(object, WHITE);
    return true;
}

static void scan(struct uk_round *round, uk_object *object)
{
    struct uk_stack stack = {0};
    if (!judge(round, object))
        return;
    for (; object; object = take_up(round, &stack)) {
        struct uk_walk walk = walk_links(object);
        for (uk_object *target;
             colour_of(object) == WHITE && (target = next_target(&walk, &round->visited));)
            if (judge(round, target))
                put_off(round, &stack, target);
    }
}

void uk_collect_colour(struct uk_round *round, uk_object *object)
{
    struct uk_stack stack = {0};
    enum colour colour = colour_of(object);
    for (mark_dead(object); object; object = take_up(round, &stack)) {
        struct uk_walk walk = reclaim(round, object);
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            if (colour_of(target) == colour) {
                mark_dead(target);
                put_off(round, &stack, target);
            } else if (!(target->state & DEAD) && is_unreferenced(target)) {
                uk_condemn(round, target); /* marking stopped at it */
            }
        }
    }
}

void uk_mark_scan_all(struct uk_round *round)
{
    struct uk_list marked = {0};
    uk_object *root = NULL;
    while ((root = pop(round, &round->roots))) {
        if (begins_at(round, root)) {
            mark_gray(round, root);
            push(round, &marked, root);
        }
    }
    for (struct uk_reader reader = read_list(&marked); (root = next_object(&reader));)
        scan(round, root);
    while ((root = pop(round, &marked)))
        if (colour_of(root) == WHITE)
            uk_collect_colour(round, root);
}
