/* The operations of objects.h on plain pointers, from Boehm GC or from malloc. */
#ifndef BENCH_RAW_H
#define BENCH_RAW_H

#include "runner/harness.h"

#include <stdlib.h>
#include <string.h>

#ifdef BENCH_BOEHM
#include <gc.h>
#define FREES_BY_HAND 0
#define FREES_CYCLES 1
#define raw_new(size) GC_MALLOC(size)
#define node_free(node) ((void)(node))
#define roots_new(count) ((root *)made(GC_MALLOC_UNCOLLECTABLE((count) * sizeof(root))))
#define roots_free(roots) GC_FREE(roots)
#define numbers_new(count) ((double *)made(GC_MALLOC_ATOMIC((count) * sizeof(double))))
#else
#define FREES_BY_HAND 1
#define FREES_CYCLES 0
#define raw_new(size) malloc(size)
#define node_free(node) free(node)
#define roots_new(count) ((root *)allocate(count, sizeof(root)))
#define roots_free(roots) free(roots)
#define numbers_new(count) ((double *)made(malloc((count) * sizeof(double))))
#endif

typedef void *edge;
#include "systems/nodes.h"

static inline void *made(void *object)
{
    if (!object)
        fail("out of memory");
    return object;
}

static inline root node_new(long value)
{
    struct node *node = made(raw_new(sizeof *node));
    node->value = value;
    if (FREES_BY_HAND) /* Boehm GC has zeroed it */
        node->left = node->right = NULL;
    return node;
}

/* The caller sets every edge. */
static inline root vertex_new(size_t edges)
{
    struct vertex *vertex = made(raw_new(sizeof *vertex + edges * sizeof(edge)));
    vertex->value = 0;
    return vertex;
}

#ifdef BENCH_BOEHM
static inline root cell_of_size(size_t size, long value)
{
    struct vertex *vertex = made(raw_new(size));
    vertex->value = value;
    return vertex;
}

#define CELL_TYPE(name, count) CELL_STRUCT(name, count)
#define cell_new(name, value) cell_of_size(sizeof(struct name), value)
#endif

#define record_new(value) node_new(value)
#define root_drop(held) ((void)(held))
#define edge_peek(from) node_of(*(from))
#define edge_hold(from) (*(from))
#define edge_store(owner, to, held) ((void)(owner), *(to) = (held))
#define edge_give(owner, to, held) edge_store(owner, to, held)
#define edge_copy(owner, to, from) edge_store(owner, to, *(from))
#define edge_clear(owner, to) edge_store(owner, to, NULL)
/* The release in edge_publish pairs with the acquire in edge_read, and publishes the target. */
#define edge_publish(owner, to, held) __atomic_store_n(to, held, __ATOMIC_RELEASE)
#define edge_read(from) __atomic_load_n(from, __ATOMIC_ACQUIRE)
#define edge_load(owner, from) edge_read(from)
#define read_begin() ((void)0)
#define read_end() ((void)0)
#define numbers_free(numbers) node_free(numbers)

#endif
