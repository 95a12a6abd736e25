/* Local mark-scan with a jump stack, after Lins, de Carvalho and Lins, "Cyclic Reference Counting
 * with Permanent Objects" (J.UCS 13(6), 2007). Candidates wait for a round, as in Lins's lazy
 * algorithm, and are then taken one at a time.
 *
 * The paper's green is BLACK here and its red is GRAY. Its white and grey cells are UK_PERMANENT
 * and UK_TENURED objects, at which next_target and `enters` stop. */
#include "collectors/common/mark_scan.h"
#include "collectors/common/sequential.h"

/* One candidate at a time is quadratic if each leads to those before it. A round gives up once its
 * fruitless work is this many times what one pass over the same objects is known to cost. */
enum { MOST_REPEATS = 4, LEAST_PASS = 4096 };

/* Also NMark_red, in a thorough round. The paper's version goes on into Mark_red, and so misses a
 * cycle with two tenured cells. */
static void mark_red(struct uk_round *round, uk_object *cell, struct uk_list *jump_stack)
{
    struct uk_stack stack = {0};
    for (paint(cell, GRAY); cell; cell = take_up(round, &stack)) {
        struct uk_walk walk = trace(round, cell);
        for (uk_object *son; (son = next_target(&walk, &round->visited));) {
            uncount_link(son);
            if (colour_of(son) != GRAY) {
                if (!enters(round, son))
                    continue;
                paint(son, GRAY);
                put_off(round, &stack, son);
            }
            if (links_to(son) != 0 && !(son->state & STACKED)) {
                set_flags(son, STACKED);
                push(round, jump_stack, son);
            }
        }
    }
}

static void scan_green_if_referred_to(struct uk_round *round, uk_object *cell)
{
    if (colour_of(cell) == GRAY && links_to(cell) != 0)
        uk_scan_black(round, cell);
}

/* The jump stack holds every cell that may be referred to from outside, so no traversal looks for
 * them. */
static void scan(struct uk_round *round, uk_object *cell, struct uk_list *jump_stack)
{
    scan_green_if_referred_to(round, cell);
    for (uk_object *entry; (entry = pop(round, jump_stack));) {
        clear_flags(entry, STACKED);
        scan_green_if_referred_to(round, entry);
    }
    if (colour_of(cell) == GRAY)
        uk_collect_colour(round, cell);
}

static void find(struct uk_round *round)
{
    struct uk_list jump_stack = {0};
    uint64_t candidates = round->roots.length;
    uint64_t longest = LEAST_PASS;
    for (uk_object *cell; (cell = pop(round, &round->roots));) {
        if (!begins_at(round, cell))
            continue;
        uint64_t before = round->traced;
        mark_red(round, cell, &jump_stack);
        scan(round, cell, &jump_stack);
        longest = UK_MAX(longest, round->traced - before);
        if (round->traced - round->reclaimed > MOST_REPEATS * (longest + candidates))
            uk_fall_back(round);
    }
}

static bool start(uk_heap *heap)
{
    return uk_sequential_start(heap, find);
}

const struct uk_collector uk_lins_collector = {
    .name = "lins",
    UK_SEQUENTIAL_MEMBERS,
    .heap_size = sizeof(struct uk_sequential_heap),
    .start = start,
    .stats = uk_sequential_stats,
};
