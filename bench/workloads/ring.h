/* Rings, linked through `left`, in which every node has the value 1. */
#ifndef BENCH_RING_H
#define BENCH_RING_H

#include "workloads/workloads.h"

enum { RING_NODES = 6 };

static inline struct node *ring_new(size_t nodes)
{
    struct node *first = node_new(1), *last = first;
    for (size_t i = 1; i < nodes; i++) {
        struct node *next = node_new(1);
        edge_give(last, &last->left, next);
        last = next; /* `first` keeps it reachable */
    }
    edge_store(last, &last->left, first);
    return first;
}

/* Takes `nodes` hops. Returns the sum of the values, or 0 if that does not lead back. */
static inline size_t ring_sum(const struct node *first, size_t nodes)
{
    size_t sum = 0;
    const struct node *node = first;
    for (size_t i = 0; i < nodes && node; i++) {
        sum += (size_t)node->value;
        node = edge_peek(&node->left);
    }
    return node == first ? sum : 0;
}

static inline void ring_drop(struct node *node, size_t nodes)
{
    root_drop(node);
    for (size_t i = 0; FREES_BY_HAND && i < nodes && node; i++) {
        struct node *next = edge_peek(&node->left);
        node_free(node);
        node = next;
    }
}

#endif
