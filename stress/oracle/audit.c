#include "oracle/audit.h"

#include <cli.h>
#include <inttypes.h>
#include <stdlib.h>

#include <unknot/inspect.h>

#include "oracle/node.h"

/* Each trace has a mark of its own, so marks are never cleared. */
static uint64_t current_mark;

struct trace {
    struct node **stack;
    size_t depth, capacity;
    size_t reached, bytes;
};

enum { HEADER_AND_PADDING = 32 };
static size_t most_bytes;

static void reach(struct trace *trace, struct node *node)
{
    if (!node || ledger_mark(node->id, current_mark))
        return;
    if (trace->depth == trace->capacity) {
        trace->capacity = 2 * trace->capacity + 64;
        trace->stack = resize(trace->stack, trace->capacity, sizeof(struct node *));
    }
    trace->stack[trace->depth++] = node;
    trace->reached++;
    trace->bytes += uk_size(node) + HEADER_AND_PADDING;
}

static void trace_if_rooted(node_id id, void *context)
{
    struct trace *trace = context;
    if (!ledger_rooted(id))
        return;
    struct node *root = ledger_object(id);
    if (root->id != id)
        fail("the payload of rooted object %" PRIx64 " was overwritten", id);
    reach(trace, root);
    while (trace->depth > 0) {
        struct node *node = trace->stack[--trace->depth];
        node_settle_races(node);
        for (size_t slot = 0; slot < node->degree; slot++)
            reach(trace, node_follow(node, slot));
    }
}

size_t audit_reachable(void)
{
    struct trace trace = {0};
    current_mark++;
    ledger_each(trace_if_rooted, &trace);
    free(trace.stack);
    most_bytes = trace.bytes > most_bytes ? trace.bytes : most_bytes;
    return trace.reached;
}

size_t audit_most_reachable_bytes(void)
{
    return most_bytes;
}

static void expect_marked(node_id id, void *unused)
{
    (void)unused;
    if (!ledger_mark(id, current_mark))
        fail("unreachable object %" PRIx64 " survived uk_collect", id);
}

size_t audit_survivors(uk_heap *heap)
{
    uk_collect(heap);
    size_t reachable = audit_reachable();
    ledger_each(expect_marked, NULL);
    size_t counted = uk_object_count(heap);
    if (counted != reachable)
        fail("uk_object_count is %zu, but %zu objects are reachable", counted, reachable);
    audit_invariants(heap);
    return reachable;
}

void audit_invariants(uk_heap *heap)
{
    if (!uk_verify(heap))
        fail("uk_verify: %s", uk_error());
}

static void fault_outlived_heap(node_id id, void *unused)
{
    (void)unused;
    fail("object %" PRIx64 " was not destroyed by uk_heap_free", id);
}

void audit_heap_free(uk_heap *heap)
{
    ledger_end_permanence();
    uk_heap_free(heap);
    ledger_each(fault_outlived_heap, NULL);
    ledger_clear();
    most_bytes = 0;
}
