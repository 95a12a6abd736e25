/* All that the protocol needs from the policy, which decides who does which work, and when. Any
 * answers are safe, as long as the work that it is given is done in the end. */
#ifndef UK_SWP_HOOKS_H
#define UK_SWP_HOOKS_H

#include "collectors/swp/protocol/state.h"

enum swp_queue {
    SWP_DYING,   /* objects whose links are still to be dropped */
    SWP_FRESH,   /* candidates for a minor collection */
    SWP_COSTLY,  /* candidates for a major one */
    SWP_TENURED, /* candidates for a thorough one */
    SWP_QUEUES
};

/* Work that must wait: one object, or a list, which this empties. */
void uk_swp_defer(struct swp_thread *me, enum swp_queue queue, uk_object *object);
void uk_swp_defer_all(struct swp_thread *me, enum swp_queue queue, struct uk_list *list);

/* At the end of a call, if `batch_ready`: runs a minor collection, or passes the candidates on. */
void uk_swp_run_batch(struct swp_thread *me);

/* An open collection has work to spare. */
void uk_swp_call_for_help(struct swp_heap *heap);
/* A major collection has ended; an open one of any kind has ended. */
void uk_swp_major_ended(struct swp_heap *heap, const struct swp_collection *major);
void uk_swp_open_ended(struct swp_heap *heap);

#endif
