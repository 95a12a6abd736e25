/* Shapes that each aim at one race between the program and a collection. */
#include <cli.h>
#include <inttypes.h>
#include <sched.h>

#include "shapes/shapes.h"

/* Take-then-cut. A lane is root -> P -> R -> A -> B -> C, and R loses its own root. While a
 * collection looks for what still holds R and those behind it, a thread takes A through R and cuts
 * R -> A. A collector that looks at A only once frees B and C. */
enum { LANE_NODES = 6 };

/* P has a link coming in and R has links going out, so nothing shows P -> R to be acyclic. */
static void arm_lane(struct worker *worker, struct node *p, struct node *a)
{
    struct node *r = make(worker, 2);
    node_store(r, PREV, r);
    node_give(r, NEXT, a);
    node_give(p, NEXT, r);
}

static struct node *make_lane(struct worker *worker)
{
    struct node *lane = make(worker, 1), *a = make(worker, 2);
    extend(worker, a, 2, one_in(worker, 2));
    arm_lane(worker, extend(worker, lane, 1, false), a);
    return lane;
}

static void prepare_take_then_cut(struct worker *director)
{
    struct stage *stage = director->stage;
    stage_make_pool(stage, stage->size / LANE_NODES + 1);
    for (size_t i = 0; i < stage->pool_size; i++)
        hand_over(stage, i, make_lane(director));
}

static size_t step_take_then_cut(struct worker *worker)
{
    struct stage *stage = worker->stage;
    size_t place = pick(worker, stage->pool_size);
    struct node *lane = atomic_exchange(&stage->pool[place], NULL);
    if (!lane)
        lane = make_lane(worker);
    struct node *p = node_follow(lane, NEXT), *r = node_load(p, NEXT), *a = node_load(r, NEXT);
    node_store(r, NEXT, NULL);
    node_release(r);
    node_walk(a, NEXT);
    arm_lane(worker, p, a);
    hand_over(stage, place, lane);
    return 1;
}

const struct shape shape_take_then_cut = {
    "take-then-cut", "take a reference, then cut the path that led to it",
    .prepare = prepare_take_then_cut, .step = step_take_then_cut};

/* Drops rings, the last of them just before a uk_collect that other mutators compete with. */
static size_t step_collect(struct worker *worker)
{
    size_t made = 0;
    node_id last = 0;
    for (size_t wanted = 1 + pick(worker, share(worker, 1)); made < wanted;) {
        size_t length = 1 + pick(worker, 12);
        struct node *ring = make_ring(worker, length, 1);
        last = node_walk(ring, NEXT)->id;
        node_release(ring);
        made += length;
    }
    uk_collect(worker->stage->heap);
    if (ledger_alive(last))
        fail("object %" PRIx64 " was unreachable before uk_collect and survived it", last);
    return made;
}

const struct shape shape_collect = {"collect", "drop rings and call uk_collect in every mutator",
                                    .step = step_collect};

/* Readers. The table links to peekable nodes. Each leads to plain ones, in a chain or a ring, which
 * must also outlast the read section. */
enum { ENTRY_NODES = 3 };

static void replace_entry(struct worker *worker, size_t entry)
{
    struct stage *stage = worker->stage;
    struct node *first = node_new(stage->heap, &worker->book, stage->state, 1);
    struct node *last = extend(worker, first, pick(worker, 2 * ENTRY_NODES - 1), false);
    if (one_in(worker, 2))
        node_store(last, NEXT, first);
    node_give(stage->shared, entry, first);
}

static void prepare_readers(struct worker *director)
{
    struct stage *stage = director->stage;
    stage->state = allocate(1, sizeof(struct node_class));
    node_class_init(stage->state, UK_PEEKABLE, NULL);
    stage->shared = make(director, stage->size / ENTRY_NODES + 1);
    for (size_t entry = 0; entry < stage->shared->degree; entry++)
        replace_entry(director, entry);
}

/* Gives the entry every chance to die under its reader. */
static void linger(struct worker *worker, size_t entry)
{
    if (one_in(worker, 4))
        replace_entry(worker, entry);
    if (one_in(worker, 1024))
        sched_yield();
}

static size_t step_readers(struct worker *worker)
{
    struct stage *stage = worker->stage;
    size_t entry = pick(worker, stage->shared->degree);
    if (one_in(worker, 4)) {
        replace_entry(worker, entry);
        return 1;
    }
    uk_read_begin(stage->heap);
    struct node *peeked = uk_peek(&stage->shared->slots[entry].link);
    linger(worker, entry);
    node_walk(peeked, NEXT);
    struct node *kept = node_rooted(uk_try_retain(peeked));
    if (!kept && uk_peek(&stage->shared->slots[entry].link) == peeked)
        fail("uk_try_retain refused object %" PRIx64 ", which is reachable", peeked->id);
    uk_read_end(stage->heap);

    stage_count(stage, kept ? EVENT_UPGRADE : EVENT_REFUSAL);
    size_t place = pick(worker, HAND_SIZE);
    if (worker->hand[place])
        node_walk(worker->hand[place], NEXT);
    hold(worker, place, kept);
    return 1;
}

const struct shape shape_readers = {"readers",
                                    "peek and uk_try_retain in read sections while links are cut",
                                    .prepare = prepare_readers, .step = step_readers};
