/* Object locks, which private pages make cheap. */
#ifndef UK_MEMORY_OBJECT_LOCK_H
#define UK_MEMORY_OBJECT_LOCK_H

#include "memory/ownership.h"

/* A private object is locked by a plain store. If its page is then shared, the lock stays valid. */
UK_INLINE bool uk_try_lock_object(struct uk_allocator *allocator, uk_object *object)
{
    struct uk_page *page = uk_page_of(object);
    uintptr_t token = uk_window_open(&allocator->bias);
    /* Pairs with the release in uk_make_shared, which follows the last owner's windows. */
    uintptr_t owner = uk_atomic_load(&page->owner, acquire);
    if (UK_LIKELY(owner == token)) {
        uk_atomic_store(&object->lock, 1, relaxed); /* published by closing the window */
        uk_window_close(&allocator->bias);
        return true;
    }
    uk_window_close(&allocator->bias);
    if (UK_UNLIKELY(owner != 0))
        uk_share_page(allocator, page);
    return uk_try_lock(&object->lock);
}

UK_INLINE void uk_lock_object(struct uk_allocator *allocator, uk_object *object)
{
    if (UK_UNLIKELY(!uk_try_lock_object(allocator, object))) {
        uk_tally_add(&allocator->lock_waits, 1);
        uk_lock_contended(&object->lock);
    }
}

UK_INLINE void uk_unlock_object(uk_object *object)
{
    uk_unlock(&object->lock);
}

bool uk_lock_second_contended(struct uk_allocator *allocator, uk_object *first, uk_object *second);

/* With `first` locked, locks `second` too; they may be the same. To avoid deadlock it may instead
 * let go of `first` for a moment and return false, and the caller must then start its step again.
 */
UK_INLINE bool uk_lock_second(struct uk_allocator *allocator, uk_object *first, uk_object *second)
{
    return second == first || UK_LIKELY(uk_try_lock_object(allocator, second)) ||
           uk_lock_second_contended(allocator, first, second);
}

UK_INLINE void uk_unlock_second(const uk_object *first, uk_object *second)
{
    if (second != first)
        uk_unlock_object(second);
}

#endif
