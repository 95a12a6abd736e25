#include "memory/allocate.h"

#include <errno.h>

#include "memory/free.h"

/* Slots are threaded onto a free list this much at a time, so a new page is touched as it is used.
 */
#ifndef UK_CARVE_BYTES
#define UK_CARVE_BYTES 8192
#endif

enum { FEW_PAGES = 8, PATIENCE = 64 }; /* see prefers_new_page */

/* ---- Finding slots. All with the bias held. ---- */

static void carve(struct uk_page *page, bool described)
{
    size_t count = UK_MIN(page->capacity - page->carved, UK_CARVE_BYTES / page->stride + 1);
    char *first = (char *)uk_slot_at(page, page->carved);
    uk_object *list = NULL;
    for (size_t index = count, stride = page->stride; index-- > 0;) {
        uk_object *slot = (uk_object *)(first + index * stride);
        atomic_init(&slot->traits, 0);
        slot->next = list;
        list = slot;
    }
    for (uk_object *slot = list; described && slot; slot = slot->next)
        uk_describe_unusable(uk_payload(slot), uk_slot_room(page));
    page->free = list;
    page->carved += (uint32_t)count;
}

/* Moves the page's free slots to the bin. Returns whether that leaves it without room. */
static bool take_slots(struct uk_allocator *allocator, struct uk_bin *bin, struct uk_page *page)
{
    if (!page->free)
        carve(page, allocator->described);
    bin->free = page->free;
    page->free = NULL;
    page->used = page->carved;
    return page->carved == page->capacity;
}

static bool refill_from_own(struct uk_allocator *allocator, struct uk_bin *bin)
{
    struct uk_page *page = bin->roomy;
    if (page && take_slots(allocator, bin, page))
        uk_dequeue_page(&bin->roomy, page);
    return page != NULL;
}

static bool refill_from_shared(struct uk_allocator *allocator, struct uk_bin *bin)
{
    struct uk_kind *kind = bin->kind;
    for (unsigned attempt = 0;; uk_os_back_off(attempt++)) {
        uk_lock(&kind->mutex);
        struct uk_page *page = kind->roomy;
        bool locked = page && uk_try_lock(&page->mutex); /* against the lock order, so only a try */
        if (locked) {
            if (take_slots(allocator, bin, page))
                uk_withdraw_shared(page);
            uk_unlock(&page->mutex);
        }
        uk_unlock(&kind->mutex);
        if (locked || !page)
            return locked;
    }
}

static bool refill_from_new(struct uk_allocator *allocator, struct uk_bin *bin)
{
    struct uk_page *page = uk_page_new(allocator->memory, bin->kind, 0);
    if (!page)
        return false;
    /* Relaxed: others find the page only through an object that is passed to them later. */
    uk_atomic_store(&page->owner, uk_bias_token(&allocator->bias), relaxed);
    page->bin = bin;
    bin->pages++;
    uk_enqueue_page(&bin->roomy, page);
    return refill_from_own(allocator, bin);
}

/* Shared pages are filled before the heap grows. But objects there pay for real locks, and
 * short-lived ones stay wherever they start. So a thread prefers a private page while few shared
 * ones have room, and also, ever more rarely, when it has been living on shared ones for long. */
static bool prefers_new_page(const struct uk_bin *bin)
{
    bool overdue =
        bin->shared_refills >= PATIENCE && (bin->shared_refills & (bin->shared_refills - 1)) == 0;
    return overdue || uk_tally_get(&bin->kind->roomy_count) <= FEW_PAGES;
}

/* Leaves the bin empty if there is no memory. */
static void refill(struct uk_allocator *allocator, struct uk_bin *bin)
{
    if (refill_from_own(allocator, bin))
        return;
    bool prefers_new = prefers_new_page(bin);
    bin->shared_refills += uk_tally_get(&bin->kind->roomy_count) > FEW_PAGES;
    if (prefers_new && refill_from_new(allocator, bin))
        return;
    if (!refill_from_shared(allocator, bin) && !prefers_new)
        refill_from_new(allocator, bin);
}

static struct uk_bin *make_bin(struct uk_allocator *allocator, const uk_type *type,
                               unsigned size_class)
{
    struct uk_bin *bin = uk_os_alloc(sizeof *bin);
    if (!bin) {
        errno = ENOMEM;
        return NULL;
    }
    struct uk_kind *kind = uk_kind_use(allocator->memory, type, size_class);
    if (!kind) {
        uk_os_free(bin);
        return NULL;
    }
    *bin = (struct uk_bin){.key = kind->key,
                           .kind = kind,
                           .traits = kind->traits,
                           .stride = kind->stride,
                           .room = kind->stride - kind->prefix};
    bin->quick_key = kind->stride && bin->room <= UK_QUICK_ROOM && !allocator->described
                         ? bin->key
                         : UINTPTR_MAX;
    return bin;
}

/* Also moves the bin to the front of its bucket, where uk_allocate_quickly looks. */
static struct uk_bin *find_bin(struct uk_allocator *allocator, const uk_type *type,
                               unsigned size_class)
{
    uintptr_t key = uk_kind_key(type, size_class);
    struct uk_bin **bucket = &allocator->bins[uk_key_bucket(key, UK_BIN_BUCKETS)];
    struct uk_bin **place = bucket;
    while (*place && (*place)->key != key)
        place = &(*place)->next;
    struct uk_bin *bin = *place ? *place : make_bin(allocator, type, size_class);
    if (bin) {
        *place = bin->next;
        bin->next = *bucket;
        *bucket = bin;
    }
    return bin;
}

static uk_object *allocate_small(struct uk_allocator *allocator, struct uk_bin *bin)
{
    uk_object *object = uk_take_slot(allocator, bin);
    if (allocator->described)
        uk_describe_new(uk_payload(object), bin->room);
    memset(uk_payload(object), 0, bin->room);
    return object;
}

/* A large object's page is shared from the start. */
static uk_object *allocate_large(struct uk_allocator *allocator, struct uk_kind *kind, size_t size)
{
    struct uk_page *page = uk_page_new(allocator->memory, kind, size);
    if (!page)
        return NULL;
    page->used = page->carved = 1;
    uk_object *object = uk_slot_at(page, 0);
    uk_start_object(allocator, object, kind->traits, page->stride);
    if (allocator->described)
        uk_describe_new(uk_payload(object), uk_slot_room(page));
    return object;
}

uk_object *uk_allocate(struct uk_allocator *allocator, const uk_type *type, size_t size)
{
    bool by_window = uk_bias_take(&allocator->bias);
    struct uk_bin *bin = find_bin(allocator, type, size == type->size ? 0 : uk_size_class(size));
    uk_object *object = NULL;
    if (bin && bin->stride && !bin->free)
        refill(allocator, bin);
    if (bin && !bin->stride)
        object = allocate_large(allocator, bin->kind, size);
    else if (bin && bin->free)
        object = allocate_small(allocator, bin);
    if (object && bin->kind->sized)
        ((size_t *)object)[-1] = size;
    uk_bias_give(&allocator->bias, by_window);
    if (bin && !object)
        errno = ENOMEM;
    return object;
}

static void free_bin(struct uk_memory *memory, struct uk_bin **place)
{
    struct uk_bin *bin = *place;
    *place = bin->next;
    uk_lock(&memory->mutex);
    uk_kind_drop(memory, bin->kind);
    uk_unlock(&memory->mutex);
    uk_os_free(bin);
}

static void flush_bin(struct uk_allocator *owner, struct uk_bin *bin, bool share_room)
{
    while (bin->free) {
        uk_object *slot = bin->free;
        bin->free = slot->next;
        uk_return_slot(owner, slot);
    }
    /* A page is only kept empty when it is alone on the ring, and later ones go behind it. */
    if (bin->roomy && bin->roomy->used == 0)
        uk_free_private_page(owner, bin->roomy);
    while (share_room && bin->roomy)
        uk_make_shared(bin->roomy);
}

void uk_allocator_flush(struct uk_allocator *owner, bool share_room)
{
    for (size_t bucket = 0; bucket < UK_BIN_BUCKETS; bucket++) {
        for (struct uk_bin **place = &owner->bins[bucket]; *place;) {
            flush_bin(owner, *place, share_room);
            if ((*place)->pages == 0)
                free_bin(owner->memory, place);
            else
                place = &(*place)->next;
        }
    }
}

void uk_allocator_destroy(struct uk_allocator *allocator)
{
    for (size_t bucket = 0; bucket < UK_BIN_BUCKETS; bucket++)
        while (allocator->bins[bucket])
            free_bin(allocator->memory, &allocator->bins[bucket]);
}
