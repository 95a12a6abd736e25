/* Whose a page is.
 *
 * A page starts private to the thread that allocates from it. That thread's bias then guards the
 * page and every object in it. The first time another thread locks or frees one of them, it seizes
 * the bias and makes the page shared for as long as it has objects. */
#ifndef UK_MEMORY_OWNERSHIP_H
#define UK_MEMORY_OWNERSHIP_H

#include "memory/allocator.h"

/* For a token from uk_window_open. Relaxed: pages leave a thread only while its bias is seized, and
 * it arms the bias again under the same mutex. */
UK_INLINE bool uk_is_private(const uk_object *object, uintptr_t token)
{
    return uk_atomic_load(&uk_page_of(object)->owner, relaxed) == token;
}

/* Makes the page shared unless it already is, or is the caller's own. */
void uk_share_page(struct uk_allocator *allocator, struct uk_page *page);
/* With the bias of the page's owner held. */
void uk_make_shared(struct uk_page *page);

/* A page with room is on its bin's ring while it is private, and on its kind's once shared. */
void uk_enqueue_page(struct uk_page **ring, struct uk_page *page);
void uk_dequeue_page(struct uk_page **ring, struct uk_page *page);
/* Both with the kind's mutex held. */
void uk_offer_shared(struct uk_page *page);
void uk_withdraw_shared(struct uk_page *page);

#endif
