/* The objects of the C systems. The includer defines `edge` first. */
#ifndef BENCH_NODES_H
#define BENCH_NODES_H

typedef void *root;

struct node {
    long value;
    edge left, right;
};

struct vertex {
    long value;
    edge edges[];
};

#define node_of(held) ((struct node *)(held))

#endif
