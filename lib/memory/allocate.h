/* Allocation: from a bin, which is refilled from pages. */
#ifndef UK_MEMORY_ALLOCATE_H
#define UK_MEMORY_ALLOCATE_H

#include <string.h>

#include "memory/allocator.h"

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

/* With the bias held: a small object of exactly the type's size, if its bin has a free slot. */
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

#endif
