/* Takes the snapshot, some pages a step, with the gate closed.
 *
 * The paper finds the counted roots by subtracting internal references. Here roots are counted
 * apart, so an object is one if it has more than its pair's. */
#include "host/bridge.h"

static void put_entry(struct snapshot *snapshot, uintptr_t entry)
{
    *(uintptr_t *)snapshot->room = entry;
    snapshot->room += sizeof entry;
}

static void start_entries(struct snapshot *snapshot, struct node *node)
{
    node->entries = (uint32_t)((uintptr_t *)snapshot->room - (uintptr_t *)node);
}

static void copy_links(struct step *step, const uk_object *object, size_t begin, size_t end)
{
    const struct uk_kind *kind = uk_kind_of(object);
    for (size_t index = begin; index < end; index++) {
        uintptr_t bits = uk_link_read(uk_link_at(kind, object, index));
        if (bits != 0)
            put_entry(step->host->snapshot, (uintptr_t)uk_target(bits));
    }
    step->spent += end - begin;
}

static unsigned finalizer_flags(const uk_object *object)
{
    const struct uk_kind *kind = uk_kind_of(object);
    if (!uk_has(object, UK_FINALIZABLE) || uk_has(object, UK_FINALIZED))
        return 0;
    if (kind->flags & UK_KEEP_CYCLES)
        return NODE_KEEPER;
    return kind->type->finalize ? NODE_MORTAL : 0;
}

static void copy_object(struct step *step, uk_object *object, struct node *node)
{
    struct snapshot *snapshot = step->host->snapshot;
    void *half = uk_has(object, UK_PAIRED) ? uk_pair_entry(object) : NULL;
    unsigned flags = finalizer_flags(object);
    if (half)
        flags |= half == SEVERED ? NODE_SEVERED : NODE_PAIRED;
    node->flags = (uint8_t)flags;
    if (flags & NODE_PAIRED)
        put_entry(snapshot, (uintptr_t)half);
    if (!uk_has(object, UK_SURVEYED))
        uk_set_traits(object, UK_SURVEYED);
    if (uk_roots_of(object) > (half ? 1U : 0U) || uk_has(object, UK_PERMANENT)) {
        paint(node, NODE_LIVE);
        push_gray(snapshot, node);
    }
    size_t links = uk_link_count(uk_kind_of(object), object);
    if (links > UK_SLICE_LINKS) {
        snapshot->long_object = object;
        snapshot->long_link = 0;
    } else {
        copy_links(step, object, 0, links);
    }
    snapshot->nodes++;
}

static bool is_present(const uk_object *object)
{
    return uk_has(object, UK_IN_USE) && !uk_has(object, UK_DESTROYED | UK_HOST_CONDEMNED);
}

static size_t most_bytes(const struct uk_page *page)
{
    const struct uk_kind *kind = page->kind;
    size_t links = kind->tail_links ? page->stride / sizeof(uk_link) : kind->fixed_links;
    return (page->carved + 1) * sizeof(struct node) +
           page->carved * (links + 1) * sizeof(uintptr_t);
}

static bool copy_page(struct step *step, const struct uk_page *page, struct page_copy *copy)
{
    struct snapshot *snapshot = step->host->snapshot;
    size_t bytes = most_bytes(page);
    if (bytes / sizeof(uintptr_t) > UINT32_MAX || !uk_snapshot_reserve(snapshot, bytes))
        return false;
    copy->nodes = (struct node *)snapshot->room;
    copy->first = (uintptr_t)uk_slot_at(page, 0);
    copy->stride = (uint32_t)UK_MIN(page->stride, 2 * UK_PAGE_BYTES);
    copy->count = (uint16_t)page->carved;
    snapshot->room += (page->carved + 1) * sizeof(struct node);
    for (size_t slot = 0; slot < page->carved; slot++) {
        struct node *node = &copy->nodes[slot];
        uk_object *object = uk_slot_at(page, slot);
        start_entries(snapshot, node);
        if (is_present(object))
            copy_object(step, object, node);
        else
            paint(node, NODE_LIVE);
        copy->flags |= node->flags;
    }
    start_entries(snapshot, &copy->nodes[copy->count]);
    snapshot->flags |= copy->flags;
    step->spent += page->carved;
    return true;
}

/* The object is alone in the page that was copied last. It may have died between steps. */
static void copy_slice(struct step *step)
{
    struct snapshot *snapshot = step->host->snapshot;
    const uk_object *object = snapshot->long_object;
    snapshot->long_object = NULL;
    if (!uk_is_object(&step->host->heap->memory, object) || !uk_has(object, UK_SURVEYED))
        return;
    size_t links = uk_link_count(uk_kind_of(object), object);
    size_t end = UK_MIN(links, snapshot->long_link + UK_SLICE_LINKS);
    copy_links(step, object, snapshot->long_link, end);
    start_entries(snapshot, &snapshot->pages[snapshot->cursor - 1].nodes[1]);
    snapshot->long_link = end;
    if (end < links)
        snapshot->long_object = object;
}

/* The segment may have gone back to the system since the collection began. */
static bool copy_next_page(struct step *step)
{
    struct snapshot *snapshot = step->host->snapshot;
    size_t number = snapshot->cursor++;
    struct page_copy *copy = &snapshot->pages[number];
    const struct uk_page *page =
        uk_page_at(&step->host->heap->memory, page_start(snapshot, number));
    copy->copied = true;
    step->spent++;
    return !page || copy_page(step, page, copy);
}

static bool is_copied(const struct snapshot *snapshot)
{
    return snapshot->cursor == page_count(snapshot) && !snapshot->long_object;
}

/* The sweep cannot fail, so the room for its lists is promised now. It is only address space. */
static bool promise_lists(uk_host *host)
{
    size_t objects = UK_MAX(host->snapshot->nodes, uk_object_count(host->heap));
    size_t chunks = objects / UK_CHUNK_ENTRIES + UK_SLACK_CHUNKS;
    if (chunks <= host->promised)
        return true;
    if (!uk_scratch_promise(&host->heap->memory.scratch, chunks - host->promised))
        return false;
    host->promised = chunks;
    return true;
}

/* Returns false if the snapshot must be given up. */
static bool copy_some(struct step *step)
{
    uk_host *host = step->host;
    struct uk_thread *me = uk_step_alone(step);
    if (host->heap->collector->quiesce)
        host->heap->collector->quiesce(me);
    if (host->stage == STAGE_IDLE) {
        host->stage = STAGE_COPY;
        host->snapshot = uk_snapshot_new(&host->heap->memory);
        if (!host->snapshot || !uk_barrier_start(host))
            return false;
    }
    while (has_time(step) && !is_copied(host->snapshot)) {
        if (host->snapshot->long_object)
            copy_slice(step);
        else if (!copy_next_page(step))
            return false;
    }
    if (!is_copied(host->snapshot))
        return true;
    uk_enter_stage(host, STAGE_LIVE);
    return promise_lists(host);
}

bool uk_host_snapshot(uk_host *host)
{
    if (host->stage >= STAGE_OWNED && host->stage <= STAGE_FREE) {
        uk_host_sweep(host); /* the last collection is not over */
        return false;
    }
    if (host->stage > STAGE_COPY)
        return true;
    if (host->stage == STAGE_IDLE)
        uk_pace_start(host);
    struct step step = uk_step_begin(host);
    if (!copy_some(&step)) {
        host->stage = STAGE_BLIND;
        host->watched = NULL;
    }
    uk_step_end(&step);
    return host->stage != STAGE_COPY;
}
