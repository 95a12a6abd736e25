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
#define root_move(to, from) ((to) = (from))
#define cell_of(held) ((struct vertex *)(held))
#define cell_peek(from) cell_of(edge_peek(from))
#define edges_of(vertex) ((vertex)->edges)
#define CELL_STRUCT(name, count)                                                                   \
    struct name {                                                                                  \
        long value;                                                                                \
        edge edges[count];                                                                         \
    }

#endif
