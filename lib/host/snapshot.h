/* A light copy of the counted heap: a node for each slot, with the addresses that its links held.
 *
 * Everything is found by address, and no address is dereferenced. So the heap may change and free
 * objects meanwhile; at worst a stale address marks a node that need not be. */
#ifndef UK_HOST_SNAPSHOT_H
#define UK_HOST_SNAPSHOT_H

#include <string.h>

#include "memory/object_lock.h"
#include "threads/destroy.h"

/* Only the marker paints, and only white nodes. A free slot is born NODE_LIVE. */
enum node_colour {
    NODE_WHITE,
    NODE_LIVE,
    NODE_SHELVED,   /* reached from a dead UK_KEEP_CYCLES object */
    NODE_FINALIZING /* dead, but a finalizer may yet see it */
};

enum node_flag {
    NODE_PAIRED = 1 << 0,  /* its first entry is its half */
    NODE_SEVERED = 1 << 1, /* unpaired, but the pair's root is still there */
    NODE_KEEPER = 1 << 2,  /* UK_KEEP_CYCLES */
    NODE_MORTAL = 1 << 3,  /* it has a finalizer to run */
    NODE_OWNED = 1 << 4    /* a dead pair leads to it, so no collector can find it dead */
};

struct node {
    struct node *next; /* on the marker's stack, which so needs no memory of its own */
    uint32_t entries;  /* words from here to them; they end where the next node's begin */
    uint8_t flags;
    _Atomic uint8_t colour;
    _Atomic bool spared; /* a finalizer revived it after the decision */
};

/* Written once, with the gate closed. */
struct page_copy {
    struct node *nodes; /* one more than `count` */
    uintptr_t first;    /* the header in the first slot */
    uint32_t stride;
    uint16_t count;
    uint8_t flags; /* of all its nodes */
    bool copied;
};

/* No two headers are this close, so each has a bit of its own. */
#define TOUCH_GRAIN sizeof(uk_object)
#define TOUCH_WORDS (UK_PAGE_BYTES / TOUCH_GRAIN / 64)
#define NO_PAGE SIZE_MAX

/* Pages are numbered by their segment's place in `segments` and their own in the segment. */
struct snapshot {
    size_t segment_count, index_mask;
    uintptr_t *segments; /* those that the heap had at the start */
    uint32_t *index;     /* open addressing: a place in `segments`, plus one */
    struct page_copy *pages;

    /* What the program has touched and the marker has yet to see: a bit for each object, for each
     * page, and for all. Threads set them in that order, and the marker clears them in reverse. */
    _Atomic uint64_t (*touched_objects)[TOUCH_WORDS];
    _Atomic uint64_t *touched_pages;
    _Atomic bool touched;
    _Atomic bool decided;

    /* The rest is the collecting thread's. */
    _Alignas(UK_CACHE_LINE) struct block *blocks; /* the last one holds this struct */
    char *room, *room_end;
    struct node *gray;
    const uintptr_t *edge, *edge_end; /* what is left of the node being traced */
    size_t cursor;                    /* the next page to copy, seed from or sweep */
    size_t segments_to_scan;
    const uk_object *long_object; /* being copied in slices, from `long_link` on */
    size_t long_link;
    size_t nodes;
    unsigned flags; /* of all nodes */
};

static inline size_t page_count(const struct snapshot *snapshot)
{
    return snapshot->segment_count * UK_SEGMENT_PAGES;
}

static inline uintptr_t page_start(const struct snapshot *snapshot, size_t number)
{
    return snapshot->segments[number / UK_SEGMENT_PAGES] +
           number % UK_SEGMENT_PAGES * UK_PAGE_BYTES;
}

static inline size_t index_start(const struct snapshot *snapshot, uintptr_t segment)
{
    return (size_t)(segment / UK_SEGMENT_BYTES * UINT64_C(0x9e3779b97f4a7c15) >> 32) &
           snapshot->index_mask;
}

static inline size_t page_number(const struct snapshot *snapshot, uintptr_t header)
{
    uintptr_t segment = header & ~(UK_SEGMENT_BYTES - 1);
    for (size_t at = index_start(snapshot, segment); snapshot->index[at] != 0;
         at = (at + 1) & snapshot->index_mask) {
        size_t place = snapshot->index[at] - 1;
        if (snapshot->segments[place] == segment)
            return place * UK_SEGMENT_PAGES + (header - segment) / UK_PAGE_BYTES;
    }
    return NO_PAGE;
}

/* `header` lies in the page, and may have been rounded down to TOUCH_GRAIN. */
static inline struct node *node_in(const struct page_copy *page, uintptr_t header)
{
    if (page->count == 0 || header + (TOUCH_GRAIN - 1) < page->first)
        return NULL;
    uint32_t slot = (uint32_t)(header + (TOUCH_GRAIN - 1) - page->first) / page->stride;
    return slot < page->count ? &page->nodes[slot] : NULL;
}

static inline struct node *node_at(const struct snapshot *snapshot, uintptr_t header)
{
    size_t number = page_number(snapshot, header);
    return number == NO_PAGE ? NULL : node_in(&snapshot->pages[number], header);
}

static inline uintptr_t *entries_of(struct node *node)
{
    return (uintptr_t *)node + node->entries;
}

static inline uintptr_t header_of(const void *payload)
{
    return (uintptr_t)payload - sizeof(uk_object);
}

/* Relaxed: a stale white only costs a touch. Where the final colour matters, the reader has first
 * seen the decision or the lifting of the seal. */
static inline enum node_colour colour_of(const struct node *node)
{
    return (enum node_colour)uk_atomic_load(&node->colour, relaxed);
}

static inline void paint(struct node *node, enum node_colour colour)
{
    uk_atomic_store(&node->colour, (uint8_t)colour, relaxed); /* see colour_of */
}

static inline void push_gray(struct snapshot *snapshot, struct node *node)
{
    node->next = snapshot->gray;
    snapshot->gray = node;
}

/* With the gate closed: an empty snapshot of the heap's segments, or NULL. */
struct snapshot *uk_snapshot_new(struct uk_memory *memory);
/* Makes `room` at least this large, or returns false. */
bool uk_snapshot_reserve(struct snapshot *snapshot, size_t bytes);
/* Frees one block. Returns true if it was the last, and the snapshot is gone. */
bool uk_snapshot_shrink(struct snapshot *snapshot);

/* Makes the marker shade the object. Returns false if it is known to be live or new. It never
 * waits, and a thread that stops halfway hides nothing from the marker that another thread has
 * touched. */
bool uk_snapshot_touch(struct snapshot *snapshot, uintptr_t header);

#endif
