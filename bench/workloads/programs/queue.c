/* A linked queue of records for each thread. A record has its name before it joins the queue. */
#include "workloads/programs/program.h"

enum { QUEUE_RECORDS = 10000, QUEUE_STEPS = 3000000, RECORDS_A_STEP = 8 };

CELL_TYPE(record_name, 2);

/* `left` is a record's name, and `right` the next record. */
struct record_queue {
    struct node *ends; /* `left` is the oldest record, and `right` the newest */
    long added, removed;
};

static void queue_add(struct record_queue *queue)
{
    struct node *ends = queue->ends, *last = edge_peek(&ends->right);
    root record = node_new(queue->added);
    edge_give(node_of(record), &node_of(record)->left, cell_new(record_name, queue->added));
    queue->added++;
    if (last)
        edge_store(last, &last->right, record);
    else
        edge_store(ends, &ends->left, record);
    edge_give(ends, &ends->right, record);
}

static void queue_remove(struct record_queue *queue)
{
    root held = edge_hold(&queue->ends->left);
    struct node *first = node_of(held);
    if (!first || cell_peek(&first->left)->value != queue->removed++)
        fail("wrong result: record %ld is out of order", queue->removed);
    edge_copy(queue->ends, &queue->ends->left, &first->right);
    edge_clear(first, &first->right); /* or one stale pointer would keep all that come after */
    root_drop(held);
}

static size_t queue_pass(struct worker *worker, void *state, size_t steps)
{
    for (size_t i = 0; i < steps; i++) {
        queue_add((struct record_queue *)state);
        queue_remove((struct record_queue *)state);
        if (i % RECORDS_A_STEP == 0)
            tick(worker);
    }
    return steps;
}

void run_queue(struct worker *worker)
{
    root ends = node_new(0);
    struct record_queue queue = {node_of(ends), 0, 0};
    size_t records = scaled(worker, QUEUE_RECORDS);
    for (size_t i = 0; i < records; i++)
        queue_add(&queue);
    measure(worker, queue_pass, &queue, scaled(worker, QUEUE_STEPS));
    expect_objects(worker, (1 + 2 * records) * worker->settings->threads);
    for (size_t i = 0; i < records; i++) /* or shared_ptr would free them by recursion */
        queue_remove(&queue);
    root_drop(ends);
}
