/* Marks the snapshot, and validates it against what the program has touched since. Nothing here
 * reads the heap, waits, locks or allocates. */
#include "host/bridge.h"

struct visitor {
    bool (*visit)(void *half, void *context);
    void *context;
};

static bool is_marking(const uk_host *host)
{
    return host->stage >= STAGE_LIVE && host->stage <= STAGE_FINALIZING;
}

/* The nodes that a stage starts from. The roots were made gray as they were copied. */
static unsigned seed_flag(enum host_stage stage)
{
    static const uint8_t flags[STAGE_OWNED + 1] = {[STAGE_SHELVED] = NODE_KEEPER,
                                                   [STAGE_FINALIZING] = NODE_MORTAL,
                                                   [STAGE_OWNED] = NODE_PAIRED};
    return flags[stage];
}

void uk_enter_stage(uk_host *host, enum host_stage stage)
{
    struct snapshot *snapshot = host->snapshot;
    host->stage = stage;
    snapshot->cursor = snapshot->flags & seed_flag(stage) ? 0 : page_count(snapshot);
}

static void shade(uk_host *host, struct node *node)
{
    static const enum node_colour colours[] = {[STAGE_LIVE] = NODE_LIVE,
                                               [STAGE_SHELVED] = NODE_SHELVED,
                                               [STAGE_FINALIZING] = NODE_FINALIZING};
    if (!node)
        return;
    if (host->stage == STAGE_OWNED) {
        if (colour_of(node) == NODE_LIVE || (node->flags & NODE_OWNED))
            return;
        node->flags |= NODE_OWNED;
    } else {
        if (colour_of(node) != NODE_WHITE)
            return;
        paint(node, colours[host->stage]);
    }
    push_gray(host->snapshot, node);
}

static void seed_from_page(struct step *step)
{
    struct snapshot *snapshot = step->host->snapshot;
    const struct page_copy *page = &snapshot->pages[snapshot->cursor++];
    unsigned flag = seed_flag(step->host->stage);
    step->spent++;
    for (size_t slot = 0; (page->flags & flag) && slot < page->count; slot++, step->spent++)
        if (page->nodes[slot].flags & flag)
            shade(step->host, &page->nodes[slot]);
}

/* Returns false if the visitor wants the step to end. */
static bool open_node(struct snapshot *snapshot, const struct visitor *visitor)
{
    struct node *node = snapshot->gray;
    snapshot->gray = node->next;
    snapshot->edge = entries_of(node);
    snapshot->edge_end = entries_of(node + 1);
    if (!(node->flags & NODE_PAIRED))
        return true;
    void *half = (void *)*snapshot->edge++;
    return !visitor || visitor->visit(half, visitor->context);
}

bool uk_is_traced(const uk_host *host)
{
    const struct snapshot *snapshot = host->snapshot;
    return snapshot->edge == snapshot->edge_end && !snapshot->gray &&
           snapshot->cursor == page_count(snapshot);
}

/* Returns false if it had to stop. */
static bool trace(struct step *step, const struct visitor *visitor)
{
    uk_host *host = step->host;
    struct snapshot *snapshot = host->snapshot;
    while (!uk_is_traced(host)) {
        if (!has_time(step))
            return false;
        step->spent++;
        if (snapshot->edge != snapshot->edge_end)
            shade(host, node_at(snapshot, *snapshot->edge++));
        else if (!snapshot->gray)
            seed_from_page(step);
        else if (!open_node(snapshot, visitor))
            return false;
    }
    return true;
}

void uk_trace_owned(struct step *step)
{
    trace(step, NULL);
}

/* ---- Validation ---- */

static void scan_page(struct step *step, size_t number)
{
    struct snapshot *snapshot = step->host->snapshot;
    for (size_t word = 0; word < TOUCH_WORDS; word++) {
        _Atomic uint64_t *at = &snapshot->touched_objects[number][word];
        uint64_t bits = uk_atomic_load(at, seq_cst) ? uk_atomic_swap(at, 0) : 0;
        for (; bits != 0; bits &= bits - 1, step->spent++) {
            size_t bit = word * 64 + (size_t)__builtin_ctzll(bits);
            uintptr_t header = page_start(snapshot, number) + bit * TOUCH_GRAIN;
            shade(step->host, node_in(&snapshot->pages[number], header));
        }
    }
    step->spent += TOUCH_WORDS / 8;
}

static bool has_touches(const struct snapshot *snapshot)
{
    return snapshot->segments_to_scan != 0 || uk_atomic_load(&snapshot->touched, seq_cst);
}

/* One page, or one segment that has none. Only white nodes are touched, so this comes to an end. */
static void scan_some(struct step *step)
{
    struct snapshot *snapshot = step->host->snapshot;
    if (snapshot->segments_to_scan == 0) {
        uk_atomic_store(&snapshot->touched, false, seq_cst);
        snapshot->segments_to_scan = snapshot->segment_count;
    }
    size_t segment = snapshot->segments_to_scan - 1;
    uint64_t pages = uk_atomic_load(&snapshot->touched_pages[segment], seq_cst);
    step->spent++;
    if (pages == 0) {
        snapshot->segments_to_scan--;
        return;
    }
    unsigned page = (unsigned)__builtin_ctzll(pages);
    uk_atomic_and(&snapshot->touched_pages[segment], ~(UINT64_C(1) << page));
    scan_page(step, segment * UK_SEGMENT_PAGES + page);
}

/* ---- The host's calls ---- */

void uk_host_reach(uk_host *host, const void *object)
{
    if (is_marking(host))
        shade(host, node_at(host->snapshot, header_of(object)));
    else if (host->stage == STAGE_COPY)
        uk_snapshot_touch(host->snapshot, header_of(object));
}

static bool visit_regardless(void *half, void *context)
{
    const struct visitor *visitor = context;
    visitor->visit(half, visitor->context);
    return true;
}

static void mark_blindly(uk_host *host, struct visitor *visitor)
{
    if (host->stage != STAGE_BLIND_DONE)
        uk_host_each_half(host, visit_regardless, visitor);
    if (host->stage == STAGE_BLIND)
        host->stage = STAGE_BLIND_DONE;
}

bool uk_host_mark(uk_host *host, bool (*visit)(void *half, void *context), void *context)
{
    struct visitor visitor = {visit, context};
    if (!is_marking(host)) {
        mark_blindly(host, &visitor);
        return true;
    }
    if (uk_is_traced(host) && !has_touches(host->snapshot))
        return true;
    struct step step = uk_step_begin(host);
    bool dry = false;
    while (trace(&step, &visitor) && !(dry = !has_touches(host->snapshot)) && has_time(&step))
        scan_some(&step);
    uk_step_end(&step);
    return dry;
}

void uk_host_seal(uk_host *host, bool sealed)
{
    uk_atomic_store(&host->sealed, sealed, seq_cst);
}

/* Sealed, and with everything traced. A stage with nothing to start from is passed over. */
static void advance(uk_host *host)
{
    if (host->stage == STAGE_LIVE)
        uk_enter_stage(host, STAGE_SHELVED);
    if (host->stage == STAGE_SHELVED && uk_is_traced(host)) {
        uk_atomic_store(&host->snapshot->decided, true, seq_cst);
        uk_enter_stage(host, STAGE_FINALIZING);
    }
}

bool uk_host_decide(uk_host *host)
{
    if (!is_marking(host))
        return host->stage != STAGE_BLIND;
    /* A host that sealed the bridge itself has marked since, and later touches change nothing. */
    bool was_sealed = uk_atomic_swap(&host->sealed, true);
    bool dry = uk_is_traced(host) && (was_sealed || !has_touches(host->snapshot));
    if (dry)
        advance(host);
    uk_host_seal(host, was_sealed);
    return dry && host->stage == STAGE_FINALIZING && uk_is_traced(host);
}
