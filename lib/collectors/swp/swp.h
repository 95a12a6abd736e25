/* The strong/weak/phantom collector, after Krishnan, "Toward Scalable, Concurrent, Parallel Garbage
 * Collection". docs/algorithm.md gives the protocol and names its invariants. This header holds the
 * state that its files share. */
#ifndef UK_SWP_SWP_H
#define UK_SWP_SWP_H

#include "heap/local.h"

/* Work is counted in units: one for each object or link visited. Test builds shrink these. */
#ifndef SWP_STEP_UNITS
#define SWP_STEP_UNITS 4096 /* one bounded step of any kind */
#endif
#ifndef SWP_CANDIDATE_UNITS
#define SWP_CANDIDATE_UNITS 1024 /* what a minor collection may spend on one candidate */
#endif
#ifndef SWP_BATCH
#define SWP_BATCH 32 /* candidates that start a minor collection */
#endif
#ifndef SWP_MOST_MERGES
#define SWP_MOST_MERGES 64 /* into one collection, so that newcomers cannot keep it going */
#endif
#ifndef SWP_GROUP
#define SWP_GROUP 16 /* objects that a major collection asks memory for at once */
#endif
#define SWP_MOST_COLLECTIONS 2048

/* ---- Work that waits ---- */

enum swp_queue {
    SWP_DYING,   /* objects whose links are still to be dropped */
    SWP_FRESH,   /* candidates for a minor collection */
    SWP_COSTLY,  /* candidates for a major one */
    SWP_TENURED, /* candidates for a thorough one */
    SWP_QUEUES
};

/* ---- Collections ---- */

enum swp_phase { SWP_PHANTOMIZE, SWP_RECOVER, SWP_CLEAN_UP, SWP_ENDED };

/* The tag of an entry on a collection's lists. */
enum swp_entry {
    SWP_CANDIDATE, /* held, and not yet a member */
    SWP_MEMBER,    /* goes to `done` when its phase is through with it */
    SWP_NOTICE     /* a member that Recover must look at again */
};

/* What a collection learns as it goes. */
struct swp_findings {
    size_t candidates;
    size_t live_units;           /* spent on what was recovered */
    uint64_t units, nanoseconds; /* of the steps taken while it was open */
    bool cut_short;              /* it held or anchored an object that it would have enlisted */
    bool lingers;                /* some member that may be dead has UK_LINGERS */
};

static inline void swp_add_findings(struct swp_findings *to, const struct swp_findings *more)
{
    to->candidates += more->candidates;
    to->live_units += more->live_units;
    to->units += more->units;
    to->nanoseconds += more->nanoseconds;
    to->cut_short |= more->cut_short;
    to->lingers |= more->lingers;
}

struct swp_collection {
    uk_mutex mutex;
    _Atomic(struct swp_collection *) forward; /* set once, with both collections locked */
    _Atomic bool open;                        /* any thread may take its work */
    uint16_t index;                           /* the mark that stands for it */

    /* The rest is guarded by the mutex, and means nothing once `forward` is set. */
    enum swp_phase phase;
    bool major, thorough;
    unsigned busy, merges;
    struct uk_list todo, done;
    struct swp_findings findings;
    struct swp_collection *next; /* the chain of those merged into it, or the next unused one */
};

/* The part of a collection's work that one thread has in hand. */
struct swp_hand {
    struct swp_local *me;
    struct swp_collection *collection; /* it may have been merged since */
    enum swp_phase phase;
    struct uk_list todo, done;
    struct swp_findings findings; /* new since the work was taken */
    size_t units;                 /* spent since then */
    size_t allowance;             /* what a minor collection has left for its current candidate */
    size_t width; /* about how many threads the collection had work for; for the statistics */
    bool major, thorough;
    bool defers_escrow;  /* Recover's orders */
    bool escrow, costly; /* CleanUp's orders */
};

/* ---- Threads and heaps ---- */

struct swp_local {
    struct uk_local base;
    struct uk_list dying; /* in hand; empty between calls */

    /* Guarded by this thread's bias. */
    struct uk_list backlog[SWP_QUEUES];
    _Atomic bool announced; /* the collector threads know that the backlog may have work */

    bool batch_ready;
    bool comes_back; /* for any work that it returns, so no other thread need be woken */
    struct swp_collection *unused; /* one kept for the next minor collection */
    uk_tally progress;             /* grows while the thread sees to its own backlog */
    uk_tally progress_at_tick;     /* written by the thread that ticks */
    uk_tally links[SWP_ENDED], merges, majors, work, span;
};

struct swp_pacing {
    _Atomic uint64_t allocated;    /* bytes, since the heap began */
    _Atomic uint64_t worked, owed; /* units done on shared work, and owed for it by allocation */
    _Atomic uint64_t next_tick;
    _Atomic uint64_t calm_bytes; /* the footprint when no shared work was due */
    /* Written under the heap's queue mutex. */
    uk_tally allocated_at_major, due_at_allocated, due_at_time, thorough_at_bytes;
};

struct swp_heap {
    struct uk_heap base;
    _Atomic(struct swp_collection *) collections[SWP_MOST_COLLECTIONS]; /* filled in order */

    _Alignas(UK_CACHE_LINE) _Atomic(const void *) drainer; /* a uk_this_thread; see drain.c */

    _Alignas(UK_CACHE_LINE) uk_mutex mutex; /* guards the queues, `unused` and starting a major */
    struct uk_list queues[SWP_QUEUES];
    uk_tally queued[SWP_QUEUES]; /* their lengths, for a look without the lock */
    struct swp_collection *unused;
    unsigned collection_count;
    _Atomic unsigned open_count;
    _Atomic uint64_t major_turn; /* odd while a major collection runs */
    struct uk_event ended;       /* an open collection has ended */
    struct uk_event changed;     /* an open collection has work to spare or has ended */

    _Alignas(UK_CACHE_LINE) struct swp_pacing pacing;
    _Alignas(UK_CACHE_LINE) uk_mutex overflow_mutex;
    struct uk_chunk *overflows;
};

UK_INLINE struct swp_heap *swp_heap_of(const struct swp_local *me)
{
    return (struct swp_heap *)uk_local_heap(&me->base);
}

UK_INLINE struct swp_local *swp_enter(uk_heap *heap)
{
    return (struct swp_local *)uk_enter(heap);
}

/* Whether the program's threads collect cycles even when nothing is behind. */
static inline bool swp_assists(const uk_heap *heap)
{
    return heap->options.assist || !uk_has_pool(heap);
}

static inline struct swp_local *swp_first_local(struct swp_heap *heap)
{
    return (struct swp_local *)uk_first_local(&heap->base);
}

static inline struct swp_local *swp_next_local(const struct swp_local *local)
{
    return (struct swp_local *)local->base.next_of_heap;
}

static inline void swp_count_links(struct swp_hand *hand, size_t links)
{
    uk_tally_add(&hand->me->links[hand->phase], links);
    uk_tally_add(&hand->me->base.links_visited, links);
}

/* ---- calls.c ---- */

void *uk_swp_retain(void *payload);
void uk_swp_release(void *payload);
void *uk_swp_try_retain(void *payload);
void uk_swp_store(void *owner, uk_link *link, void *target);
void uk_swp_give(void *owner, uk_link *link, void *target);
bool uk_swp_compare_store(void *owner, uk_link *link, void *expected, void *target);
void *uk_swp_load(void *owner, const uk_link *link);
void uk_swp_make_permanent(void *payload);

/* ---- cascade.c ---- */

/* Drops the links of the dying in hand, and of those that die of it, for about `units`. The rest go
 * to the backlog. Returns the units spent. */
size_t uk_swp_cascade(struct swp_local *me, size_t units);

/* ---- private.c. Both change nothing unless they succeed. ---- */

/* Begins a cascade at a dying object. Returns the units spent, or zero if the object does not suit.
 */
size_t uk_swp_cascade_privately(struct swp_local *me, uk_object *object, size_t units);
/* Frees a candidate and all that dies with it, and says whether it did. Adds to `*units`. */
bool uk_swp_collect_privately(struct swp_local *me, uk_object *candidate, size_t *units);

/* ---- backlog.c ---- */

/* Adds to this thread's backlog. */
void uk_swp_defer(struct swp_local *me, enum swp_queue queue, uk_object *object);
void uk_swp_defer_all(struct swp_local *me, enum swp_queue queue, struct uk_list *list);

/* Both take work into `hand` unless a drain forbids it, and say whether they got any. */
bool uk_swp_take_own(struct swp_local *me, enum swp_queue queue, struct uk_list *hand);
bool uk_swp_take_shared(struct swp_local *me, enum swp_queue queue, struct uk_list *hand);

/* Moves the backlog of `local`, from queue `first` on, to the heap's queues. */
void uk_swp_share_backlog(struct swp_local *me, struct swp_local *local, enum swp_queue first);
/* With the heap's mutex held. */
void uk_swp_take_queue(struct swp_local *me, enum swp_queue queue, struct uk_list *hand);

/* Shares the backlogs of threads that have stopped seeing to them. Returns the nanoseconds until it
 * should be called again. */
uint64_t uk_swp_tick(struct swp_local *me);
/* Whether an allocating thread must tick, because no collector thread exists or is free to. */
bool uk_swp_tick_is_neglected(struct swp_heap *heap);

/* ---- collection.c ---- */

/* An unused collection in Phantomize. NULL if there is none to be had; a major one never lacks it.
 */
struct swp_collection *uk_swp_begin(struct swp_local *me);
struct swp_collection *uk_swp_begin_major(struct swp_heap *heap);
bool uk_swp_collections_start(uk_heap *heap);
void uk_swp_collections_stop(uk_heap *heap);
void uk_swp_return_unused(struct swp_local *local);

/* With the collection locked: lets any thread take its work. */
void uk_swp_open(struct swp_heap *heap, struct swp_collection *collection);

/* Wakes a collector thread, and any of the program's that wait for an open collection. */
void uk_swp_call_for_help(struct swp_heap *heap);

/* Takes work from some open collection. False if none has any to spare. */
bool uk_swp_take_work(struct swp_local *me, struct swp_hand *hand);

/* Returns the work in hand, and moves the collection on if its phase is over. With `more`, takes
 * the next work of a minor collection and returns true if there is any. */
bool uk_swp_return_work(struct swp_hand *hand, bool more);

/* ---- merge.c. An object's collection cannot end while the object is locked and marked. ---- */

/* Follows the forward pointers and locks the collection at their end. */
struct swp_collection *uk_swp_lock_collection(struct swp_collection *collection);

/* Whether the hand's collection has a claim on the locked, marked object; it merges to get one if
 * `may_merge`. */
bool uk_swp_claim_marked(struct swp_hand *hand, const uk_object *object, bool may_merge);

/* ---- group.c ---- */

void uk_swp_prefetch_targets(const uk_object *member);
size_t uk_swp_take_many(struct swp_hand *hand, uintptr_t entries[SWP_GROUP]);

/* Pops the next entries of the hand's `todo`, which is not empty, and returns how many. */
UK_INLINE size_t swp_take_group(struct swp_hand *hand, uintptr_t entries[SWP_GROUP])
{
    if (hand->major && hand->todo.length > 1)
        return uk_swp_take_many(hand, entries);
    entries[0] = uk_pop_entry(&hand->me->base.stock, &hand->todo);
    return 1;
}

/* ---- The phases. Each works on the hand's `todo` until that is empty or `units` are spent. ----
 */

void uk_swp_phantomize(struct swp_hand *hand, size_t units);
void uk_swp_recover(struct swp_hand *hand, size_t units);
void uk_swp_clean_up(struct swp_hand *hand, size_t units);

/* Queues a locked, PHANTOMIZED object for Recover. False if it has been found dead. */
bool uk_swp_requeue(struct swp_local *me, uk_object *object);

/* With both ends locked: makes a phantom or anchor link plain again. */
void uk_swp_rebuild_link(struct swp_local *me, uk_object *source, uk_link *link);

/* Rebuilds a slice of a locked member's links. Queues what they reach if `spread`. */
void uk_swp_rebuild_links(struct swp_hand *hand, uk_object *source, struct uk_slice slice,
                          bool spread);

/* ---- schedule.c ---- */

/* Runs a minor collection on this thread's own candidates, or passes them on. */
void uk_swp_run_batch(struct swp_local *me);
/* One step on an open collection. Returns the units spent, which are zero if there was no work. */
size_t uk_swp_help(struct swp_local *me);
/* With the heap's mutex held and no major collection running. */
void uk_swp_start_major(struct swp_local *me, bool thorough);

void uk_swp_poll(uk_heap *heap, size_t bytes);
uint64_t uk_swp_work(uk_heap *heap);

/* ---- pacing.c ---- */

/* Nanoseconds until a major collection is due: zero, a delay, or UK_FOREVER. */
uint64_t uk_swp_major_delay(struct swp_heap *heap);
bool uk_swp_thorough_is_due(struct swp_heap *heap);
void uk_swp_pace_major_start(struct swp_heap *heap);
void uk_swp_pace_major_end(struct swp_heap *heap, const struct swp_collection *major);
bool uk_swp_has_shared_work(struct swp_heap *heap);
/* Cancels what allocating threads owe, and any credit that they have. */
void uk_swp_forgive(struct swp_heap *heap);
/* Whether garbage is outrunning the collector threads, so that allocating threads must help. */
bool uk_swp_is_behind(struct swp_heap *heap);

/* ---- drain.c, verify.c ---- */

void uk_swp_collect(uk_heap *heap);
bool uk_swp_verify(struct uk_local *me, size_t slots);

#endif
