/* Rings and chains of finalizable nodes. The first node of each has a weak reference to itself, and
 * its finalizer may revive it or make more garbage. Mutators pick up the revived. */
#include <cli.h>
#include <inttypes.h>

#include "shapes/shapes.h"

enum { GROUP_NODES = 3 };

/* A finalizer is given nothing but its object. */
static struct stage *current_stage;

static void expect_truly_dead(struct node *first)
{
    uk_weak *weak = (uk_weak *)first->tag;
    if (ledger_rooted(first->id))
        fail("object %" PRIx64 " was finalized while it had a root", first->id);
    if (uk_weak_get(weak))
        fail("a weak reference to object %" PRIx64 " still worked in its finalizer", first->id);
    uk_weak_free(weak);
}

static void change_heap(struct stage *stage, struct node *first)
{
    /* The finalizer's thread has no worker, so the id's index and generation serve as dice. */
    uint64_t dice = (first->id >> 32) + (first->id >> 1);
    if (dice % 4 == 0) {
        hand_over(stage, dice / 4 % stage->pool_size, node_retain(first));
        stage_count(stage, EVENT_REVIVAL);
    } else if (dice % 4 == 1) {
        struct node *loop = node_new(stage->heap, &stage->director.book, &stage->plain, 1);
        node_store(loop, NEXT, loop);
        node_release(loop);
    }
}

static void finalize(void *object)
{
    struct stage *stage = current_stage;
    struct node *node = object;
    if (ledger_set(node->id, LEDGER_FINALIZED))
        fail("object %" PRIx64 " was finalized twice", node->id);
    if (node->tag) {
        expect_truly_dead(node);
        if (pthread_rwlock_tryrdlock(&stage->audit_lock) == 0) {
            change_heap(stage, node);
            pthread_rwlock_unlock(&stage->audit_lock);
        }
    }
    node_walk(node, NEXT);
}

static void prepare_finalizers(struct worker *director)
{
    struct stage *stage = current_stage = director->stage;
    stage->state = allocate(1, sizeof(struct node_class));
    node_class_init(stage->state, 0, finalize);
    stage_make_pool(stage, stage->size / GROUP_NODES + 1);
}

static struct node *make_group(struct worker *worker)
{
    struct stage *stage = worker->stage;
    struct node *first = node_new(stage->heap, &worker->book, stage->state, 1), *last = first;
    first->tag = (uintptr_t)uk_weak_new(first);
    if (!first->tag)
        give_up("%s", uk_error());
    for (size_t more = pick(worker, 2 * GROUP_NODES - 1); more > 0; more--) {
        struct node *node = node_new(stage->heap, &worker->book,
                                     one_in(worker, 2) ? stage->state : &stage->plain, 1);
        node_give(last, NEXT, node);
        last = node;
    }
    if (!one_in(worker, 4))
        node_store(last, NEXT, first);
    return first;
}

static size_t step_finalizers(struct worker *worker)
{
    struct stage *stage = worker->stage;
    struct node *old =
        atomic_exchange(&stage->pool[pick(worker, stage->pool_size)], make_group(worker));
    if (old)
        node_walk(old, NEXT);
    node_release(old);
    if (one_in(worker, 256))
        uk_run_finalizers(stage->heap);
    return 1;
}

const struct shape shape_finalizers = {"finalizers",
                                       "drop groups whose finalizers revive them or allocate",
                                       .prepare = prepare_finalizers, .step = step_finalizers};
