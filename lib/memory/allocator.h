/* One thread's allocator, and the object locks that its private pages make cheap.
 *
 * A page starts private to the thread that allocates from it. That thread's bias then guards the
 * page and every object in it. The first time another thread locks or frees one of them, it seizes
 * the bias and makes the page shared for as long as it has objects. */
#ifndef UK_MEMORY_ALLOCATOR_H
#define UK_MEMORY_ALLOCATOR_H

#include <string.h>

#include "memory/memory.h"
#include "platform/bias.h"
#include "platform/describe.h"

#define UK_BIN_BUCKETS 64

/* A thread's slots of one kind. */
struct uk_bin {
    uintptr_t
        quick_key; /* `key` if uk_allocate_quickly may use the bin, and otherwise no key at all */
    uk_object *free;
    size_t stride, room; /* of a slot, and of its payload */
    uint16_t traits;
    uintptr_t key;
    struct uk_kind *kind;
    struct uk_bin *next;   /* in its bucket */
    struct uk_page *roomy; /* the ring of private pages that have room */
    size_t pages;          /* private ones */
    size_t shared_refills; /* those for which many shared pages had room */
};

/* Slots of one page that are freed together. */
struct uk_freed {
    uk_object *first, *last;
    size_t count;
};

struct uk_allocator {
    struct uk_bias bias; /* first, so that its token is the allocator's address; guards the bins */
    struct uk_memory *memory;
    bool described;    /* as the memory is */
    unsigned refusals; /* recent failures to get a second lock */
    uk_tally objects_allocated, bytes_allocated, objects_freed, bytes_freed, lock_waits;
    struct uk_bin *bins[UK_BIN_BUCKETS];
    bool batching; /* see uk_begin_batch */
    struct uk_freed batch;
};

/* For a token from uk_window_open. Relaxed: pages leave a thread only while its bias is seized, and
 * it arms the bias again under the same mutex. */
UK_INLINE bool uk_is_private(const uk_object *object, uintptr_t token)
{
    return uk_atomic_load(&uk_page_of(object)->owner, relaxed) == token;
}

/* ---- Allocation ---- */

#define UK_QUICK_ROOM 64

/* Fixed-size stores beat a call to memset. `bytes` is a multiple of 8, up to UK_QUICK_ROOM. */
UK_INLINE void uk_zero_quickly(char *start, size_t bytes)
{
    if (UK_UNLIKELY(bytes > 32)) {
        memset(start, 0, 32);
        memset(start + bytes - 32, 0, 32);
    } else { /* these may reach back into the header's `word`, which is zero too */
        memset(start + bytes / 32 * 8 - 8, 0, 16);
        memset(start + bytes - 16, 0, 16);
    }
}

/* Makes a slot an object. Nobody else can see it yet, so the header is written as plain memory. */
UK_INLINE void uk_start_object(struct uk_allocator *allocator, uk_object *object, uint16_t traits,
                               size_t stride)
{
    struct {
        uint8_t lock, state;
        uint16_t traits;
        uint32_t roots;
    } first_half = {.traits = traits, .roots = 1};
    memcpy(object, &first_half, sizeof first_half);
    object->word = 0;
    uk_tally_add(&allocator->objects_allocated, 1);
    uk_tally_add(&allocator->bytes_allocated, stride);
}

/* With the bias held. The bin must have a free slot. The payload is not yet zero. */
UK_INLINE uk_object *uk_take_slot(struct uk_allocator *allocator, struct uk_bin *bin)
{
    uk_object *object = bin->free;
    bin->free = object->next;
    uk_start_object(allocator, object, bin->traits, bin->stride);
    return object;
}

/* With the bias held: a small object of exactly the type's size, if a slot is at hand. */
UK_INLINE uk_object *uk_allocate_quickly(struct uk_allocator *allocator, const uk_type *type)
{
    uintptr_t key = uk_kind_key(type, 0);
    struct uk_bin *bin = allocator->bins[uk_key_bucket(key, UK_BIN_BUCKETS)];
    if (UK_UNLIKELY(!bin || bin->quick_key != key || !bin->free))
        return NULL;
    size_t room = bin->room;
    uk_object *object = uk_take_slot(allocator, bin);
    uk_zero_quickly(uk_payload(object), room);
    return object;
}

/* Any allocation. NULL with EINVAL and a message for a bad type, or with ENOMEM and no message. */
uk_object *uk_allocate(struct uk_allocator *allocator, const uk_type *type, size_t size);

/* With the bias of `owner` held: gives back its unused slots and pages, and forgets unused types.
 * With `share_room`, other threads may then also fill its pages that are partly used. */
void uk_allocator_flush(struct uk_allocator *owner, bool share_room);

/* Frees the bins. For a heap that is going away. */
void uk_allocator_destroy(struct uk_allocator *allocator);

/* ---- Freeing ---- */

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

/* ---- Object locks ---- */

/* Makes the page shared unless it already is, or is the caller's own. */
void uk_share_page(struct uk_allocator *allocator, struct uk_page *page);

/* A private object is locked by a plain store. If its page is then shared, the lock stays valid. */
UK_INLINE bool uk_try_lock_object(struct uk_allocator *allocator, uk_object *object)
{
    struct uk_page *page = uk_page_of(object);
    uintptr_t token = uk_window_open(&allocator->bias);
    /* Pairs with the release in make_shared, which follows the last owner's windows. */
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
