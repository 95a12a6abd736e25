#include "bench.h"

enum { NEXT, SIDE };

/* Both ends have a root. */
struct cells {
    struct cell *head, *tail;
};

struct traceds {
    traced *head, *tail;
};

static struct cells counted_list(struct run *run, size_t length, bool acyclic)
{
    struct cell *tail = new_cell(run, acyclic);
    struct cell *head = uk_retain(tail);
    while (--length != 0) {
        struct cell *cell = new_cell(run, acyclic);
        uk_give(cell, &cell->links[NEXT], head);
        head = cell;
    }
    return (struct cells){head, tail};
}

static void give_traced(struct run *run, traced *owner, size_t field, traced *target)
{
    traced_store(host_of(run), owner, field, target);
    traced_unroot(host_of(run), target);
}

static struct traceds traced_list(struct run *run, size_t length)
{
    traced *tail = new_traced(run);
    traced *head = traced_root(host_of(run), tail);
    while (--length != 0) {
        traced *object = new_traced(run);
        give_traced(run, object, NEXT, head);
        head = object;
    }
    return (struct traceds){head, tail};
}

static struct cell *counted_ring(struct run *run, size_t length)
{
    struct cells list = counted_list(run, length, false);
    uk_give(list.tail, &list.tail->links[NEXT], list.head);
    return list.tail;
}

/* These two take over the target's root, and refer to it through a proxy. */

static void give_to_counted(struct run *run, struct cell *owner, traced *target)
{
    uk_give(owner, &owner->links[SIDE], traced_proxy(host_of(run), target));
    traced_unroot(host_of(run), target);
}

static void give_to_traced(struct run *run, traced *owner, struct cell *target)
{
    traced *proxy = traced_new(host_of(run), 0, 0);
    traced_pair(host_of(run), proxy, target);
    give_traced(run, owner, SIDE, proxy);
    uk_release(target);
}

static struct graph simple_cycle(struct run *run, size_t length, size_t acyclic)
{
    struct cell *ring = counted_ring(run, length);
    struct cells chain = counted_list(run, acyclic, true);
    uk_release(chain.tail);
    uk_give(ring, &ring->links[SIDE], chain.head);
    return (struct graph){.counted = ring};
}

/* Each round trip is a list on one heap and then a list on the other. */
static struct graph cross_cycle(struct run *run, size_t length, size_t round_trips)
{
    struct cell *first = NULL;
    traced *last = NULL;
    for (size_t i = 0; i < round_trips; i++) {
        struct cells cells = counted_list(run, length, false);
        struct traceds traceds = traced_list(run, length);
        give_to_counted(run, cells.tail, traceds.head);
        uk_release(cells.tail);
        if (last)
            give_to_traced(run, last, cells.head);
        else
            first = cells.head;
        traced_unroot(host_of(run), last);
        last = traceds.tail;
    }
    give_to_traced(run, last, uk_retain(first));
    traced_unroot(host_of(run), last);
    return (struct graph){.counted = first};
}

static struct graph counted_holds_traced(struct run *run, size_t traced_length, size_t length)
{
    struct cell *ring = counted_ring(run, length);
    struct traceds chain = traced_list(run, traced_length);
    traced_unroot(host_of(run), chain.tail);
    give_to_counted(run, ring, chain.head);
    return (struct graph){.counted = ring};
}

static struct graph traced_holds_counted(struct run *run, size_t traced_length, size_t length)
{
    struct traceds ring = traced_list(run, traced_length);
    give_traced(run, ring.tail, NEXT, ring.head);
    struct cells chain = counted_list(run, length, false);
    uk_release(chain.tail);
    give_to_traced(run, ring.tail, chain.head);
    return (struct graph){.half = ring.tail};
}

const struct shape shapes[] = {{"simple-cycle", "count", simple_cycle, MANY_GRAPHS, false},
                               {"simple-cycle", "size", simple_cycle, LARGE_FIRST, false},
                               {"simple-cycle", "nongc", simple_cycle, LARGE_SECOND, false},
                               {"cross-cycle", "size", cross_cycle, LARGE_FIRST, false},
                               {"cross-cycle", "cross", cross_cycle, LARGE_SECOND, false},
                               {"cross-cycle", "count", cross_cycle, MANY_GRAPHS, false},
                               {"rc-to-nonrc", "count", counted_holds_traced, MANY_GRAPHS, false},
                               {"rc-to-nonrc", "nonrc", counted_holds_traced, LARGE_FIRST, false},
                               {"rc-to-nonrc", "rc", counted_holds_traced, LARGE_SECOND, false},
                               {"nonrc-to-rc", "count", traced_holds_counted, MANY_GRAPHS, false},
                               {"nonrc-to-rc", "nonrc", traced_holds_counted, LARGE_FIRST, true},
                               {"nonrc-to-rc", "rc", traced_holds_counted, LARGE_SECOND, false},
                               {0}};
