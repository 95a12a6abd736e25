/* Segments and pages. A segment is aligned to its size, and its first page holds the descriptors of
 * the others. An object too large for a segment has a longer one to itself. */
#include "memory/memory.h"

#include <string.h>

#include "memory/hazard.h"
#include "memory/layout.h"
#include "platform/describe.h"

#define ALL_PAGES (~UINT64_C(1))
#define LONGEST_RUN (UK_SEGMENT_PAGES - 1)
#define LARGE_GRAIN 4096
/* Free pages stay in memory up to this much, or as much as is in use if that is more. */
#define SMALLEST_CACHE ((size_t)8 << 20)
/* A collector may need a record for an overflowed count for each half of a full count of links, and
 * so a chunk of them for this many bytes. */
#define BYTES_PER_OVERFLOW ((sizeof(uk_link) << (UK_COUNT_BITS - 1)) * UK_RECORDS_PER_CHUNK)
/* So many retired pages share one barrier. */
#ifndef UK_RETIRED_PAGES
#define UK_RETIRED_PAGES 16
#endif

/* It takes the place of the first page's descriptor. */
struct uk_segment {
    struct uk_segment *next, *previous;
    size_t bytes;
    uint64_t free;  /* a bit for each page */
    uint64_t dirty; /* the free pages that are in memory, and so not zero */
};

_Static_assert(sizeof(struct uk_segment) <= sizeof(struct uk_page), "it must fit in a descriptor");

static struct uk_page *page_at(struct uk_segment *segment, unsigned index)
{
    return (struct uk_page *)segment + index;
}

static char *start_of(struct uk_segment *segment, unsigned index)
{
    return (char *)segment + index * UK_PAGE_BYTES;
}

static uint64_t run_bits(unsigned index, size_t pages)
{
    return ((UINT64_C(1) << UK_MIN(pages, LONGEST_RUN)) - 1) << index;
}

static size_t bytes_of(uint64_t page_bits)
{
    return (size_t)__builtin_popcountll(page_bits) * UK_PAGE_BYTES;
}

static void enter_ring(struct uk_memory *memory, struct uk_segment *segment)
{
    struct uk_segment **ring = &memory->segments[segment->free != 0];
    segment->next = *ring ? *ring : segment;
    segment->previous = *ring ? (*ring)->previous : segment;
    segment->next->previous = segment->previous->next = segment;
    *ring = segment;
}

static void leave_ring(struct uk_memory *memory, struct uk_segment *segment)
{
    struct uk_segment **ring = &memory->segments[segment->free != 0];
    segment->next->previous = segment->previous;
    segment->previous->next = segment->next;
    if (*ring == segment)
        *ring = segment->next == segment ? NULL : segment->next;
}

static struct uk_segment *next_in_ring(struct uk_segment *first, struct uk_segment *segment)
{
    return segment->next == first ? NULL : segment->next;
}

/* Also moves the segment to the front, so that pages freed last are reused first. */
static void set_free(struct uk_memory *memory, struct uk_segment *segment, uint64_t free)
{
    leave_ring(memory, segment);
    segment->free = free;
    enter_ring(memory, segment);
}

static struct uk_segment *map_segment(struct uk_memory *memory, size_t pages)
{
    size_t bytes = UK_MAX(UK_SEGMENT_BYTES, (pages + 1) * UK_PAGE_BYTES);
    struct uk_segment *segment = uk_os_map(bytes, UK_SEGMENT_BYTES);
    if (!segment)
        return NULL;
    *segment = (struct uk_segment){.bytes = bytes, .free = ALL_PAGES};
    enter_ring(memory, segment);
    if (memory->described)
        uk_describe_mapped(segment, bytes);
    return segment;
}

static void unmap_segment(struct uk_memory *memory, struct uk_segment *segment)
{
    leave_ring(memory, segment);
    memory->last_found = NULL;
    memory->cached -= bytes_of(segment->dirty);
    if (memory->described)
        uk_describe_unmapped(segment, segment->bytes);
    uk_os_unmap(segment, segment->bytes);
}

/* Where a run of set bits starts, or zero. */
static unsigned find_run(uint64_t bits, size_t pages)
{
    for (size_t i = 1; i < pages && bits; i++)
        bits &= bits >> 1;
    return bits ? (unsigned)__builtin_ctzll(bits) : 0;
}

static struct uk_segment *find_pages(struct uk_memory *memory, size_t pages, unsigned *index)
{
    struct uk_segment *first = pages <= LONGEST_RUN ? memory->segments[true] : NULL;
    for (struct uk_segment *segment = first; segment; segment = next_in_ring(first, segment)) {
        *index = find_run(segment->dirty, pages);
        if (*index == 0)
            *index = find_run(segment->free, pages);
        if (*index != 0)
            return segment;
    }
    *index = 1;
    return map_segment(memory, pages);
}

static void purge_segment(struct uk_memory *memory, struct uk_segment *segment)
{
    while (segment->dirty) {
        unsigned index = (unsigned)__builtin_ctzll(segment->dirty);
        size_t pages = (size_t)__builtin_ctzll(~(segment->dirty >> index));
        if (memory->described)
            uk_describe_usable(start_of(segment, index), pages * UK_PAGE_BYTES);
        uk_os_purge(start_of(segment, index), pages * UK_PAGE_BYTES);
        segment->dirty &= ~run_bits(index, pages);
        memory->cached -= pages * UK_PAGE_BYTES;
    }
}

/* Gives back the free pages that were freed longest ago. */
static void trim_cache(struct uk_memory *memory)
{
    size_t allowed = UK_MAX(SMALLEST_CACHE, uk_tally_get(&memory->used));
    struct uk_segment *newer = memory->segments[true];
    while (memory->cached > allowed) {
        struct uk_segment *oldest = newer->previous;
        if (oldest->free == ALL_PAGES && !memory->checked) {
            unmap_segment(memory, oldest);
        } else {
            purge_segment(memory, oldest);
            newer = oldest;
        }
    }
}

/* The bytes that count as used. */
static size_t charge(const struct uk_kind *kind, size_t stride)
{
    return kind->stride ? UK_PAGE_BYTES : stride;
}

static size_t scratch_chunks(const struct uk_page *page)
{
    return (size_t)page->capacity * UK_ENTRIES_PER_SLOT / UK_CHUNK_ENTRIES +
           page->pages * UK_PAGE_BYTES / BYTES_PER_OVERFLOW + 3;
}

/* Slots begin `*padding` bytes into the run, so that each payload is aligned. */
static struct uk_page plan_page(const struct uk_kind *kind, size_t size, size_t *padding)
{
    *padding = UK_ROUND_UP(kind->prefix, kind->type->align) - kind->prefix;
    if (kind->stride) {
        uint32_t capacity = (uint32_t)((UK_PAGE_BYTES - *padding) / kind->stride);
        return (struct uk_page){.stride = kind->stride, .pages = 1, .capacity = capacity};
    }
    size_t bytes = UK_ROUND_UP(*padding + kind->prefix + size, LARGE_GRAIN);
    size_t pages = UK_ROUND_UP(bytes, UK_PAGE_BYTES) / UK_PAGE_BYTES;
    return (struct uk_page){.stride = bytes - *padding, .pages = pages, .capacity = 1};
}

/* Fills in the descriptor under the mutex. Sets `*dirty` if the memory may not be zero. */
static struct uk_page *place_page(struct uk_memory *memory, struct uk_kind *kind,
                                  const struct uk_page *plan, bool *dirty)
{
    size_t bytes = charge(kind, plan->stride);
    if (uk_footprint(memory) + bytes > memory->limit)
        return NULL;
    unsigned index = 0;
    struct uk_segment *segment = find_pages(memory, plan->pages, &index);
    if (!segment)
        return NULL;
    uint64_t run = run_bits(index, plan->pages);
    *dirty = (segment->dirty & run) != 0;
    memory->cached -= bytes_of(segment->dirty & run);
    segment->dirty &= ~run;
    set_free(memory, segment, segment->free & ~run);
    uk_tally_add(&memory->used, bytes);
    uk_tally_set(&memory->peak, UK_MAX(uk_tally_get(&memory->peak), uk_tally_get(&memory->used)));

    struct uk_page *page = memcpy(page_at(segment, index), plan, sizeof *plan);
    page->heap = memory->heap;
    page->kind = kind;
    page->type_name = uk_type_name(kind->type);
    page->slots = start_of(segment, index);
    kind->users++;
    return page;
}

/* With the mutex held. */
static void return_run(struct uk_memory *memory, struct uk_page *page)
{
    struct uk_segment *segment = (struct uk_segment *)((uintptr_t)page & ~(UK_SEGMENT_BYTES - 1));
    uint64_t run = run_bits((unsigned)(page - page_at(segment, 0)), page->pages);
    if (page->pages > LONGEST_RUN && memory->checked) {
        uk_describe_usable(start_of(segment, 1), page->pages * UK_PAGE_BYTES);
        uk_os_purge(start_of(segment, 1), page->pages * UK_PAGE_BYTES);
        set_free(memory, segment, ALL_PAGES);
    } else if (page->pages > LONGEST_RUN) {
        unmap_segment(memory, segment);
    } else {
        segment->dirty |= run;
        memory->cached += bytes_of(run);
        set_free(memory, segment, segment->free | run);
    }
    trim_cache(memory);
}

void uk_recycle_pages(struct uk_memory *memory)
{
    uk_lock(&memory->mutex);
    struct uk_page *pages = memory->retired;
    memory->retired = NULL;
    memory->retired_pages = 0;
    uk_unlock(&memory->mutex);
    if (!pages)
        return;
    uk_await_hazards(memory, pages);
    uk_lock(&memory->mutex);
    for (struct uk_page *next; pages; pages = next) {
        next = pages->next;
        return_run(memory, pages);
    }
    uk_unlock(&memory->mutex);
}

static void release_page(struct uk_memory *memory, struct uk_page *page)
{
    uk_lock(&memory->mutex);
    uk_tally_set(&memory->used, uk_tally_get(&memory->used) - charge(page->kind, page->stride));
    uk_kind_drop(memory, page->kind);
    page->kind = NULL;
    if (memory->has_hazards) {
        page->next = memory->retired;
        memory->retired = page;
        memory->retired_pages += page->pages;
    } else {
        return_run(memory, page);
    }
    bool enough = memory->retired_pages >= UK_RETIRED_PAGES;
    uk_unlock(&memory->mutex);
    if (enough)
        uk_recycle_pages(memory);
}

struct uk_page *uk_page_new(struct uk_memory *memory, struct uk_kind *kind, size_t size)
{
    size_t padding = 0;
    bool dirty = false;
    struct uk_page plan = plan_page(kind, size, &padding);

    uk_lock(&memory->mutex);
    struct uk_page *page = place_page(memory, kind, &plan, &dirty);
    uk_unlock(&memory->mutex);
    if (!page)
        return NULL;
    /* Second, so that nothing is reserved for a size that the system refuses outright. */
    if (!uk_scratch_promise(&memory->scratch, scratch_chunks(page))) {
        release_page(memory, page);
        return NULL;
    }
    if (memory->described)
        uk_describe_usable(page->slots, page->pages * UK_PAGE_BYTES);
    page->slots += padding;
    if (dirty && !kind->stride)
        memset(page->slots, 0, page->stride);
    return page;
}

void uk_page_free(struct uk_memory *memory, struct uk_page *page)
{
    uk_scratch_withdraw(&memory->scratch, scratch_chunks(page));
    release_page(memory, page);
}

static bool each_page(struct uk_memory *memory, bool (*visit)(struct uk_page *, void *),
                      void *context)
{
    for (size_t ring = 0; ring < UK_LENGTH(memory->segments); ring++) {
        struct uk_segment *first = memory->segments[ring];
        for (struct uk_segment *segment = first; segment; segment = next_in_ring(first, segment))
            for (unsigned index = 1; index < UK_SEGMENT_PAGES; index++)
                if (page_at(segment, index)->kind && !visit(page_at(segment, index), context))
                    return false;
    }
    return true;
}

static bool is_undestroyed(const uk_object *object)
{
    return uk_has(object, UK_IN_USE) && !uk_has(object, UK_DESTROYED);
}

/* Neighbouring questions tend to be about one segment, so the last answer is kept. */
static bool has_segment(struct uk_memory *memory, const struct uk_segment *wanted)
{
    if (wanted && memory->last_found == wanted)
        return true;
    for (size_t ring = 0; ring < UK_LENGTH(memory->segments); ring++) {
        struct uk_segment *first = memory->segments[ring];
        for (struct uk_segment *segment = first; segment; segment = next_in_ring(first, segment))
            if (segment == wanted)
                return (memory->last_found = segment) != NULL;
    }
    return false;
}

void uk_each_segment(struct uk_memory *memory, void (*visit)(uintptr_t segment, void *context),
                     void *context)
{
    for (size_t ring = 0; ring < UK_LENGTH(memory->segments); ring++) {
        struct uk_segment *first = memory->segments[ring];
        for (struct uk_segment *segment = first; segment; segment = next_in_ring(first, segment))
            visit((uintptr_t)segment, context);
    }
}

const struct uk_page *uk_page_at(struct uk_memory *memory, uintptr_t address)
{
    if (address % UK_SEGMENT_BYTES < UK_PAGE_BYTES ||
        !has_segment(memory, (const struct uk_segment *)(address & ~(UK_SEGMENT_BYTES - 1))))
        return NULL;
    const struct uk_page *page = uk_page_of((const uk_object *)address);
    return page->kind ? page : NULL;
}

bool uk_is_object(struct uk_memory *memory, const uk_object *object)
{
    uintptr_t address = (uintptr_t)object;
    const struct uk_page *page = uk_page_at(memory, address);
    if (!page || address < (uintptr_t)uk_slot_at(page, 0))
        return false;
    size_t index = (address - (uintptr_t)uk_slot_at(page, 0)) / page->stride;
    return index < page->carved && uk_slot_at(page, index) == object && is_undestroyed(object);
}

struct object_walk {
    bool (*visit)(uk_object *object, void *context);
    void *context;
};

static bool visit_objects(struct uk_page *page, void *context)
{
    const struct object_walk *walk = context;
    for (size_t index = 0; index < page->carved; index++) {
        uk_object *object = uk_slot_at(page, index);
        if (is_undestroyed(object) && !walk->visit(object, walk->context))
            return false;
    }
    return true;
}

bool uk_each_object(struct uk_memory *memory, bool (*visit)(uk_object *object, void *context),
                    void *context)
{
    return each_page(memory, visit_objects, &(struct object_walk){visit, context});
}

static bool number_page(struct uk_page *page, void *context)
{
    size_t *total = context;
    page->ordinal = *total;
    *total += page->carved;
    return true;
}

size_t uk_number_slots(struct uk_memory *memory)
{
    size_t total = 0;
    each_page(memory, number_page, &total);
    return total;
}

static bool abandon_page(struct uk_page *page, void *context)
{
    struct uk_memory *memory = context;
    for (size_t index = 0; memory->described && index < page->carved; index++)
        if (uk_has(uk_slot_at(page, index), UK_IN_USE))
            uk_describe_freed(uk_payload(uk_slot_at(page, index)), uk_slot_room(page));
    uk_kind_drop(memory, page->kind);
    return true;
}

void uk_memory_destroy(struct uk_memory *memory)
{
    each_page(memory, abandon_page, memory);
    for (size_t ring = 0; ring < UK_LENGTH(memory->segments); ring++)
        while (memory->segments[ring])
            unmap_segment(memory, memory->segments[ring]);
    uk_scratch_destroy(&memory->scratch);
}
