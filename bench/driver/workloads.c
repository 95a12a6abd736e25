#include "driver/workloads.h"

enum {
    OURS = DEFAULT_COLLECTOR | OTHER_COLLECTOR,
    CYCLIC = OURS | TRACING | MANUAL,
    ALL = CYCLIC | SHARED_PTR,
    COLLECTED = OURS | TRACING,
    AUTOMATIC = COLLECTED | SHARED_PTR
};

const struct entry entries[] = {
    {"splay", "A splay tree", "replacement", PROGRAM, AUTOMATIC, 1, false},
    {"dom", "A document with parent links", "rendering", PROGRAM, COLLECTED, 1, false},
    {"copied-dom", "The document, built by copies", "rendering", PROGRAM, COLLECTED, 1, false},
    {"mail", "Cyclic messages between threads", "letter", PROGRAM, COLLECTED, 1, false},
    {"copied-mail", "The messages, built by copies", "letter", PROGRAM, COLLECTED, 1, false},
    {"table", "One shared hash table", "access", PROGRAM, AUTOMATIC, 1, false},
    {"social", "One shared graph whose edges move", "change", PROGRAM, COLLECTED, 1, false},
    {"moving", "A private graph whose edges move", "change", PROGRAM, COLLECTED, 1, false},
    {"closures", "Frames and closures", "call", PROGRAM, COLLECTED, 1, false},
    {"persistent", "A persistent tree", "update", PROGRAM, AUTOMATIC, 1, false},
    {"queue", "A queue of records", "record", PROGRAM, AUTOMATIC, 1, false},
    {"trees", "Binary trees", "node", SWEEP, ALL, 1, false},
    {"gcbench", "GCBench", "node", SWEEP, ALL, 1, true},
    {"rings", "Rings beside a live heap", "ring", LIVE_HEAP, CYCLIC, 1, true},
    {"pointing-rings", "Rings pointing at a live object", "ring", LIVE_HEAP, CYCLIC, 1, true},
    {"ring-sizes", "Rings of each size", "node", RING_SIZES, CYCLIC, 1, false},
    {"lru", "LRU move-to-front", "move", SWEEP, ALL, 1, true},
    {"readers", "Read-mostly shared graph", "walk", SWEEP, ALL, 1, false},
    {"counted-readers", "Read-mostly shared graph, with uk_load", "walk", SWEEP, OURS, 1, false},
    {"handoff", "Made in one thread, dropped in another", "node", SWEEP, ALL, 2, false},
    {"graph", "Real graphs", "link", GRAPHS, CYCLIC, 1, true},
    {"noise", "Noise floor", "step", SWEEP, MANUAL, 1, false},
    {"separate-rings", "Freeing separate rings", "object", WIDE_SHAPE, OURS, 1, false},
    {"chained-rings", "Freeing chained rings", "object", WIDE_SHAPE, OURS, 1, false},
    {"random-graph", "Freeing a random graph", "object", WIDE_SHAPE, OURS, 1, false},
    {"cycle", "Freeing one cycle", "object", SHAPE, OURS, 1, false},
    {"list", "Freeing a doubly linked list", "object", SHAPE, OURS, 1, false},
    {"clique", "Freeing a clique", "link", SHAPE, OURS, 1, false},
    {"flood", "Small cycles flat out", NULL, UNASKED, OURS, FLOOD_THREADS, false},
    {"huge", "Self-linked objects of 24 MiB", NULL, UNASKED, OURS, 1, false},
    {"idle", "An idle program's last cycle", NULL, UNASKED, OURS, 1, false},
    {0},
};

bool sweeps_mutators(const struct entry *entry)
{
    return entry->family <= GRAPHS;
}
