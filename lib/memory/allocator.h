/* One thread's allocator: the state that allocation, freeing and page ownership share. */
#ifndef UK_MEMORY_ALLOCATOR_H
#define UK_MEMORY_ALLOCATOR_H

#include "memory/memory.h"
#include "platform/bias.h"

#define UK_BIN_BUCKETS 64

/* A thread's slots of one kind. */
struct uk_bin {
    uintptr_t quick_key; /* `key` if uk_allocate_quickly may use the bin, or else no key */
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

#endif
