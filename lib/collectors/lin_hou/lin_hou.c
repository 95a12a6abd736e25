/* Cycle detection in a single trace, after Lin and Hou, "A Simple and Efficient Algorithm for Cycle
 * Collection".
 *
 * A work unit labels the subgraph that one candidate leads to, as far as this round has not
 * labelled it already, and counts alpha, the references into it from outside. It is dead if alpha
 * is zero. Otherwise all of it stays, dead parts included, so a complete pass must follow
 * at times. */
#include "collectors/common/sequential.h"

enum { TABLE_SWITCH = 1 };
/* However the program behaves, an undecided candidate waits at most this many rounds. */
enum { MOST_ROUNDS_UNDECIDED = 64 };
/* The tag of a dead object whose whole subgraph is dead. */
enum { WHOLE = 1 };

struct lin_hou_heap {
    struct uk_sequential_heap base;
    uint32_t last_label; /* an object's label is its spare bits; zero for none */
    unsigned rounds_undecided;
    uk_tally work_units, table_hits;
};

/* Of the external pointer table. */
struct row {
    uint64_t alpha;
    uk_object *root; /* NULL if the subgraph has no row */
};

struct pass {
    struct lin_hou_heap *heap;
    struct uk_round *round;
    uint32_t first_label; /* lower ones are from earlier rounds */
    bool wants_table;     /* it is made when the first row is added */
    uint32_t table_label; /* of table[0] */
    struct row *table;
};

/* ---- The external pointer table ---- */

/* Without memory for it, the round is that of the authors' earlier algorithm. */
static void add_row(struct pass *pass, uk_object *root, uint64_t alpha)
{
    if (pass->wants_table) {
        pass->wants_table = false;
        pass->table_label = spare_of(root);
        pass->table = uk_os_alloc((pass->round->roots.length + 1) * sizeof(struct row));
    }
    if (pass->table)
        pass->table[spare_of(root) - pass->table_label] = (struct row){alpha, root};
}

static struct row *row_of(const struct pass *pass, const uk_object *object)
{
    if (!pass->table || spare_of(object) < pass->table_label)
        return NULL;
    struct row *row = &pass->table[spare_of(object) - pass->table_label];
    return row->root ? row : NULL;
}

/* ---- CollectGarbage and Decrement ---- */

static void sentence(struct pass *pass, struct uk_stack *stack, uk_object *object, uintptr_t tag)
{
    mark_dead(object);
    stack_entry(pass->round->me, stack, (uintptr_t)object | tag);
}

/* For the target of a link that left a dead subgraph. Each member of a subgraph with a row has a
 * link from another, so none reaches zero before alpha does. */
static void decrement(struct pass *pass, struct uk_stack *stack, uk_object *target)
{
    struct row *row = row_of(pass, target);
    if (row && --row->alpha == 0) {
        uk_tally_add(&pass->heap->table_hits, 1);
        sentence(pass, stack, row->root, WHOLE);
    } else if (is_unreferenced(target)) {
        sentence(pass, stack, target, 0);
    } else {
        possible_root(pass->round->me, &pass->round->agenda->suspects, target);
    }
}

static void collect_garbage(struct pass *pass, uk_object *root)
{
    struct uk_round *round = pass->round;
    struct uk_stack stack = {0};
    sentence(pass, &stack, root, WHOLE);
    for (uintptr_t entry; (entry = unstack_entry(round->me, &stack));) {
        uk_object *object = uk_entry_object(entry);
        struct uk_walk walk = reclaim(round, object);
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            uncount_link(target);
            if (target->state & DEAD)
                continue;
            if ((entry & WHOLE) && spare_of(target) == spare_of(object))
                sentence(pass, &stack, target, WHOLE);
            else
                decrement(pass, &stack, target);
        }
    }
}

/* ---- CollectCycles ---- */

/* The one trace. Returns alpha, and says whether a link leads back to the root. */
static uint64_t label_subgraph(struct pass *pass, uk_object *root, bool *cyclic)
{
    struct uk_round *round = pass->round;
    struct uk_stack stack = {0};
    uint32_t label = ++pass->heap->last_label;
    uint64_t alpha = 0;
    set_spare(root, label);
    for (uk_object *object = root; object; object = take_up(round, &stack)) {
        alpha += links_to(object);
        struct uk_walk walk = trace(round, object);
        for (uk_object *target; (target = next_target(&walk, &round->visited));) {
            if (spare_of(target) < pass->first_label && enters(round, target)) {
                set_spare(target, label);
                put_off(round, &stack, target);
            }
            alpha -= spare_of(target) == label;
            *cyclic |= target == root;
        }
    }
    return alpha;
}

/* The paper forgets a surviving root that is on no cycle. Here it is kept for the fallback, as it
 * may be the only way to a dead cycle further in. */
static void run_work_unit(struct pass *pass, uk_object *root)
{
    bool cyclic = false;
    uint64_t alpha = label_subgraph(pass, root, &cyclic);
    uk_tally_add(&pass->heap->work_units, 1);
    if (alpha == 0) {
        collect_garbage(pass, root);
        return;
    }
    if (cyclic)
        add_row(pass, root, alpha);
    paint(root, cyclic ? PURPLE : DORMANT);
    buffer(pass->round->me, &pass->round->agenda->suspects.candidates, root);
}

static void collect_cycles(struct pass *pass)
{
    struct uk_round *round = pass->round;
    for (uk_object *root; (root = pop(round, &round->roots));) {
        if (!is_candidate(root))
            continue;
        if (spare_of(root) >= pass->first_label) {
            /* The root of its subgraph stands for it, unless it has just lost a link. */
            if (!(root->state & BUFFERED))
                paint(root, BLACK);
        } else if (colour_of(root) == DORMANT || pass->heap->last_label == MOST_SPARE) {
            round->traced++;
            buffer(round->me, &round->agenda->suspects.candidates, root);
        } else if (begins_at(round, root)) {
            run_work_unit(pass, root);
        }
    }
    uk_os_free(pass->table);
}

static bool erase_label(uk_object *object, void *unused)
{
    (void)unused;
    if (!(object->state & DEAD))
        set_spare(object, 0);
    return true;
}

static void find(struct uk_round *round)
{
    struct lin_hou_heap *heap = (struct lin_hou_heap *)uk_thread_heap(round->me);
    if (round->roots.length > MOST_SPARE - heap->last_label) {
        uk_each_object(&heap->base.base.memory, erase_label, NULL);
        heap->last_label = 0;
    }
    size_t dead = round->dead.length;
    collect_cycles(&(struct pass){
        .heap = heap,
        .round = round,
        .first_label = heap->last_label + 1,
        .wants_table = !(heap->base.base.options.switches_off & TABLE_SWITCH),
    });

    /* With nothing new and nothing found, another trace would only repeat this one. */
    bool stalled = !heap->base.fresh && round->dead.length == dead;
    if (round->thorough || stalled || ++heap->rounds_undecided == MOST_ROUNDS_UNDECIDED) {
        heap->rounds_undecided = 0;
        uk_fall_back(round);
    }
}

static bool start(uk_heap *heap)
{
    return uk_sequential_start(heap, find);
}

static void stats(uk_heap *base, struct uk_stat_sink *sink)
{
    const struct lin_hou_heap *heap = (struct lin_hou_heap *)base;
    uk_sequential_stats(base, sink);
    uk_report_stat(sink, "work_units", uk_tally_get(&heap->work_units));
    uk_report_stat(sink, "table_hits", uk_tally_get(&heap->table_hits));
}

const struct uk_collector uk_lin_hou_collector = {
    .name = "lin-hou",
    .switches = {"table"},
    UK_SEQUENTIAL_MEMBERS,
    .heap_size = sizeof(struct lin_hou_heap),
    .start = start,
    .stats = stats,
};
