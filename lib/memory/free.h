/* Freeing: a slot goes back to its page, and an empty page to the heap. */
#ifndef UK_MEMORY_FREE_H
#define UK_MEMORY_FREE_H

#include "memory/ownership.h"
#include "platform/describe.h"

/* With the bias of `owner` held. The slot is on one of its pages, or on a shared one. */
void uk_return_slot(struct uk_allocator *owner, uk_object *slot);
void uk_free_private_page(struct uk_allocator *owner, struct uk_page *page);

void uk_private_page_changed(struct uk_allocator *owner, struct uk_page *page);
void uk_free_slot_slowly(struct uk_allocator *allocator, uk_object *object);

/* With the bias of the page's owner held. */
UK_INLINE void uk_return_private(struct uk_allocator *owner, struct uk_page *page, uk_object *slot)
{
    slot->next = page->free;
    page->free = slot;
    if (UK_UNLIKELY(--page->used == 0 || !page->queued))
        uk_private_page_changed(owner, page);
}

/* Marks the slot unused, ahead of returning it. Relaxed: nothing refers to it any more. */
UK_INLINE void uk_end_object(struct uk_allocator *allocator, uk_object *object)
{
    UK_ASSERT("freed-once", uk_has(object, UK_IN_USE));
    uk_atomic_store(&object->traits, 0, relaxed);
    if (UK_UNLIKELY(allocator->described))
        uk_describe_freed(uk_payload(object), uk_slot_room(uk_page_of(object)));
}

UK_INLINE void uk_free_slot(struct uk_allocator *allocator, uk_object *object)
{
    uk_end_object(allocator, object);
    bool mine = uk_is_private(object, uk_window_open(&allocator->bias));
    if (UK_LIKELY(mine))
        uk_return_private(allocator, uk_page_of(object), object);
    uk_window_close(&allocator->bias);
    if (UK_UNLIKELY(!mine))
        uk_free_slot_slowly(allocator, object);
}

UK_INLINE void uk_chain_slot(struct uk_freed *freed, uk_object *slot)
{
    slot->next = freed->first;
    freed->first = slot;
    if (freed->count++ == 0)
        freed->last = slot;
}

/* Between these, slots of one shared page that are freed in a row go back under one lock. Both
 * inside the same pass through the gate. */
UK_INLINE void uk_begin_batch(struct uk_allocator *allocator)
{
    allocator->batching = true;
}

void uk_end_batch(struct uk_allocator *allocator);

/* For objects of one private page, in one window. */
UK_INLINE void uk_add_freed(struct uk_freed *freed, uk_object *object)
{
    UK_ASSERT("freed-once", uk_has(object, UK_IN_USE));
    uk_atomic_store(&object->traits, 0, relaxed); /* as in uk_end_object */
    uk_chain_slot(freed, object);
}

/* Takes the members of a uk_freed one by one, so that they stay in registers. Also counts the
 * objects in the statistics. */
void uk_free_private_objects(struct uk_allocator *owner, uk_object *first, uk_object *last,
                             size_t count);

#endif
