/* Runs a sequential cycle collector under a parallel program.
 *
 * The program's calls count eagerly, under object locks, and free what reaches zero. A round closes
 * the gate, so the algorithm sees a still heap. A collector supplies only `find`. */
#ifndef UK_COLLECTORS_COMMON_SEQUENTIAL_H
#define UK_COLLECTORS_COMMON_SEQUENTIAL_H

#include "collectors/common/pacer.h"

struct uk_sequential_heap {
    uk_heap base;
    /* Empties the round's roots. Each is decided, or goes back on the agenda. */
    void (*find)(struct uk_round *round);
    struct uk_agenda agenda; /* guarded by the closed gate */
    bool fresh;              /* the program has made candidates since the last round */
    _Atomic bool pending;    /* some list holds a suspect */
    uk_tally fallbacks, fallback_links, fallback_objects, found_objects;
    struct uk_pacer pacer;
};

struct uk_sequential_thread {
    struct uk_thread base;
    struct uk_suspects suspects; /* a round takes them, even after the thread has ended */
    size_t unannounced;          /* it may have this many suspects before it says so again */
};

static inline struct uk_sequential_heap *sequential_heap_of(const struct uk_thread *thread)
{
    return (struct uk_sequential_heap *)uk_thread_heap(thread);
}

/* ---- eager.c ---- */

void *uk_eager_retain(void *payload);
void uk_eager_release(void *payload);
void *uk_eager_try_retain(void *payload);
void uk_eager_store(void *owner, uk_link *link, void *target);
void uk_eager_give(void *owner, uk_link *link, void *target);
bool uk_eager_compare_store(void *owner, uk_link *link, void *expected, void *target);
void *uk_eager_load(void *owner, const uk_link *link);
void uk_eager_make_permanent(void *payload);

/* ---- sequential.c ---- */

/* For a collector's `start`. */
bool uk_sequential_start(uk_heap *base, void (*find)(struct uk_round *round));
void uk_sequential_poll(uk_heap *base, size_t bytes);
uint64_t uk_sequential_work(uk_heap *base);
void uk_sequential_collect(uk_heap *base, void (*prelude)(uk_heap *heap));
void uk_sequential_detach(struct uk_thread *me, struct uk_thread *thread);
void uk_sequential_after_fork(struct uk_thread *me);
bool uk_sequential_verify(struct uk_thread *me, size_t slots);
void uk_sequential_stats(uk_heap *base, struct uk_stat_sink *sink);

/* Ends a call in which the thread's suspects outgrew `unannounced`, in place of uk_leave. */
void uk_announce_and_leave(struct uk_sequential_thread *me);

/* For `find`: decides the remaining roots, and the agenda's candidates, by uk_mark_scan_all. */
void uk_fall_back(struct uk_round *round);

/* The members of a struct uk_collector that do not depend on the algorithm. */
#define UK_SEQUENTIAL_MEMBERS                                                                      \
    .calls = {.retain = uk_eager_retain,                                                           \
              .release = uk_eager_release,                                                         \
              .try_retain = uk_eager_try_retain,                                                   \
              .store = uk_eager_store,                                                             \
              .give = uk_eager_give,                                                               \
              .compare_store = uk_eager_compare_store,                                             \
              .load = uk_eager_load,                                                               \
              .make_permanent = uk_eager_make_permanent},                                          \
    .thread_size = sizeof(struct uk_sequential_thread), .poll = uk_sequential_poll,                \
    .work = uk_sequential_work, .collect = uk_sequential_collect, .detach = uk_sequential_detach,  \
    .after_fork = uk_sequential_after_fork, .quiesce = uk_unspill_roots,                           \
    .verify = uk_sequential_verify

#endif
