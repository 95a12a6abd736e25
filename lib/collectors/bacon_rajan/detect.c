/* Finds sets that seem dead, by trial deletion on the cyclic counts. Links change meanwhile, so the
 * result is only a guess, for verdict.c to test. */
#include "collectors/bacon_rajan/bacon_rajan.h"

enum { ROOT = 1 };

struct detection {
    struct br_heap *heap;
    struct uk_round *round;
    /* All that was painted GRAY, with the tag ROOT on where each traversal began. A link that is
     * cut between two phases hides some of it from the second. */
    struct uk_list marked;
};

static uk_object *next_to_visit(struct uk_round *round, struct uk_list *stack)
{
    yield(br_heap_of(round->me));
    return pop(round, stack);
}

static void paint_gray(struct detection *detection, uk_object *object, uintptr_t tag)
{
    paint(object, GRAY);
    start_cyclic_count(detection->round, object);
    uk_push_entry(&detection->round->me->stock, &detection->marked, (uintptr_t)object | tag);
}

static void mark_gray(struct detection *detection, uk_object *object)
{
    struct uk_round *round = detection->round;
    struct uk_list stack = {0};
    for (paint_gray(detection, object, ROOT); object; object = next_to_visit(round, &stack)) {
        struct uk_walk walk = trace(round, object);
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            if (colour_of(target) != GRAY) {
                if (!enters(round, target))
                    continue;
                paint_gray(detection, target, 0);
                push(round, &stack, target);
            }
            lower_cyclic_count(round, target);
        }
    }
}

/* A thorough round starts from the lingering too, so that the cycles behind them reach escrow with
 * them. */
static void mark_roots(struct detection *detection)
{
    struct uk_round *round = detection->round;
    uk_object *root = NULL;
    uk_take_candidates(round, &round->agenda->suspects.candidates);
    if (round->thorough) {
        uk_take_candidates(round, &round->agenda->tenured);
        struct uk_reader reader = read_list(&round->agenda->suspects.lingering);
        while ((root = next_object(&reader)))
            mark_gray(detection, root);
    }
    while ((root = next_to_visit(round, &round->roots)))
        if (begins_at(round, root))
            mark_gray(detection, root);
}

void uk_br_scan_black(struct uk_round *round, uk_object *object)
{
    struct uk_list stack = {0};
    for (paint(object, BLACK); object; object = next_to_visit(round, &stack)) {
        struct uk_walk walk = walk_links(object);
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            if (colour_of(target) >= GRAY) {
                paint(target, BLACK);
                push(round, &stack, target);
            }
        }
    }
}

static void scan_gray(struct uk_round *round, struct uk_list *stack, uk_object *object)
{
    if (has_outside_reference(object)) {
        uk_br_scan_black(round, object);
    } else {
        paint(object, WHITE);
        push(round, stack, object);
    }
}

static void scan(struct uk_round *round, uk_object *object)
{
    struct uk_list stack = {0};
    scan_gray(round, &stack, object);
    while ((object = next_to_visit(round, &stack))) {
        struct uk_walk walk = walk_links(object);
        for (uk_object *target;
             colour_of(object) == WHITE && (target = next_target(&walk, &round->visited));)
            if (colour_of(target) == GRAY)
                scan_gray(round, &stack, target);
    }
}

static void collect_white(struct uk_round *round, uk_object *object, struct uk_list *set)
{
    struct uk_list stack = {0};
    for (paint(object, RED); object; object = next_to_visit(round, &stack)) {
        start_cyclic_count(round, object);
        push(round, set, object);
        struct uk_walk walk = walk_links(object);
        round->reclaimed += 1 + walk.end;
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            if (colour_of(target) == WHITE) {
                paint(target, RED);
                push(round, &stack, target);
            }
        }
    }
}

/* The set is fixed, and each of its links is read once. So a cyclic count can only come out too low
 * through a link whose increment is still in a log, and that fails the delta test. */
void uk_br_prepare_sigma(struct uk_round *round, struct uk_list *set)
{
    struct br_heap *heap = br_heap_of(round->me);
    struct uk_reader reader = read_list(set);
    for (uk_object *member; (member = next_object(&reader)); yield(heap)) {
        struct uk_walk walk = walk_links(member);
        for (uk_object *target; (target = next_target(&walk, &round->visited));)
            if (colour_of(target) == RED)
                lower_cyclic_count(round, target);
    }
    for (uintptr_t tag = BR_FIRST; set->length != 0; tag = 0) {
        uk_object *member = pop(round, set);
        paint(member, ORANGE);
        set_flags(member, BUFFERED);
        uk_push_entry(&round->me->stock, &heap->cycles, (uintptr_t)member | tag);
    }
}

/* Each root gives a set, which only later sets can refer to. A thorough round makes one set of all.
 */
static void collect_roots(struct detection *detection)
{
    struct uk_round *round = detection->round;
    struct uk_list set = {0};
    struct uk_list marked = {0};
    uk_object *object = NULL;
    while ((object = pop(round, &detection->marked))) /* oldest first puts a root before the rest */
        if (colour_of(object) != BLACK)
            push(round, &marked, object);
    while ((object = next_to_visit(round, &marked))) {
        if (colour_of(object) == GRAY) /* a decrement that is still to come accounts for it */
            paint(object, BLACK);
        if (colour_of(object) != WHITE)
            continue;
        collect_white(round, object, &set);
        if (!round->thorough)
            uk_br_prepare_sigma(round, &set);
    }
    uk_br_prepare_sigma(round, &set);
}

void uk_br_collect_cycles(struct uk_round *round)
{
    struct detection detection = {.heap = br_heap_of(round->me), .round = round};
    while (detection.heap->wide.length != 0)
        uk_pop_entry(&round->me->stock, &detection.heap->wide);
    mark_roots(&detection);
    struct uk_reader reader = read_list(&detection.marked);
    for (uintptr_t entry; (entry = next_entry(&reader));)
        if ((entry & ROOT) && colour_of(uk_entry_object(entry)) == GRAY)
            scan(round, uk_entry_object(entry));
    collect_roots(&detection);
}
