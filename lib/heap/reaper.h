/* The reaper sees to deaths that cannot happen at once. It works the same over every collector. */
#ifndef UK_HEAP_REAPER_H
#define UK_HEAP_REAPER_H

#include "heap/local.h"

/* ---- For collectors. Inside the gate, with no object locked. ---- */

/* Takes over a set of objects that were all unreachable at one instant, and empties the list. No
 * object outside the set links into it. Each is again an ordinary object, with its links intact and
 * counted, and has UK_DOOMED and one root, which the reaper now owns. */
void uk_escrow(struct uk_local *me, struct uk_list *dead);

/* ---- For the heap ---- */

/* Inside the gate, before the destroy callback of an object with UK_ANNEXED. */
void uk_drop_annex(struct uk_local *me, uk_object *object);

/* Returns an errno value. uk_reaper_stop ends its threads, and uk_reaper_free follows the last
 * destroy callback; both cope with a start that failed or never happened. */
int uk_reaper_start(uk_heap *heap);
void uk_reaper_stop(uk_heap *heap);
void uk_reaper_free(uk_heap *heap);

/* Outside the gate, in uk_new, as this thread allocates `bytes`. */
void uk_reaper_poll(uk_heap *heap, size_t bytes);

/* Outside the gate, in uk_collect: sees all that is now in escrow through its next step, as far as
 * this thread can wait for that. */
void uk_reaper_drain(uk_heap *heap);

/* Grows whenever the reaper has done something that may have made garbage. */
uint64_t uk_reaper_progress(uk_heap *heap);

/* In the child of a fork, inside the gate. */
void uk_reaper_after_fork(struct uk_local *me);

#endif
