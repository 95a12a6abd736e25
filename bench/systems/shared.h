/* The operations of objects.h on std::shared_ptr. Counts change only where they have to. */
#ifndef BENCH_SHARED_H
#define BENCH_SHARED_H

#include "runner/harness.h"

#include <cstdlib>
#include <memory>

#define FREES_BY_HAND 0
#define FREES_CYCLES 0

struct vertex {
    long value;
};

using edge = std::shared_ptr<vertex>;
using root = edge;

struct node : vertex {
    explicit node(long initial) : vertex{initial} {}
    edge left, right;
};

template <size_t count> struct cell : vertex {
    explicit cell(long initial) : vertex{initial} {}
    edge edges[count];
};

#define CELL_TYPE(name, count) typedef cell<(count)> name
#define cell_new(name, value) root(std::make_shared<name>(value))
#define cell_of(held) ((held).get())
#define cell_peek(from) ((from)->get())
#define edges_of(vertex) (reinterpret_cast<edge *>((vertex) + 1))

/* std::move, without a warning where `held` is a temporary already. */
#define moved(held) static_cast<root &&>(held)

#define node_new(value) root(std::make_shared<struct node>(value))
#define record_new(value) node_new(value)
#define node_of(held) static_cast<struct node *>((held).get())
#define node_free(node) ((void)(node))
#define root_move(to, from) ((to) = moved(from))
#define root_drop(held) ((held).reset())
#define edge_peek(from) node_of(*(from))
#define edge_hold(from) (*(from))
#define edge_store(owner, to, held) ((void)(owner), *(to) = (held))
#define edge_give(owner, to, held) edge_store(owner, to, moved(held))
#define edge_copy(owner, to, from) edge_store(owner, to, *(from))
#define edge_clear(owner, to) ((to)->reset())
#define edge_publish(owner, to, held) std::atomic_store(to, moved(held))
#define edge_read(from) std::atomic_load(from)
#define edge_load(owner, from) edge_read(from)
#define read_begin() ((void)0)
#define read_end() ((void)0)
#define roots_new(count) (new root[count])
#define roots_free(roots) (delete[](roots))
#define numbers_new(count) (new double[count])
#define numbers_free(numbers) (delete[](numbers))

#endif
