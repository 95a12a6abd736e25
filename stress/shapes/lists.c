/* Everyday list patterns, on which a collector that looks at every candidate at once is quadratic.
 * Each mutator has a list of its own. Nodes of degree two are doubly linked. */
#include <cli.h>

#include "shapes/shapes.h"

enum { HEAD, TAIL };

static void join(struct node *before, struct node *after)
{
    node_store(before, NEXT, after);
    if (after->degree > PREV)
        node_store(after, PREV, before);
}

static void drop_if_full(struct worker *worker)
{
    if (++worker->length < share(worker, 2))
        return;
    node_walk(worker->hand[HEAD], NEXT);
    hold(worker, HEAD, NULL);
    hold(worker, TAIL, NULL);
    worker->length = 0;
}

static size_t prepend(struct worker *worker, size_t degree)
{
    struct node *node = make(worker, degree);
    if (worker->hand[HEAD])
        join(node, worker->hand[HEAD]);
    hold(worker, HEAD, node);
    drop_if_full(worker);
    return 1;
}

static size_t append(struct worker *worker, size_t degree)
{
    struct node *node = make(worker, degree);
    if (worker->hand[TAIL])
        join(worker->hand[TAIL], node);
    else
        hold(worker, HEAD, node_retain(node));
    hold(worker, TAIL, node);
    drop_if_full(worker);
    return 1;
}

/* The queue is an object that links to both ends. */
static void begin_queue_of(struct worker *worker, size_t degree)
{
    struct node *queue = make(worker, 2), *head = make(worker, degree);
    node_give(queue, HEAD, head);
    node_store(queue, TAIL, extend(worker, head, share(worker, 1) - 1, degree > PREV));
    hold(worker, 0, queue);
}

static size_t step_queue(struct worker *worker)
{
    struct node *queue = worker->hand[0], *tail = node_follow(queue, TAIL);
    struct node *node = make(worker, tail->degree);
    join(tail, node);
    node_give(queue, TAIL, node);

    struct node *second = node_follow(node_follow(queue, HEAD), NEXT);
    node_store(queue, HEAD, second);
    if (second->degree > PREV)
        node_store(second, PREV, NULL);
    return 1;
}

/* A circular list round a sentinel. `nodes` stands for the cache's index. */
static void begin_lru(struct worker *worker)
{
    struct node *sentinel = make(worker, 2), *node = sentinel;
    worker->length = share(worker, 2);
    join(extend(worker, sentinel, worker->length, true), sentinel);
    worker->nodes = allocate(worker->length, sizeof(struct node *));
    for (size_t i = 0; i < worker->length; i++)
        worker->nodes[i] = node = node_follow(node, NEXT);
    hold(worker, 0, sentinel);
}

static size_t step_lru(struct worker *worker)
{
    struct node *sentinel = worker->hand[0];
    struct node *node = node_retain(worker->nodes[pick(worker, worker->length)]);
    join(node_follow(node, PREV), node_follow(node, NEXT));
    join(node, node_follow(sentinel, NEXT));
    join(sentinel, node);
    node_release(node);
    return 1;
}

static size_t step_prepend(struct worker *worker)
{
    return prepend(worker, 1);
}

static size_t step_prepend_doubly(struct worker *worker)
{
    return prepend(worker, 2);
}

static size_t step_append(struct worker *worker)
{
    return append(worker, 1);
}

static size_t step_append_doubly(struct worker *worker)
{
    return append(worker, 2);
}

static void begin_queue(struct worker *worker)
{
    begin_queue_of(worker, 1);
}

static void begin_queue_doubly(struct worker *worker)
{
    begin_queue_of(worker, 2);
}

const struct shape shape_prepend = {"prepend", "grow a singly linked list at its head",
                                    .step = step_prepend};
const struct shape shape_append = {"append", "grow a singly linked list at its tail",
                                   .step = step_append};
const struct shape shape_queue = {"queue", "push and pop a singly linked queue",
                                  .begin = begin_queue, .step = step_queue};
const struct shape shape_prepend_doubly = {
    "prepend-doubly", "grow a doubly linked list at its head", .step = step_prepend_doubly};
const struct shape shape_append_doubly = {"append-doubly", "grow a doubly linked list at its tail",
                                          .step = step_append_doubly};
const struct shape shape_queue_doubly = {"queue-doubly", "push and pop a doubly linked queue",
                                         .begin = begin_queue_doubly, .step = step_queue};
const struct shape shape_lru = {"lru", "move random nodes of a doubly linked list to its front",
                                .begin = begin_lru, .step = step_lru};
