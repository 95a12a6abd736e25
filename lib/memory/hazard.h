/* Lets a thread follow a link that another may cut, without the lock of the link's owner.
 *
 * Slots keep their kind while their page lasts, and a free slot's lock never says `shared`. So it
 * is harmless to try the lock of an object that has just died, as long as its page is still there.
 * A hazard pointer (Michael, 2004) sees to that. It takes no fence: freed pages are retired, and a
 * batch of them waits for one barrier on all cores. */
#ifndef UK_MEMORY_HAZARD_H
#define UK_MEMORY_HAZARD_H

#include "memory/allocator.h"

/* Before a thread's first hazard. Needs a working uk_os_barrier. */
void uk_start_hazards(struct uk_allocator *allocator);

/* The object is protected if the link still leads to it afterwards. Until the hazard is cleared,
 * the thread must wait for nothing. */
UK_INLINE void uk_set_hazard(struct uk_allocator *allocator, const uk_object *object)
{
    /* Dekker's pattern against uk_await_hazards, whose barrier stands in for the fence. */
    uk_atomic_store(&allocator->hazard, object, relaxed);
    atomic_signal_fence(memory_order_seq_cst);
}

UK_INLINE void uk_clear_hazard(struct uk_allocator *allocator)
{
    uk_atomic_store(&allocator->hazard, NULL, release); /* pairs with uk_await_hazards */
}

/* Returns when no thread can be looking at the pages, which are chained by `next`. */
void uk_await_hazards(struct uk_memory *memory, const struct uk_page *pages);

#endif
