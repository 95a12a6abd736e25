/* The operations of objects.h on unknot. No type is declared UK_ACYCLIC. */
#ifndef BENCH_COUNTED_H
#define BENCH_COUNTED_H

#include "runner/harness.h"

#include <stdlib.h>
#include <unknot.h>

#define FREES_BY_HAND 0
#define FREES_CYCLES 1

typedef uk_link edge;
#include "systems/nodes.h"

extern uk_heap *heap;
extern const uk_type node_type, record_type, vertex_type, numbers_type;

static inline void *made(void *object)
{
    if (!object)
        fail("%s", uk_error());
    return object;
}

static inline root node_of_type(const uk_type *type, long value)
{
    struct node *node = made(uk_new(heap, type));
    node->value = value;
    return node;
}

static inline root vertex_new(size_t edges)
{
    return made(uk_new_sized(heap, &vertex_type, sizeof(struct vertex) + edges * sizeof(edge)));
}

static inline root cell_of_type(const uk_type *type, long value)
{
    struct vertex *vertex = made(uk_new(heap, type));
    vertex->value = value;
    return vertex;
}

#define CELL_TYPE(name, count)                                                                     \
    CELL_STRUCT(name, count);                                                                      \
    static const uk_type name##_type = {UK_LAYOUT(struct name, edges)}
#define cell_new(name, value) cell_of_type(&name##_type, value)
#define node_new(value) node_of_type(&node_type, value)
#define record_new(value) node_of_type(&record_type, value)
#define node_free(node) ((void)(node))
#define root_drop(held) uk_release(held)
#define edge_peek(from) node_of(uk_peek(from))
#define edge_hold(from) uk_retain(uk_peek(from))
#define edge_store(owner, to, held) uk_store(owner, to, held)
#define edge_give(owner, to, held) uk_give(owner, to, held)
#define edge_copy(owner, to, from) uk_store(owner, to, uk_peek(from))
#define edge_clear(owner, to) uk_store(owner, to, NULL)
#define edge_publish(owner, to, held) uk_give(owner, to, held)
#define edge_load(owner, from) uk_load(owner, from)
#define edge_read(from) uk_peek(from)
#define read_begin() uk_read_begin(heap)
#define read_end() uk_read_end(heap)
#define roots_new(count) ((root *)allocate(count, sizeof(root)))
#define roots_free(roots) free(roots)
#define numbers_new(count)                                                                         \
    ((double *)made(uk_new_sized(heap, &numbers_type, (count) * sizeof(double))))
#define numbers_free(numbers) uk_release(numbers)

#endif
