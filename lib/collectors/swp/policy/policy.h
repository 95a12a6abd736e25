/* Who collects what, and when. The protocol is safe whatever is decided here. */
#ifndef UK_SWP_POLICY_H
#define UK_SWP_POLICY_H

#include "collectors/swp/protocol/hooks.h"
#include "threads/pool.h"

#ifndef SWP_BATCH
#define SWP_BATCH 32 /* candidates that start a minor collection */
#endif

/* The work that one thread has made and put off. */
struct swp_backlog {
    /* Guarded by the thread's bias. */
    struct uk_list lists[SWP_QUEUES];
    _Atomic bool announced; /* the collector threads know that it may have work */

    uk_tally progress;         /* grows while the thread sees to it */
    uk_tally progress_at_tick; /* written by the thread that ticks */
};

struct swp_pacing {
    _Atomic uint64_t allocated;    /* bytes, since the heap began */
    _Atomic uint64_t worked, owed; /* units done on shared work, and owed for it by allocation */
    _Atomic uint64_t next_tick;
    _Atomic uint64_t calm_bytes; /* the footprint when no shared work was due */
    /* Written under the heap's queue mutex. */
    uk_tally allocated_at_major, due_at_allocated, due_at_time, thorough_at_bytes;
};

/* The work that is any thread's to take. */
struct swp_schedule {
    _Alignas(UK_CACHE_LINE) _Atomic(const void *) full_caller; /* a uk_this_thread; see full.c */

    /* The heap's mutex guards these, and the start of a major collection. */
    _Alignas(UK_CACHE_LINE) struct uk_list queues[SWP_QUEUES];
    uk_tally queued[SWP_QUEUES]; /* their lengths, for a look without the lock */
    _Atomic uint64_t major_turn; /* odd while a major collection runs */
    struct uk_event ended;       /* an open collection has ended */
    struct uk_event changed;     /* an open collection has work to spare or has ended */

    _Alignas(UK_CACHE_LINE) struct swp_pacing pacing;
};

/* The policy's state stands behind the protocol's. */
struct swp_whole_thread {
    struct swp_thread protocol;
    struct swp_backlog backlog;
};

struct swp_whole_heap {
    struct swp_heap protocol;
    struct swp_schedule schedule;
};

UK_INLINE struct swp_backlog *backlog_of(struct swp_thread *thread)
{
    return &((struct swp_whole_thread *)thread)->backlog;
}

UK_INLINE struct swp_schedule *schedule_of(struct swp_heap *heap)
{
    return &((struct swp_whole_heap *)heap)->schedule;
}

/* Whether the program's threads collect cycles even when nothing is behind. */
static inline bool swp_assists(const uk_heap *heap)
{
    return heap->options.assist || !uk_has_pool(heap);
}

/* ---- backlog.c ---- */

/* Both take work into `list` unless a full collection forbids it, and say whether they got any. */
bool uk_swp_take_own(struct swp_thread *me, enum swp_queue queue, struct uk_list *list);
bool uk_swp_take_shared(struct swp_thread *me, enum swp_queue queue, struct uk_list *list);

/* Moves the backlog of `thread`, from queue `first` on, to the heap's queues. */
void uk_swp_share_backlog(struct swp_thread *me, struct swp_thread *thread, enum swp_queue first);
/* With the heap's mutex held. */
void uk_swp_take_queue(struct swp_thread *me, enum swp_queue queue, struct uk_list *list);

/* Shares the backlogs of threads that have stopped seeing to them. Returns the nanoseconds until it
 * should be called again. */
uint64_t uk_swp_tick(struct swp_thread *me);
/* Whether an allocating thread must tick, because no collector thread exists or is free to. */
bool uk_swp_tick_is_neglected(struct swp_heap *heap);

/* ---- schedule.c ---- */

/* One step on an open collection. Returns the units spent, which are zero if there was no work. */
size_t uk_swp_help(struct swp_thread *me);
/* With the heap's mutex held and no major collection running. */
void uk_swp_start_major(struct swp_thread *me, bool thorough);

void uk_swp_poll(uk_heap *heap, size_t bytes);
uint64_t uk_swp_work(uk_heap *heap);

/* ---- pacing.c ---- */

/* Nanoseconds until a major collection is due: zero, a delay, or UK_FOREVER. */
uint64_t uk_swp_major_delay(struct swp_heap *heap);
bool uk_swp_thorough_is_due(struct swp_heap *heap);
void uk_swp_pace_major_start(struct swp_heap *heap);
bool uk_swp_has_shared_work(struct swp_heap *heap);
/* Cancels what allocating threads owe, and any credit that they have. */
void uk_swp_forgive(struct swp_heap *heap);
/* Whether garbage is outrunning the collector threads, so that allocating threads must help. */
bool uk_swp_is_behind(struct swp_heap *heap);

/* ---- full.c, verify.c ---- */

void uk_swp_collect(uk_heap *heap);
bool uk_swp_verify(struct uk_thread *me, size_t slots);

#endif
