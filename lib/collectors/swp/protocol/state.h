/* The strong/weak/phantom collector, after Krishnan, "Toward Scalable, Concurrent, Parallel Garbage
 * Collection". docs/algorithm.md gives the protocol and names its invariants. This header holds the
 * state that the protocol's files share. */
#ifndef UK_SWP_STATE_H
#define UK_SWP_STATE_H

#include "memory/object_lock.h"
#include "threads/destroy.h"

/* Work is counted in units: one for each object or link visited. Test builds shrink these. */
#ifndef SWP_STEP_UNITS
#define SWP_STEP_UNITS 4096 /* one bounded step of any kind */
#endif
#ifndef SWP_CANDIDATE_UNITS
#define SWP_CANDIDATE_UNITS 1024 /* what a minor collection may spend on one candidate */
#endif
#ifndef SWP_MOST_MERGES
#define SWP_MOST_MERGES 64 /* into one collection, so that newcomers cannot keep it going */
#endif
#ifndef SWP_GROUP
#define SWP_GROUP 16 /* objects that a major collection asks memory for at once */
#endif
#define SWP_MOST_COLLECTIONS 2048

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
    bool finalizable;            /* some member that may be dead has UK_FINALIZABLE */
};

static inline void swp_add_findings(struct swp_findings *to, const struct swp_findings *more)
{
    to->candidates += more->candidates;
    to->live_units += more->live_units;
    to->units += more->units;
    to->nanoseconds += more->nanoseconds;
    to->cut_short |= more->cut_short;
    to->finalizable |= more->finalizable;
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

/* The part of a collection's work that one thread has taken: a work packet. */
struct swp_packet {
    struct swp_thread *me;
    struct swp_collection *collection; /* it may have been merged since */
    enum swp_phase phase;
    struct uk_list todo, done;
    struct swp_findings findings; /* new since the work was taken */
    size_t units;                 /* spent since then */
    size_t allowance;             /* what a minor collection has left for its current candidate */
    size_t width; /* about how many threads the collection had work for; for the statistics */
    bool major, thorough;
    bool defers_finalization; /* Recover's orders */
    bool finalizes, costly;   /* CleanUp's orders */
};

/* ---- Threads and heaps ---- */

struct swp_thread {
    struct uk_thread base;
    struct uk_list dying; /* being worked on; empty between calls */

    bool batch_ready; /* the policy wants uk_swp_run_batch at the end of the call */
    bool comes_back;  /* for any work that it returns, so no other thread need be woken */
    struct swp_collection *unused; /* one kept for the next minor collection */
    uk_tally links[SWP_ENDED], merges, majors, work, span;
};

struct swp_heap {
    struct uk_heap base;
    _Atomic(struct swp_collection *) collections[SWP_MOST_COLLECTIONS]; /* filled in order */

    _Alignas(UK_CACHE_LINE) uk_mutex mutex; /* guards `unused`, and the policy's queues */
    struct swp_collection *unused;
    unsigned collection_count;
    _Atomic unsigned open_count;

    _Alignas(UK_CACHE_LINE) uk_mutex overflow_mutex;
    struct uk_chunk *overflows;
};

UK_INLINE struct swp_heap *swp_heap_of(const struct swp_thread *me)
{
    return (struct swp_heap *)uk_thread_heap(&me->base);
}

UK_INLINE struct swp_thread *swp_enter(uk_heap *heap)
{
    return (struct swp_thread *)uk_enter(heap);
}

static inline struct swp_thread *swp_first_thread(struct swp_heap *heap)
{
    return (struct swp_thread *)uk_first_thread(&heap->base);
}

static inline struct swp_thread *swp_next_thread(const struct swp_thread *thread)
{
    return (struct swp_thread *)thread->base.next_of_heap;
}

static inline void swp_count_links(struct swp_packet *packet, size_t links)
{
    uk_tally_add(&packet->me->links[packet->phase], links);
    uk_tally_add(&packet->me->base.links_visited, links);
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

/* Drops the links of the thread's dying objects, and of those that die of it, for about `units`.
 * The rest go to the backlog. Returns the units spent. */
size_t uk_swp_cascade(struct swp_thread *me, size_t units);

/* ---- private.c. Both change nothing unless they succeed. ---- */

/* Begins a cascade at a dying object. Returns the units spent, or zero if the object does not suit.
 */
size_t uk_swp_cascade_privately(struct swp_thread *me, uk_object *object, size_t units);
/* Frees a candidate and all that dies with it, and says whether it did. Adds to `*units`. */
bool uk_swp_collect_privately(struct swp_thread *me, uk_object *candidate, size_t *units);

/* ---- collection.c ---- */

/* An unused collection in Phantomize. NULL if there is none to be had; a major one never lacks it.
 */
struct swp_collection *uk_swp_begin(struct swp_thread *me);
struct swp_collection *uk_swp_begin_major(struct swp_heap *heap);
bool uk_swp_collections_start(uk_heap *heap);
void uk_swp_collections_stop(uk_heap *heap);
void uk_swp_return_unused(struct swp_thread *thread);

/* With the collection locked: lets any thread take its work. */
void uk_swp_open(struct swp_heap *heap, struct swp_collection *collection);

/* Takes work from some open collection. False if none has any to spare. */
bool uk_swp_take_work(struct swp_thread *me, struct swp_packet *packet);

/* Returns the packet, and moves the collection on if its phase is over. With `more`, takes
 * the next work of a minor collection and returns true if there is any. */
bool uk_swp_return_work(struct swp_packet *packet, bool more);

/* ---- merge.c. An object's collection cannot end while the object is locked and marked. ---- */

/* Follows the forward pointers and locks the collection at their end. */
struct swp_collection *uk_swp_lock_collection(struct swp_collection *collection);

/* Whether the packet's collection has a claim on the locked, marked object; it merges to get one if
 * `may_merge`. */
bool uk_swp_claim_marked(struct swp_packet *packet, const uk_object *object, bool may_merge);

/* ---- prefetch.c ---- */

void uk_swp_prefetch_targets(const uk_object *member);
size_t uk_swp_take_many(struct swp_packet *packet, uintptr_t entries[SWP_GROUP]);

/* Pops the next entries of the packet's `todo`, which is not empty, and returns how many. */
UK_INLINE size_t swp_take_group(struct swp_packet *packet, uintptr_t entries[SWP_GROUP])
{
    if (packet->major && packet->todo.length > 1)
        return uk_swp_take_many(packet, entries);
    entries[0] = uk_pop_entry(&packet->me->base.cache, &packet->todo);
    return 1;
}

/* ---- The phases. Each works on the packet's `todo` until that is empty or `units` are spent. ----
 */

void uk_swp_phantomize(struct swp_packet *packet, size_t units);
void uk_swp_recover(struct swp_packet *packet, size_t units);
void uk_swp_clean_up(struct swp_packet *packet, size_t units);

/* Queues a locked, PHANTOMIZED object for Recover. False if it has been found dead. */
bool uk_swp_requeue(struct swp_thread *me, uk_object *object);

/* With both ends locked: makes a phantom or anchor link plain again. */
void uk_swp_rebuild_link(struct swp_thread *me, uk_object *source, uk_link *link);

/* Rebuilds a slice of a locked member's links. Queues what they reach if `spread`. */
void uk_swp_rebuild_links(struct swp_packet *packet, uk_object *source, struct uk_slice slice,
                          bool spread);

#endif
