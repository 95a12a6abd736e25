/* Binary trees, after the Computer Language Benchmarks Game, and GCBench, after Ellis, Kovac and
 * Boehm. Every thread runs the whole benchmark. */
#include "workloads/tree.h"

enum {
    LEAST_DEPTH = 4,
    TREES_DEPTH = 18,
    GCBENCH_DEPTH = 16,
    GCBENCH_NUMBERS = 500000,
    WHOLE = 4 /* the steps of a whole run; fewer make fewer short-lived trees */
};

static unsigned scaled_depth(const struct worker *worker, unsigned depth)
{
    size_t nodes = scaled(worker, tree_nodes(depth));
    while (depth > LEAST_DEPTH && tree_nodes(depth) > nodes)
        depth--;
    return depth;
}

static size_t make_check_and_drop(struct worker *worker, size_t nodes)
{
    root tree = tree_new(worker, nodes);
    tree_check(worker, node_of(tree), nodes);
    tree_drop(&tree);
    return nodes;
}

static size_t trees_pass(struct worker *worker, void *state, size_t steps)
{
    (void)state;
    unsigned most = scaled_depth(worker, TREES_DEPTH);
    size_t nodes = make_check_and_drop(worker, tree_nodes(most + 1));
    root long_lived = tree_new(worker, tree_nodes(most));
    for (unsigned depth = LEAST_DEPTH; depth <= most; depth += 2) {
        size_t trees = ((size_t)1 << (most - depth + LEAST_DEPTH)) * steps / WHOLE;
        for (size_t i = 0; i < trees; i++)
            nodes += make_check_and_drop(worker, tree_nodes(depth));
    }
    tree_check(worker, node_of(long_lived), tree_nodes(most));
    tree_drop(&long_lived);
    return nodes + tree_nodes(most);
}

void run_trees(struct worker *worker)
{
    measure(worker, trees_pass, NULL, WHOLE);
}

static void populate(struct worker *worker, struct node *node, size_t nodes)
{
    if (nodes == 1)
        return;
    edge_give(node, &node->left, node_new(1));
    edge_give(node, &node->right, node_new(1));
    populate(worker, edge_peek(&node->left), nodes / 2);
    populate(worker, edge_peek(&node->right), nodes / 2);
    if (nodes == STEP_NODES)
        tick(worker);
}

static root tree_new_top_down(struct worker *worker, size_t nodes)
{
    root tree = node_new(1);
    populate(worker, node_of(tree), nodes);
    return tree;
}

/* GCBench does not walk its short-lived trees, so only the first of each kind is checked. */
static size_t construct(struct worker *worker, root (*make)(struct worker *, size_t), size_t nodes,
                        size_t trees)
{
    for (size_t i = 0; i < trees; i++) {
        root tree = make(worker, nodes);
        if (i == 0)
            tree_check(worker, node_of(tree), nodes);
        tree_drop(&tree);
    }
    return nodes * trees;
}

static double *reciprocals_new(struct worker *worker, size_t count)
{
    double *numbers = numbers_new(2 * count);
    for (size_t i = 0; i < count; i++) {
        numbers[i] = 1.0 / (double)(i + 1);
        if (i % 256 == 0)
            tick(worker);
    }
    return numbers;
}

static size_t gcbench_pass(struct worker *worker, void *state, size_t steps)
{
    (void)state;
    unsigned most = scaled_depth(worker, GCBENCH_DEPTH);
    size_t stretch = tree_nodes(most + 2), filled = scaled(worker, GCBENCH_NUMBERS / 2);
    size_t nodes = construct(worker, tree_new, stretch, 1);
    root long_lived = tree_new_top_down(worker, tree_nodes(most));
    double *numbers = reciprocals_new(worker, filled);
    for (unsigned depth = LEAST_DEPTH; depth <= most; depth += 2) {
        size_t trees = 2 * stretch / tree_nodes(depth) * steps / WHOLE;
        nodes += construct(worker, tree_new_top_down, tree_nodes(depth), trees);
        nodes += construct(worker, tree_new, tree_nodes(depth), trees);
    }
    tree_check(worker, node_of(long_lived), tree_nodes(most));
    expect("the array's integrity", numbers[filled - 1] == 1.0 / (double)filled, true);
    numbers_free(numbers);
    tree_drop(&long_lived);
    return nodes + tree_nodes(most);
}

void run_gcbench(struct worker *worker)
{
    measure(worker, gcbench_pass, NULL, WHOLE);
}
