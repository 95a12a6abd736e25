/* Figures 6 to 8 of Krishnan's paper: the time to free one structure of `size` objects. It is built
 * and held by roots before the clock starts. */
#include "workloads/ring.h"

/* Small structures are freed again and again, until this many objects have been timed. */
enum { LEAST_TIMED = 2000000, MOST_WARM_UP = 1000000 };

struct shape {
    root *roots;
    size_t root_count, objects;
    size_t units; /* what the time is divided by */
};

typedef struct shape shape_builder(size_t size);

static struct shape shape_new(size_t root_count, size_t objects)
{
    return (struct shape){roots_new(root_count), root_count, objects, objects};
}

static struct shape build_cycle(size_t size)
{
    struct shape shape = shape_new(1, size);
    shape.roots[0] = ring_new(size);
    return shape;
}

static struct shape build_list(size_t size)
{
    struct shape shape = shape_new(1, size);
    struct node *last = shape.roots[0] = node_new(1);
    for (size_t i = 1; i < size; i++) {
        struct node *next = node_new(1);
        edge_store(next, &next->left, last);
        edge_give(last, &last->right, next);
        last = next;
    }
    return shape;
}

/* A clique's work goes with its links, so those are what `size` counts. */
static struct shape build_clique(size_t size)
{
    size_t members = 2;
    while (members * (members - 1) < size)
        members++;
    struct shape shape = shape_new(members, members);
    for (size_t i = 0; i < members; i++)
        shape.roots[i] = vertex_new(members - 1);
    for (size_t i = 0; i < members; i++) {
        struct vertex *vertex = shape.roots[i];
        for (size_t j = 0; j < members - 1; j++)
            edge_store(vertex, &vertex->edges[j], shape.roots[j + (j >= i)]);
    }
    shape.units = members * (members - 1);
    return shape;
}

static struct shape build_separate_rings(size_t size)
{
    size_t rings = (size + RING_NODES - 1) / RING_NODES;
    struct shape shape = shape_new(rings, rings * RING_NODES);
    for (size_t i = 0; i < rings; i++)
        shape.roots[i] = ring_new(RING_NODES);
    return shape;
}

/* Neighbours are linked both ways, so no ring can go before the last root has. */
static struct shape build_chained_rings(size_t size)
{
    struct shape shape = build_separate_rings(size);
    for (size_t i = 1; i < shape.root_count; i++) {
        struct node *exit = edge_peek(&node_of(shape.roots[i - 1])->left), *entry = shape.roots[i];
        edge_store(exit, &exit->right, entry);
        edge_store(entry, &entry->right, exit);
    }
    return shape;
}

/* One cycle through all objects, and from each a second link to a random one. */
static struct shape build_random_graph(size_t size)
{
    struct shape shape = build_cycle(size);
    struct node *node = shape.roots[0];
    void **nodes = allocate(size, sizeof *nodes);
    for (size_t i = 0; i < size; i++, node = edge_peek(&node->left))
        nodes[i] = node;
    for (size_t i = 0; i < size; i++)
        edge_store(nodes[i], &node_of(nodes[i])->right, nodes[pick(i, size)]);
    free(nodes);
    return shape;
}

static size_t free_once(struct worker *worker, shape_builder *build, size_t size, bool timed)
{
    struct shape shape = build(size);
    expect_objects(worker, shape.objects);
    if (timed)
        timing_begin(worker);
    for (size_t i = 0; i < shape.root_count; i++)
        root_drop(shape.roots[i]);
    if (timed)
        timing_end(worker, shape.units);
    expect_objects(worker, 0);
    roots_free(shape.roots);
    return shape.units;
}

static void time_shape(struct worker *worker, shape_builder *build)
{
    if (worker->settings->threads != 1)
        fail("the shapes take one mutator");
    size_t size = scaled(worker, worker->settings->size), most = scaled(worker, MOST_WARM_UP);
    free_once(worker, build, size < most ? size : most, false);
    for (size_t timed = 0; timed < scaled(worker, LEAST_TIMED);)
        timed += free_once(worker, build, size, true);
    report_peak_memory();
}

void run_cycle(struct worker *worker)
{
    time_shape(worker, build_cycle);
}

void run_list(struct worker *worker)
{
    time_shape(worker, build_list);
}

void run_clique(struct worker *worker)
{
    time_shape(worker, build_clique);
}

void run_separate_rings(struct worker *worker)
{
    time_shape(worker, build_separate_rings);
}

void run_chained_rings(struct worker *worker)
{
    time_shape(worker, build_chained_rings);
}

void run_random_graph(struct worker *worker)
{
    time_shape(worker, build_random_graph);
}
