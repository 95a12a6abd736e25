/* Balanced binary trees in which every node has the value 1. */
#ifndef BENCH_TREE_H
#define BENCH_TREE_H

#include "workloads/workloads.h"

/* Making or walking a subtree of this many nodes is one step for the pause pass. */
enum { STEP_NODES = 31 };

static inline size_t tree_nodes(unsigned depth)
{
    return ((size_t)2 << depth) - 1;
}

/* A full tree, children first. */
static inline root tree_new(struct worker *worker, size_t nodes)
{
    if (nodes == 1)
        return node_new(1);
    root left = tree_new(worker, nodes / 2);
    root right = tree_new(worker, nodes / 2);
    root parent = node_new(1);
    edge_give(node_of(parent), &node_of(parent)->left, left);
    edge_give(node_of(parent), &node_of(parent)->right, right);
    if (nodes == STEP_NODES)
        tick(worker);
    return parent;
}

/* `nodes` only places the steps; the walk follows the links that are there. */
static inline size_t tree_sum(struct worker *worker, const struct node *node, size_t nodes)
{
    size_t sum = (size_t)node->value;
    const struct node *left = edge_peek(&node->left), *right = edge_peek(&node->right);
    if (left)
        sum += tree_sum(worker, left, nodes / 2);
    if (right)
        sum += tree_sum(worker, right, nodes / 2);
    if (nodes == STEP_NODES)
        tick(worker);
    return sum;
}

static inline void tree_check(struct worker *worker, const struct node *node, size_t nodes)
{
    expect("the sum of a tree", tree_sum(worker, node, nodes), nodes);
}

static inline void tree_free(struct node *node)
{
    if (edge_peek(&node->left))
        tree_free(edge_peek(&node->left));
    if (edge_peek(&node->right))
        tree_free(edge_peek(&node->right));
    node_free(node);
}

static inline void tree_drop(root *tree)
{
    if (FREES_BY_HAND)
        tree_free(node_of(*tree));
    root_drop(*tree);
    *tree = NULL; /* or a conservative collector would keep it */
}

#endif
