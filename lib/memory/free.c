#include "memory/free.h"

void uk_free_private_page(struct uk_allocator *owner, struct uk_page *page)
{
    uk_dequeue_page(&page->bin->roomy, page);
    page->bin->pages--;
    uk_page_free(owner->memory, page);
}

void uk_private_page_changed(struct uk_allocator *owner, struct uk_page *page)
{
    if (!page->queued)
        uk_enqueue_page(&page->bin->roomy, page);
    if (page->used != 0)
        return;
    if (page->next != page) {
        uk_free_private_page(owner, page);
    } else { /* the bin's last room stays, to be carved again in address order */
        page->free = NULL;
        page->carved = 0;
    }
}

void uk_free_private_objects(struct uk_allocator *owner, uk_object *first, uk_object *last,
                             size_t count)
{
    struct uk_page *page = uk_page_of(first);
    for (uk_object *slot = first; owner->described && slot; slot = slot->next)
        uk_describe_freed(uk_payload(slot), uk_slot_room(page));
    uk_tally_add(&owner->objects_freed, count);
    uk_tally_add(&owner->bytes_freed, count * page->stride);
    last->next = page->free;
    page->free = first;
    page->used -= (uint32_t)count;
    if (page->used == 0 || !page->queued)
        uk_private_page_changed(owner, page);
}

/* The page's lock comes before its kind's. */
static void return_shared(struct uk_memory *memory, struct uk_freed slots)
{
    struct uk_page *page = uk_page_of(slots.first);
    uk_lock(&page->mutex);
    slots.last->next = page->free;
    page->free = slots.first;
    page->used -= (uint32_t)slots.count;
    bool empty = page->used == 0;
    if (empty == page->queued) {
        uk_lock(&page->kind->mutex);
        if (empty)
            uk_withdraw_shared(page);
        else
            uk_offer_shared(page);
        uk_unlock(&page->kind->mutex);
    }
    uk_unlock(&page->mutex);
    if (empty)
        uk_page_free(memory, page);
}

void uk_return_slot(struct uk_allocator *owner, uk_object *slot)
{
    if (uk_is_private(slot, uk_bias_token(&owner->bias)))
        uk_return_private(owner, uk_page_of(slot), slot);
    else
        return_shared(owner->memory, (struct uk_freed){slot, slot, 1});
}

static void return_batch(struct uk_allocator *allocator)
{
    if (allocator->batch.count != 0)
        return_shared(allocator->memory, allocator->batch);
    allocator->batch = (struct uk_freed){0};
}

void uk_end_batch(struct uk_allocator *allocator)
{
    return_batch(allocator);
    allocator->batching = false;
}

static void return_shared_soon(struct uk_allocator *allocator, uk_object *slot)
{
    struct uk_freed *batch = &allocator->batch;
    if (batch->count != 0 && uk_page_of(batch->first) != uk_page_of(slot))
        return_batch(allocator);
    uk_chain_slot(batch, slot);
    if (!allocator->batching)
        return_batch(allocator);
}

void uk_free_slot_slowly(struct uk_allocator *allocator, uk_object *object)
{
    struct uk_page *page = uk_page_of(object);
    uk_share_page(allocator, page);
    if (uk_atomic_load(&page->owner, acquire) == 0) { /* pairs with uk_make_shared */
        return_shared_soon(allocator, object);
        return;
    }
    bool by_window = uk_bias_take(&allocator->bias);
    uk_return_slot(allocator, object);
    uk_bias_give(&allocator->bias, by_window);
}
