/* Rings, made and dropped: of six nodes beside a live heap of `size` objects, or of
 * `size` nodes. */
#include "workloads/ring.h"
#include "workloads/tree.h"

/* For each thread. Enough for several of Boehm GC's collections beside the largest live heap. */
enum { RINGS = 4000000, NODES_IN_ALL_RINGS = 6000000 };

/* A balanced tree of exactly `nodes` nodes. */
static struct node *live_tree_new(size_t nodes)
{
    struct node *node = node_new(1);
    if (nodes > 1)
        edge_give(node, &node->left, live_tree_new(nodes / 2));
    if (nodes > 2)
        edge_give(node, &node->right, live_tree_new((nodes - 1) / 2));
    return node;
}

static size_t churn(struct worker *worker, void *live_object, size_t rings)
{
    size_t sum = 0;
    for (size_t i = 0; i < rings; i++) {
        struct node *ring = ring_new(RING_NODES);
        if (live_object)
            edge_store(ring, &ring->right, live_object);
        sum += ring_sum(ring, RING_NODES);
        ring_drop(ring, RING_NODES);
        tick(worker);
    }
    expect("the sum of the rings", sum, rings * RING_NODES);
    return rings;
}

/* The object that the rings point at has no root, and half of a live tree hangs from it. Every
 * thread's rings point at the same one. */
static void churn_beside_live_heap(struct worker *worker, bool pointing)
{
    enum { LEAST_TREE = 2 };
    size_t threads = worker->settings->threads;
    size_t nodes = scaled(worker, worker->settings->size) / threads;
    if (nodes < LEAST_TREE)
        nodes = LEAST_TREE;
    root tree = live_tree_new(nodes);
    void *live_object = share(worker, pointing ? edge_peek(&node_of(tree)->left) : NULL);
    measure(worker, churn, live_object, scaled(worker, RINGS));
    expect_objects(worker, nodes * threads);
    tree_check(worker, tree, nodes);
    tree_drop(&tree);
}

void run_rings(struct worker *worker)
{
    churn_beside_live_heap(worker, false);
}

void run_pointing_rings(struct worker *worker)
{
    churn_beside_live_heap(worker, true);
}

static size_t churn_sized(struct worker *worker, void *state, size_t rings)
{
    size_t nodes = *(size_t *)state;
    for (size_t i = 0; i < rings; i++) {
        struct node *ring = ring_new(nodes);
        expect("the sum of a ring", ring_sum(ring, nodes), nodes);
        ring_drop(ring, nodes);
        tick(worker);
    }
    return rings * nodes;
}

void run_ring_sizes(struct worker *worker)
{
    size_t nodes = scaled(worker, worker->settings->size);
    nodes += nodes == 1;
    measure(worker, churn_sized, &nodes, 1 + scaled(worker, NODES_IN_ALL_RINGS) / nodes);
}
