/* Random mutation of one graph by all mutators, with no lock. They find it through a table, which
 * is one large object.
 *
 * Left alone, new nodes would link to old ones and keep nearly all of history reachable. So a node
 * is tagged with the era of its birth, and links stay within an era. When the table has forgotten
 * an era, its tangle of cycles dies. */
#include <cli.h>

#include "shapes/shapes.h"

enum { TABLES_PER_ERA = 2, MAX_PERMANENT = 16 };

struct history {
    /* Relaxed, and pairs with nothing: a node in the wrong era does no harm. */
    atomic_size_t births;
    atomic_size_t permanent_count;
};

static struct node *make_random(struct worker *worker)
{
    struct history *history = worker->stage->state;
    struct node *node = make(worker, one_in(worker, 64) ? pick(worker, 24) : pick(worker, 4));
    node->tag = atomic_fetch_add_explicit(&history->births, 1, memory_order_relaxed) /
                (TABLES_PER_ERA * worker->stage->size);
    return node;
}

static void prepare_random(struct worker *director)
{
    struct stage *stage = director->stage;
    stage->state = allocate(1, sizeof(struct history));
    stage->shared = make(director, stage->size);
    for (size_t i = 0; i < stage->size; i++)
        node_give(stage->shared, i, make_random(director));
    for (size_t i = 0; i < stage->size; i++) {
        struct node *node = node_follow(stage->shared, i);
        for (size_t slot = 0; slot < node->degree; slot++)
            node_store(node, slot, node_follow(stage->shared, pick(director, stage->size)));
    }
}

static struct node *any_held(struct worker *worker)
{
    return worker->hand[pick(worker, HAND_SIZE)];
}

static void hold_anywhere(struct worker *worker, struct node *node)
{
    hold(worker, pick(worker, HAND_SIZE), node);
}

/* Half of the picks go to a few entries, so that threads meet however large the table is. */
static size_t pick_entry(struct worker *worker)
{
    size_t entry = pick(worker, worker->stage->size);
    return one_in(worker, 2) ? entry % 8 : entry;
}

static void use_table(struct worker *worker)
{
    struct node *table = worker->stage->shared;
    if (one_in(worker, 3)) {
        struct node *node = make_random(worker);
        node_store(table, pick_entry(worker), node);
        hold_anywhere(worker, node);
    } else {
        hold_anywhere(worker, node_load(table, pick_entry(worker)));
    }
}

static struct node *pick_target(struct worker *worker, const struct node *owner)
{
    struct node *target = any_held(worker);
    if (!target || target->tag == owner->tag || ledger_has(target->id, LEDGER_PERMANENT) ||
        ledger_has(owner->id, LEDGER_PERMANENT))
        return target;
    return NULL;
}

static void use_link(struct worker *worker, struct node *owner, size_t slot)
{
    struct node *target = pick_target(worker, owner);
    switch (pick(worker, 8)) {
    case 0:
        node_store(owner, slot, NULL);
        break;
    case 1:
        node_give(owner, slot, node_retain(target));
        break;
    case 2:
        hold_anywhere(worker, node_exchange(owner, slot, target));
        break;
    case 3: {
        struct node *seen = node_load(owner, slot);
        node_compare_store(owner, slot, one_in(worker, 4) ? any_held(worker) : seen, target);
        node_release(seen);
        break;
    }
    case 4:
    case 5:
        hold_anywhere(worker, node_load(owner, slot));
        break;
    default:
        node_store(owner, slot, target);
    }
}

static size_t step_random(struct worker *worker)
{
    struct node *owner = any_held(worker);
    if (!owner || owner->degree == 0 || one_in(worker, 8))
        use_table(worker);
    else
        use_link(worker, owner, pick(worker, owner->degree));
    return 1;
}

const struct shape shape_random = {"random", "mutate one shared graph at random",
                                   .prepare = prepare_random, .step = step_random};

static size_t step_tenured(struct worker *worker)
{
    struct node *node = any_held(worker);
    if (node && one_in(worker, 64))
        uk_tenure(node);
    return step_random(worker);
}

const struct shape shape_tenured = {"tenured", "as random, while nodes are being tenured",
                                    .prepare = prepare_random, .step = step_tenured};

static void prepare_permanent(struct worker *director)
{
    prepare_random(director);
    stage_make_pool(director->stage, MAX_PERMANENT);
}

/* Nodes turn permanent while in use, and ever more rarely, so that some do late in a long run. */
static size_t step_permanent(struct worker *worker)
{
    struct stage *stage = worker->stage;
    struct history *history = stage->state;
    struct node *node = any_held(worker);
    size_t count = atomic_load_explicit(&history->permanent_count, memory_order_relaxed);
    if (node && count < MAX_PERMANENT && one_in(worker, (size_t)64 << count) &&
        atomic_compare_exchange_strong(&history->permanent_count, &count, count + 1)) {
        node_make_permanent(node);
        hand_over(stage, count, node_retain(node));
    }
    if (one_in(worker, 16))
        hold_anywhere(worker, node_retain(atomic_load(&stage->pool[pick(worker, MAX_PERMANENT)])));
    return step_random(worker);
}

const struct shape shape_permanent = {"permanent", "as random, with permanent nodes among the rest",
                                      .prepare = prepare_permanent, .step = step_permanent};
