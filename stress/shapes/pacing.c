/* Programs that make garbage where its collection is easily put off. */
#include <cli.h>
#include <time.h>

#include "shapes/shapes.h"

/* ---- A pipeline. Whoever drops a tree allocates far less than its maker did. ---- */

static void prepare_pipeline(struct worker *director)
{
    stage_make_pool(director->stage, director->stage->mutators);
}

static struct node *make_tree(struct worker *worker, size_t nodes)
{
    struct node *node = make(worker, 2);
    for (size_t side = 0; side < 2; side++)
        if ((nodes - side) / 2 != 0)
            node_give(node, side, make_tree(worker, (nodes - side) / 2));
    return node;
}

static size_t walk_tree(struct worker *worker, struct node *node)
{
    if (!node)
        return 0;
    if (one_in(worker, 32))
        node_release(make(worker, 0));
    return 1 + walk_tree(worker, node_follow(node, 0)) + walk_tree(worker, node_follow(node, 1));
}

/* Even mutators make trees for the odd ones. One that has no partner does both. */
static size_t step_pipeline(struct worker *worker)
{
    struct stage *stage = worker->stage;
    size_t nodes = share(worker, 3) / 3, pair = worker->index / 2;
    bool makes = worker->index % 2 == 0, alone = makes && worker->index + 1 == stage->mutators;
    if (makes)
        hand_over(stage, pair, make_tree(worker, nodes));
    if (makes && !alone)
        return nodes;
    struct node *tree = atomic_exchange(&stage->pool[pair], NULL);
    if (tree && walk_tree(worker, tree) != nodes)
        fail("a tree changed on its way between two threads");
    node_release(tree);
    return tree ? nodes : 1;
}

const struct shape shape_pipeline = {"pipeline",
                                     "make trees in one thread and drop them in another",
                                     .prepare = prepare_pipeline, .step = step_pipeline};

/* ---- Callbacks that allocate, and now and then sleep ---- */

/* A callback is given nothing but its object. */
static struct stage *current_stage;

static void destroy_busily(void *object)
{
    struct stage *stage = current_stage;
    struct node *node = object;
    ledger_destroy(node->id);
    if (node->tag != 0)
        nanosleep(&(struct timespec){.tv_nsec = (long)node->tag}, NULL);
    if (pthread_rwlock_tryrdlock(&stage->audit_lock) != 0)
        return;
    struct node *loop = node_new(stage->heap, &stage->director.book, &stage->plain, 1);
    node_store(loop, NEXT, node->id % 4 == 1 ? loop : NULL);
    node_release(loop);
    pthread_rwlock_unlock(&stage->audit_lock);
}

static void prepare_callbacks(struct worker *director)
{
    struct stage *stage = current_stage = director->stage;
    struct node_class *class = stage->state = allocate(1, sizeof *class);
    node_class_init(class, 0, NULL);
    class->types[1].destroy = destroy_busily;
}

static size_t step_callbacks(struct worker *worker)
{
    enum { SHORT_SLEEP_NS = 200000, LONG_SLEEP_NS = 80000000 };
    struct stage *stage = worker->stage;
    size_t length = share(worker, 8) / 8;
    struct node *first = NULL, *last = NULL;
    for (size_t i = 0; i < length; i++) {
        struct node *node = node_new(stage->heap, &worker->book, stage->state, 1);
        if (one_in(worker, 4096))
            node->tag = one_in(worker, 64) ? LONG_SLEEP_NS : SHORT_SLEEP_NS;
        node_give(node, NEXT, first);
        first = node;
        last = last ? last : node;
    }
    if (worker->length++ % 2 != 0) /* every other one is a ring */
        node_store(last, NEXT, first);
    node_release(first);
    return length;
}

const struct shape shape_callbacks = {"callbacks",
                                      "drop lists and rings whose destroy allocates or sleeps",
                                      .prepare = prepare_callbacks, .step = step_callbacks};

/* ---- Large buffers, on cycles and off them, beside a wheel that keeps proving alive ---- */

enum { BUFFER_SIZES = 3, SMALLEST_BUFFER = 40 << 10, LARGEST_BUFFER = 16 * SMALLEST_BUFFER };
enum { WHEEL, BUFFER, MOVES_PER_BUFFER = 64 };

static void prepare_buffers(struct worker *director)
{
    struct node_class *classes = director->stage->state = allocate(BUFFER_SIZES, sizeof *classes);
    for (size_t i = 0; i < BUFFER_SIZES; i++) {
        node_class_init(&classes[i], 0, NULL);
        classes[i].types[2].size = (size_t)SMALLEST_BUFFER << 2 * i;
    }
}

static void begin_buffers(struct worker *worker)
{
    hold(worker, WHEEL, make_ring(worker, share(worker, 2), 1));
}

static size_t step_buffers(struct worker *worker)
{
    const struct node_class *classes = worker->stage->state;
    struct node *buffer =
        node_new(worker->stage->heap, &worker->book, &classes[pick(worker, BUFFER_SIZES)], 2);
    node_store(buffer, NEXT, one_in(worker, 2) ? buffer : NULL);
    node_store(buffer, PREV, one_in(worker, 2) ? worker->hand[WHEEL] : NULL);
    hold(worker, BUFFER, buffer);
    for (size_t i = 0; i < MOVES_PER_BUFFER; i++)
        hold(worker, WHEEL, node_load(worker->hand[WHEEL], NEXT));
    return MOVES_PER_BUFFER;
}

const struct shape shape_buffers = {"buffers",
                                    "drop large buffers while a root moves round a ring",
                                    .prepare = prepare_buffers,
                                    .begin = begin_buffers,
                                    .step = step_buffers,
                                    .mutator_bytes = (size_t)2 * LARGEST_BUFFER};
