/* Weak references to rings and chains that are dying. Watches pass between the mutators, so that
 * one thread upgrades while another collects. */
#include <cli.h>
#include <inttypes.h>
#include <stdlib.h>

#include "shapes/shapes.h"

enum { WATCH_NODES = 4 };

struct watch {
    uk_weak *weak;
    node_id target;
    struct node *keeper; /* a root that leads to the target, or NULL */
    struct node *holder; /* a root on the holder of the death callback, or NULL */
    bool cleared;
};

struct watches {
    size_t count;
    _Atomic(struct watch *) places[];
};

/* A callback may outlast its watch, so the holder's tag is the one to name the target. */
static void on_death(void *object, void *unused)
{
    (void)unused;
    struct node *holder = object;
    if (ledger_set(holder->id, LEDGER_NOTIFIED))
        fail("the death callback for object %" PRIxPTR " ran twice", holder->tag);
    if (ledger_rooted(holder->tag))
        fail("the death callback for object %" PRIxPTR " ran while it had a root", holder->tag);
}

static void on_death_with_holder(void *holder, void *unused)
{
    (void)holder;
    (void)unused;
    fail("a death callback ran although its holder died in the same cycle");
}

static uk_weak *refer_to(struct worker *worker, struct watch *watch, struct node *target, bool ring)
{
    if (one_in(worker, 2))
        return uk_weak_new(target);
    if (ring && one_in(worker, 2))
        return uk_weak_watch(target, node_follow(target, NEXT), on_death_with_holder, NULL);
    watch->holder = make(worker, 0);
    watch->holder->tag = target->id;
    return uk_weak_watch(target, watch->holder, on_death, NULL);
}

static struct watch *make_watch(struct worker *worker)
{
    struct watch *watch = allocate(1, sizeof *watch);
    watch->keeper = make(worker, 1);
    struct node *target = extend(worker, watch->keeper, pick(worker, WATCH_NODES), false);
    bool ring = !one_in(worker, 4);
    if (ring)
        node_store(target, NEXT, watch->keeper);
    watch->target = target->id;
    watch->weak = refer_to(worker, watch, target, ring);
    if (!watch->weak)
        give_up("%s", uk_error());
    return watch;
}

static void free_watch(struct watch *watch)
{
    if (!watch)
        return;
    uk_weak_free(watch->weak);
    node_release(watch->keeper);
    node_release(watch->holder);
    free(watch);
}

/* The target with a root, or NULL. */
static struct node *upgrade(struct watch *watch)
{
    struct node *target = node_rooted(uk_weak_get(watch->weak));
    if (!target && watch->keeper)
        fail("the weak reference to reachable object %" PRIx64 " was cleared", watch->target);
    if (target && (watch->cleared || target->id != watch->target))
        fail("the weak reference to dead object %" PRIx64 " gave an object", watch->target);
    if (target)
        node_walk(target, NEXT);
    watch->cleared = !target;
    return target;
}

static void prepare_weak(struct worker *director)
{
    size_t count = director->stage->size / WATCH_NODES + 1;
    struct watches *watches = allocate(1, sizeof *watches + count * sizeof watches->places[0]);
    watches->count = count;
    director->stage->state = watches;
}

static size_t step_weak(struct worker *worker)
{
    struct watches *watches = worker->stage->state;
    _Atomic(struct watch *) *place = &watches->places[pick(worker, watches->count)];
    struct watch *watch = atomic_exchange(place, NULL);
    if (!watch || one_in(worker, watch->cleared ? 2 : 8)) {
        free_watch(watch);
        watch = make_watch(worker);
    }
    struct node *target = upgrade(watch);
    stage_count(worker->stage, target ? EVENT_UPGRADE : EVENT_REFUSAL);
    node_release(watch->keeper);
    watch->keeper = one_in(worker, 4) ? node_retain(target) : NULL;
    node_release(target);
    free_watch(atomic_exchange(place, watch));
    return 1;
}

static void audit_weak(struct stage *stage)
{
    struct watches *watches = stage->state;
    for (size_t i = 0; i < watches->count; i++) {
        struct watch *watch = atomic_load(&watches->places[i]);
        if (!watch)
            continue;
        node_release(upgrade(watch));
        if (watch->holder && watch->cleared != ledger_has(watch->holder->id, LEDGER_NOTIFIED))
            fail("the death callback for object %" PRIx64 " %s", watch->target,
                 watch->cleared ? "had not run after uk_collect" : "ran while it was alive");
    }
}

static void finish_weak(struct stage *stage)
{
    struct watches *watches = stage->state;
    for (size_t i = 0; i < watches->count; i++)
        free_watch(atomic_exchange(&watches->places[i], NULL));
}

const struct shape shape_weak = {"weak",
                                 "upgrade weak references to dying objects, with death callbacks",
                                 .prepare = prepare_weak,
                                 .step = step_weak,
                                 .audit = audit_weak,
                                 .finish = finish_weak};
