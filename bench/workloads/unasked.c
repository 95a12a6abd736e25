/* How much garbage piles up, and for how long, in a program that never calls uk_collect. */
#include "workloads/ring.h"

#include <stdatomic.h>
#include <time.h>

enum {
    FLOOD_RINGS = 2000000,
    HUGE_OBJECTS = 40,
    HUGE_BYTES = 24 << 20,
    PAGE_BYTES = 4096,
    IDLE_TRIALS = 5,
    IDLE_RINGS = 10007,
    PATIENCE_MS = 2000
};

void run_flood(struct worker *worker)
{
    size_t rings = scaled(worker, FLOOD_RINGS), sum = 0;
    meet();
    for (size_t i = 0; i < rings; i++) {
        struct node *ring = ring_new(RING_NODES);
        sum += ring_sum(ring, RING_NODES);
        ring_drop(ring, RING_NODES);
    }
    expect("the sum of the rings", sum, rings * RING_NODES);
    meet();
    if (worker->index == 0)
        report_peak_memory();
}

struct huge {
    uk_link self;
    char payload[HUGE_BYTES - sizeof(uk_link)];
};

void run_huge(struct worker *worker)
{
    static const uk_type huge_type = {UK_LAYOUT(struct huge, self)};
    for (size_t i = 0; i < scaled(worker, HUGE_OBJECTS); i++) {
        struct huge *huge = made(uk_new(heap, &huge_type));
        size_t dirty = 0;
        /* Pages that are never written would not count as memory. */
        for (size_t at = 0; at < sizeof huge->payload; at += PAGE_BYTES)
            dirty += huge->payload[at]++ != 0;
        expect("the number of pages that were not zeroed", dirty, 0);
        uk_give(huge, &huge->self, huge);
    }
    meet();
    if (worker->index == 0)
        report_peak_memory();
}

static _Atomic uint64_t destroyed_at;

static void note_destruction(void *object)
{
    (void)object;
    destroyed_at = clock_ns();
}

/* Stays out of the library while it waits. A cycle that outlasts the wait counts as the wait. */
static uint64_t time_last_cycle(void)
{
    static const uk_type watched_type = {UK_LAYOUT(struct node, left, right),
                                         .destroy = note_destruction};
    struct node *watched = node_of_type(&watched_type, 1), *other = node_new(1);
    uk_store(other, &other->left, watched);
    uk_give(watched, &watched->left, other);
    destroyed_at = 0;
    uint64_t dropped_at = clock_ns();
    uk_release(watched);
    while (!destroyed_at && clock_ns() - dropped_at < PATIENCE_MS * UINT64_C(1000000))
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    return (destroyed_at ? destroyed_at : clock_ns()) - dropped_at;
}

/* The longest of several trials: the first in a fresh heap, the others after more and
 * more churn. */
void run_idle(struct worker *worker)
{
    if (worker->settings->threads != 1)
        fail("idle takes one mutator");
    uint64_t longest = 0;
    for (size_t trial = 0; trial < IDLE_TRIALS && (trial == 0 || destroyed_at); trial++) {
        for (size_t i = 0; i < trial * scaled(worker, IDLE_RINGS); i++)
            ring_drop(ring_new(RING_NODES), RING_NODES);
        uint64_t waited = time_last_cycle();
        if (waited > longest)
            longest = waited;
    }
    report("idle_ms", (double)longest / 1e6);
}
