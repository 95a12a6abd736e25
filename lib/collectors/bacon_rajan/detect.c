/* Finds sets that seem dead, by subtracting links from the cyclic counts. Links change meanwhile,
 * so the result is only a guess, for verdict.c to test. */
#include "collectors/bacon_rajan/bacon_rajan.h"

struct detection {
    struct br_heap *heap;
    struct uk_round *round;
    struct uk_list roots;  /* where marking began */
    struct uk_list marked; /* all that it painted, since a cut link hides some from later phases */
    size_t live;           /* how many of those were painted BLACK again */
};

static void discard(struct uk_round *round, struct uk_list *list)
{
    while (list->length != 0) {
        list->length -= list->top->count;
        uk_list_shrink(&round->me->cache, list);
    }
}

UK_INLINE uk_object *next_to_visit(struct uk_round *round, struct uk_stack *stack)
{
    yield(br_heap_of(round->me));
    return take_up(round, stack);
}

UK_INLINE void paint_gray(struct detection *detection, uk_object *object)
{
    paint(object, GRAY);
    start_cyclic_count(detection->round, object);
    push(detection->round, &detection->marked, object);
}

static void mark_gray(struct detection *detection, uk_object *object)
{
    struct uk_round *round = detection->round;
    struct uk_stack stack = {0};
    push(round, &detection->roots, object);
    for (paint_gray(detection, object); object; object = next_to_visit(round, &stack)) {
        struct uk_walk walk = trace(round, object);
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            if (colour_of(target) != GRAY) {
                if (!enters(round, target))
                    continue;
                paint_gray(detection, target);
                put_off(round, &stack, target);
            }
            lower_cyclic_count(round, target);
        }
    }
}

/* A thorough round starts from the finalizable too, so that the cycles behind them reach the
 * finalization queue with them. */
static void mark_roots(struct detection *detection)
{
    struct uk_round *round = detection->round;
    uk_object *root = NULL;
    uk_take_candidates(round, &round->agenda->suspects.candidates);
    if (round->thorough) {
        uk_take_candidates(round, &round->agenda->tenured);
        struct uk_reader reader = read_list(&round->agenda->suspects.finalizable);
        while ((root = next_object(&reader)))
            mark_gray(detection, root);
    }
    for (; (root = pop(round, &round->roots)); yield(detection->heap))
        if (begins_at(round, root))
            mark_gray(detection, root);
}

size_t uk_br_scan_black(struct uk_round *round, uk_object *object)
{
    struct uk_stack stack = {0};
    size_t painted = 0;
    for (paint(object, BLACK); object; object = next_to_visit(round, &stack), painted++) {
        struct uk_walk walk = walk_links(object);
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            if (colour_of(target) >= GRAY) {
                paint(target, BLACK);
                put_off(round, &stack, target);
            }
        }
    }
    return painted;
}

UK_INLINE void scan_gray(struct detection *detection, struct uk_stack *stack, uk_object *object)
{
    if (has_outside_reference(object)) {
        detection->live += uk_br_scan_black(detection->round, object);
    } else {
        paint(object, WHITE);
        put_off(detection->round, stack, object);
    }
}

static void scan(struct detection *detection, uk_object *object)
{
    struct uk_round *round = detection->round;
    struct uk_stack stack = {0};
    scan_gray(detection, &stack, object);
    while ((object = next_to_visit(round, &stack))) {
        struct uk_walk walk = walk_links(object);
        for (uk_object *target;
             colour_of(object) == WHITE && (target = next_target(&walk, &round->visited));)
            if (colour_of(target) == GRAY)
                scan_gray(detection, &stack, target);
    }
}

static void collect_white(struct uk_round *round, uk_object *object, struct uk_list *set)
{
    struct uk_stack stack = {0};
    for (paint(object, RED); object; object = next_to_visit(round, &stack)) {
        start_cyclic_count(round, object);
        push(round, set, object);
        struct uk_walk walk = walk_links(object);
        round->reclaimed += 1 + walk.end;
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            if (colour_of(target) == WHITE) {
                paint(target, RED);
                put_off(round, &stack, target);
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
        uk_push_entry(&round->me->cache, &heap->cycles, (uintptr_t)member | tag);
    }
}

/* Each root gives a set, which only later sets can refer to. A thorough round makes one set of all.
 * What a cut link hid is left to the decrement that is still to come for that link. */
static void collect_roots(struct detection *detection)
{
    struct uk_round *round = detection->round;
    struct uk_list set = {0};
    uk_object *object = NULL;
    for (; (object = pop(round, &detection->roots)); yield(detection->heap)) {
        if (colour_of(object) != WHITE)
            continue;
        collect_white(round, object, &set);
        if (!round->thorough)
            uk_br_prepare_sigma(round, &set);
    }
    uk_br_prepare_sigma(round, &set);
    bool some_hidden = detection->marked.length != detection->heap->cycles.length + detection->live;
    while (some_hidden && (object = pop(round, &detection->marked)))
        if (colour_of(object) == GRAY || colour_of(object) == WHITE)
            paint(object, BLACK);
    discard(round, &detection->marked);
}

void uk_br_collect_cycles(struct uk_round *round)
{
    struct detection detection = {.heap = br_heap_of(round->me), .round = round};
    discard(round, &detection.heap->wide);
    mark_roots(&detection);
    struct uk_reader reader = read_list(&detection.roots);
    for (uk_object *root; (root = next_object(&reader));)
        if (colour_of(root) == GRAY)
            scan(&detection, root);
    collect_roots(&detection);
}
