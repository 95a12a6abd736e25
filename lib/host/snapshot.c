/* A snapshot's memory, and the bits by which the program keeps it up to date. */
#include "host/snapshot.h"

#define BLOCK_BYTES ((size_t)1 << 20)

/* Blocks come straight from the system, which zeroes them as they are first used. */
struct block {
    _Alignas(UK_CACHE_LINE) struct block *next;
    size_t bytes;
};

static struct block *map_block(size_t room)
{
    size_t bytes = UK_ROUND_UP(sizeof(struct block) + room, UK_PAGE_BYTES);
    struct block *block = uk_os_map(bytes, UK_PAGE_BYTES);
    if (block)
        block->bytes = bytes;
    return block;
}

static void use_block(struct snapshot *snapshot, struct block *block)
{
    block->next = snapshot->blocks;
    snapshot->blocks = block;
    snapshot->room = (char *)(block + 1);
    snapshot->room_end = (char *)block + block->bytes;
}

bool uk_snapshot_reserve(struct snapshot *snapshot, size_t bytes)
{
    if ((size_t)(snapshot->room_end - snapshot->room) >= bytes)
        return true;
    struct block *block = map_block(UK_MAX(bytes, BLOCK_BYTES - sizeof *block));
    if (block)
        use_block(snapshot, block);
    return block != NULL;
}

bool uk_snapshot_shrink(struct snapshot *snapshot)
{
    struct block *block = snapshot->blocks;
    struct block *next = block->next;
    snapshot->blocks = next;
    uk_os_unmap(block, block->bytes);
    return next == NULL;
}

static void *take(struct snapshot *snapshot, size_t bytes)
{
    snapshot->room += bytes;
    return snapshot->room - bytes;
}

static void count_segment(uintptr_t segment, void *count)
{
    (void)segment;
    ++*(size_t *)count;
}

static void add_segment(uintptr_t segment, void *context)
{
    struct snapshot *snapshot = context;
    size_t at = index_start(snapshot, segment);
    while (snapshot->index[at] != 0)
        at = (at + 1) & snapshot->index_mask;
    snapshot->segments[snapshot->segment_count++] = segment;
    snapshot->index[at] = (uint32_t)snapshot->segment_count;
}

struct snapshot *uk_snapshot_new(struct uk_memory *memory)
{
    size_t segments = 0;
    size_t index_size = 2;
    uk_each_segment(memory, count_segment, &segments);
    while (index_size < 2 * segments)
        index_size *= 2;
    size_t word_bytes = segments * sizeof(uint64_t);
    size_t index_bytes = index_size * sizeof(uint32_t);
    size_t page_bytes = segments * UK_SEGMENT_PAGES * sizeof(struct page_copy);
    size_t touch_bytes = word_bytes * UK_SEGMENT_PAGES * TOUCH_WORDS;
    /* With a little to spare, so that a small heap needs no second block. */
    struct block *block = map_block(sizeof(struct snapshot) + 2 * word_bytes + index_bytes +
                                    page_bytes + touch_bytes + UK_PAGE_BYTES);
    if (!block)
        return NULL;
    struct snapshot *snapshot = (struct snapshot *)(block + 1);
    use_block(snapshot, block);
    take(snapshot, sizeof *snapshot);
    snapshot->segments = take(snapshot, word_bytes);
    snapshot->index = take(snapshot, index_bytes);
    snapshot->pages = take(snapshot, page_bytes);
    snapshot->touched_pages = take(snapshot, word_bytes);
    snapshot->touched_objects = take(snapshot, touch_bytes);
    snapshot->index_mask = index_size - 1;
    uk_each_segment(memory, add_segment, snapshot);
    return snapshot;
}

static void set_bit(_Atomic uint64_t *words, size_t bit)
{
    uint64_t mask = UINT64_C(1) << bit % 64;
    if (!(uk_atomic_load(&words[bit / 64], seq_cst) & mask))
        uk_atomic_or(&words[bit / 64], mask);
}

_Static_assert(UK_SEGMENT_PAGES == 64, "a word of touched_pages is a segment");

bool uk_snapshot_touch(struct snapshot *snapshot, uintptr_t header)
{
    size_t number = page_number(snapshot, header);
    if (number == NO_PAGE)
        return false;
    if (snapshot->pages[number].copied) {
        const struct node *node = node_in(&snapshot->pages[number], header);
        if (!node || colour_of(node) == NODE_LIVE)
            return false;
        if (colour_of(node) != NODE_WHITE)
            return true;
    }
    /* Each level is checked even if the one below was set: its setter may have been stopped. */
    set_bit(snapshot->touched_objects[number], header % UK_PAGE_BYTES / TOUCH_GRAIN);
    set_bit(snapshot->touched_pages, number);
    if (!uk_atomic_load(&snapshot->touched, seq_cst))
        uk_atomic_store(&snapshot->touched, true, seq_cst);
    return true;
}
