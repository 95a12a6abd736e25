/* The shapes of Krishnan's "Toward Scalable, Concurrent, Parallel Garbage Collection", section 3.
 * A structure is walked just before it is dropped, so that the oracle sees all of it intact. */
#include <cli.h>

#include "shapes/shapes.h"

enum { HEXAGON = 6 };

static size_t step_cycle(struct worker *worker)
{
    size_t length = share(worker, 1);
    struct node *ring = make_ring(worker, length, 1);
    node_walk(ring, NEXT);
    node_release(ring);
    return length;
}

const struct shape shape_cycle = {"cycle", "build a simple cycle and drop it", .step = step_cycle};

static size_t step_doubly_linked(struct worker *worker)
{
    size_t length = share(worker, 2);
    struct node *head = make(worker, 2);
    node_walk(extend(worker, head, length - 1, true), PREV);
    node_release(head);
    return length;
}

const struct shape shape_doubly_linked = {"doubly-linked", "build a doubly linked list and drop it",
                                          .step = step_doubly_linked};

static void begin_rebalance(struct worker *worker)
{
    worker->nodes = allocate(1, sizeof(struct node *));
    hold(worker, 0, make(worker, 2));
    worker->nodes[0] = extend(worker, worker->hand[0], share(worker, 2) - 1, true);
}

/* After each move, every strong link points the wrong way. */
static size_t step_rebalance(struct worker *worker)
{
    struct node *far_end = worker->nodes[0];
    worker->nodes[0] = worker->hand[0];
    hold(worker, 0, node_retain(far_end));
    return 1;
}

const struct shape shape_rebalance = {"rebalance",
                                      "move a doubly linked list's only root from end to end",
                                      .begin = begin_rebalance, .step = step_rebalance};

/* Leaves the structure with no roots but the mutators', spaced evenly along it. */
static void spread_mutators(struct worker *director, struct node *first)
{
    struct stage *stage = director->stage;
    struct node *node = first;
    for (unsigned i = 0; i < stage->mutators; i++) {
        hold(&stage->workers[i], 0, node_retain(node));
        for (size_t gap = stage->size / stage->mutators; gap > 0 && node; gap--)
            node = node_follow(node, NEXT);
    }
    node_release(first);
}

static void prepare_wheel(struct worker *director)
{
    spread_mutators(director, make_ring(director, director->stage->size, 1));
}

static size_t step_wheel(struct worker *worker)
{
    hold(worker, 0, node_load(worker->hand[0], NEXT));
    return 1;
}

const struct shape shape_wheel = {"wheel", "move roots round one shared cycle",
                                  .prepare = prepare_wheel, .step = step_wheel};

static void prepare_shifting_root(struct worker *director)
{
    struct node *head = make(director, 2);
    extend(director, head, director->stage->size - 1, true);
    spread_mutators(director, head);
}

static size_t step_shifting_root(struct worker *worker)
{
    struct node *neighbour = node_load(worker->hand[0], worker->backwards ? PREV : NEXT);
    if (neighbour)
        hold(worker, 0, neighbour);
    else
        worker->backwards = !worker->backwards;
    return 1;
}

const struct shape shape_shifting_root = {
    "shifting-root", "move roots up and down one shared doubly linked list",
    .prepare = prepare_shifting_root, .step = step_shifting_root};

static void prepare_pool(struct worker *director)
{
    stage_make_pool(director->stage, director->stage->mutators);
}

/* Several threads come to drop the roots of one structure, so their collections meet. */
static void hand_over_nodes(struct worker *worker)
{
    for (size_t i = 0; i < worker->length; i++)
        hand_over(worker->stage, pick(worker, worker->stage->pool_size), worker->nodes[i]);
}

static void begin_clique(struct worker *worker)
{
    size_t links = share(worker, 4);
    while ((worker->length + 1) * (worker->length + 1) <= links)
        worker->length++;
    worker->nodes = allocate(worker->length, sizeof(struct node *));
}

static size_t step_clique(struct worker *worker)
{
    size_t order = worker->length;
    for (size_t i = 0; i < order; i++)
        worker->nodes[i] = make(worker, order);
    for (size_t from = 0; from < order; from++)
        for (size_t to = 0; to < order; to++)
            node_store(worker->nodes[from], to, worker->nodes[to]);
    hand_over_nodes(worker);
    return order * order;
}

const struct shape shape_clique = {"clique", "build a clique and drop it; its size is in links",
                                   .prepare = prepare_pool, .begin = begin_clique,
                                   .step = step_clique};

static void begin_rings(struct worker *worker)
{
    worker->length = share(worker, HEXAGON) / HEXAGON;
    worker->nodes = allocate(worker->length, sizeof(struct node *));
}

static size_t step_rings(struct worker *worker)
{
    for (size_t i = 0; i < worker->length; i++)
        worker->nodes[i] = make_ring(worker, HEXAGON, 1);
    for (size_t i = 0; i < worker->length; i++) {
        node_walk(worker->nodes[i], NEXT);
        node_release(worker->nodes[i]);
    }
    return worker->length * HEXAGON;
}

const struct shape shape_rings = {"rings", "build separate hexagonal rings and drop them",
                                  .begin = begin_rings, .step = step_rings};

static struct node *opposite_corner(struct node *corner)
{
    for (int i = 0; i < HEXAGON / 2; i++)
        corner = node_follow(corner, NEXT);
    return corner;
}

static size_t step_chained_rings(struct worker *worker)
{
    enum { BOND = 1 };
    for (size_t i = 0; i < worker->length; i++) {
        worker->nodes[i] = make_ring(worker, HEXAGON, 2);
        if (i > 0) {
            struct node *corner = opposite_corner(worker->nodes[i - 1]);
            node_store(corner, BOND, worker->nodes[i]);
            node_store(worker->nodes[i], BOND, corner);
        }
    }
    hand_over_nodes(worker);
    return worker->length * HEXAGON;
}

const struct shape shape_chained_rings = {
    "chained-rings", "build a chain of hexagonal rings; several threads drop its roots",
    .prepare = prepare_pool, .begin = begin_rings, .step = step_chained_rings};
