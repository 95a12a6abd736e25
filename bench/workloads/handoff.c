/* Objects made in one thread and dropped in another. The threads stand in a circle; each makes
 * small trees for the next, and checks and drops those of the one before. */
#include "workloads/tree.h"

#include <sched.h>

enum { PARCELS = 10000, PARCEL_TREES = 64, PARCEL_TREE_NODES = 7, QUEUE_PARCELS = 16 };

/* One producer and one consumer. Whole parcels keep the queue's own cost small. */
struct queue {
    root *slots;
    size_t sent;
    char apart[128]; /* the two counts have different writers */
    size_t received;
    char apart_from_next[128];
};

static root *parcel_at(const struct queue *queue, size_t position)
{
    return &queue->slots[position % QUEUE_PARCELS * PARCEL_TREES];
}

static bool send_parcel(struct worker *worker, struct queue *queue)
{
    if (queue->sent - __atomic_load_n(&queue->received, __ATOMIC_SEQ_CST) == QUEUE_PARCELS)
        return false;
    root *parcel = parcel_at(queue, queue->sent);
    for (size_t i = 0; i < PARCEL_TREES; i++) {
        parcel[i] = tree_new(worker, PARCEL_TREE_NODES);
        tick(worker);
    }
    __atomic_fetch_add(&queue->sent, 1, __ATOMIC_SEQ_CST);
    return true;
}

static bool receive_parcel(struct worker *worker, struct queue *queue)
{
    if (__atomic_load_n(&queue->sent, __ATOMIC_SEQ_CST) == queue->received)
        return false;
    root *parcel = parcel_at(queue, queue->received);
    for (size_t i = 0; i < PARCEL_TREES; i++) {
        tree_check(worker, node_of(parcel[i]), PARCEL_TREE_NODES);
        tree_drop(&parcel[i]);
        tick(worker);
    }
    __atomic_fetch_add(&queue->received, 1, __ATOMIC_SEQ_CST);
    return true;
}

static size_t handoff_pass(struct worker *worker, void *state, size_t parcels)
{
    struct queue *queues = (struct queue *)state;
    struct queue *in = &queues[worker->index];
    struct queue *out = &queues[(worker->index + 1) % worker->settings->threads];
    for (size_t sent = 0, received = 0; sent < parcels || received < parcels;) {
        size_t before = sent + received;
        sent += sent < parcels && send_parcel(worker, out);
        received += received < parcels && receive_parcel(worker, in);
        if (sent + received == before) {
            sched_yield();
            tick(worker); /* waiting for a neighbour is not a pause */
        }
    }
    return parcels * PARCEL_TREES * PARCEL_TREE_NODES;
}

void run_handoff(struct worker *worker)
{
    void *mine = worker->index ? NULL : allocate(worker->settings->threads, sizeof(struct queue));
    struct queue *queues = (struct queue *)share(worker, mine);
    root *slots = roots_new((size_t)QUEUE_PARCELS * PARCEL_TREES);
    queues[worker->index].slots = slots;
    measure(worker, handoff_pass, queues, scaled(worker, PARCELS));
    roots_free(slots);
    free(mine);
}
