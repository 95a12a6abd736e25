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
/* A collection has ended. If it was open, the second follows. */
void uk_swp_ended(struct swp_thread *me, const struct swp_findings *findings, bool major,
                  bool thorough);
void uk_swp_open_ended(struct swp_heap *heap);
/* Nothing refers any more to an object that waits for a major or a thorough collection. */
void uk_swp_died_waiting(struct swp_thread *me, const uk_object *object);

#endif
