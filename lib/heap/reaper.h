/* The reaper sees to deaths that cannot happen at once. It works the same over every collector.
 * docs/lifetimes.md explains it, and its parts are in reaper/. */
#ifndef UK_HEAP_REAPER_H
#define UK_HEAP_REAPER_H

#include "heap/local.h"

/* ---- For collectors. Inside the gate, with no object locked. ---- */

/* Takes over a set of objects that were all unreachable at one instant, and empties the list. No
 * object outside the set links into it. Each is again an ordinary object, with its links intact and
 * counted, and has UK_DOOMED and one root, which the reaper now owns. */
void uk_escrow(struct uk_local *me, struct uk_list *dead);

/* ---- For a host's collector, which finds garbage that no collector here can ---- */

enum uk_adoption {
    UK_JUST_RELEASE = 0,
    /* The caller has set UK_DOOMED. All such entries of one call, or none, have this tag. They are
     * one group, which is finalized as a dead set is. */
    UK_FINALIZE_AND_RELEASE = 1,
    UK_KEEP_FOR_TAKING = 4 /* for uk_take_kept */
};

/* Inside the gate: takes over one root for each entry, and empties the list. The entry's tag says
 * what is to be done with it. Other objects may link to these, and their links are never cut. */
void uk_reaper_adopt(struct uk_local *me, struct uk_list *entries);

/* ---- For the heap ---- */

/* Inside the gate, before the destroy callback of an object with UK_ANNEXED. */
void uk_drop_annex(struct uk_local *me, uk_object *object);

/* Returns an errno value. uk_reaper_stop ends its threads and all its work, and uk_reaper_free
 * follows the last destroy callback; both cope with a start that failed or never happened. */
int uk_reaper_start(uk_heap *heap);
void uk_reaper_stop(uk_heap *heap);
void uk_reaper_free(uk_heap *heap);

/* Outside the gate, as this thread allocates `bytes`. */
void uk_reaper_poll(uk_heap *heap, size_t bytes);

/* Outside the gate: sees all that is now in escrow out of it, as far as this thread can wait for
 * that. If the program did not ask, it may hold locks that its callbacks need, so they run only
 * where uk_reaper_poll would run them and the wait is bounded. */
void uk_reaper_drain(uk_heap *heap, bool asked);

/* collect.c: uk_collect for an allocation that failed, so not asked for. */
void uk_collect_for_room(uk_heap *heap);

/* How many groups have left escrow, and how many of those may have been the last support of other
 * objects. Each is counted after its last release and before a drain stops waiting for it. */
uint64_t uk_reaper_progress(uk_heap *heap);
uint64_t uk_reaper_supports_dropped(uk_heap *heap);

void uk_reaper_stats(uk_heap *heap, struct uk_stat_sink *sink);

/* The thread of `local` is ending, or did not survive a fork: ends its read sections. */
void uk_reaper_detach(struct uk_local *local);

/* ---- Fork, in this order ---- */

/* From here to uk_reaper_end_fork no thread starts to release an object in escrow. */
void uk_reaper_begin_fork(void);
/* With the gate still open: whether those that had started are done. */
bool uk_reaper_can_fork(uk_heap *heap);
/* In the child, inside the gate, after the other threads were detached. */
void uk_reaper_after_fork(struct uk_local *me);
void uk_reaper_end_fork(bool in_child);

#endif
