/* What a shape works with: one heap, the state that its threads share, and each thread's own. */
#ifndef STRESS_STAGE_H
#define STRESS_STAGE_H

#include "oracle/node.h"

enum { HAND_SIZE = 8 };

/* Races that a shape sets out to provoke. The counts show whether a run did. */
enum event { EVENT_REVIVAL, EVENT_UPGRADE, EVENT_REFUSAL, EVENT_KINDS };

struct worker {
    struct stage *stage;
    unsigned index;
    uint64_t random;
    struct book book;
    struct node *hand[HAND_SIZE]; /* roots, or NULL */
    struct node **nodes;          /* the shape's to allocate; not roots */
    size_t length;                /* of `nodes`, or of the list in hand */
    bool backwards;               /* the direction of a walk */
    _Atomic uint64_t operations;
    char padding[64]; /* keeps neighbours off each other's cache lines */
};

struct stage {
    uk_heap *heap;
    size_t size;
    unsigned mutators;
    struct worker *workers;
    struct worker director; /* the main thread; finalizers share its book */
    struct node_class plain;

    struct node *shared;          /* a root, or NULL */
    _Atomic(struct node *) *pool; /* roots that pass between threads, or NULL */
    size_t pool_size;
    void *state; /* the shape's own; freed after the heap */

    /* Audits hold this to write. A finalizer changes the heap only if it gets it to read. */
    pthread_rwlock_t audit_lock;
    _Atomic uint64_t events[EVENT_KINDS];
};

void stage_open(struct stage *stage, const char *options, unsigned mutators, size_t size,
                uint64_t seed);
void stage_drop_roots(struct stage *stage);
void stage_close(struct stage *stage);

void stage_make_pool(struct stage *stage, size_t size);
void stage_count(struct stage *stage, enum event event);

/* Uniform below `bound`, which is not zero. */
size_t pick(struct worker *worker, size_t bound);
bool one_in(struct worker *worker, size_t chances);

/* This worker's part of the stage's size, and at least `minimum`. */
size_t share(const struct worker *worker, size_t minimum);

/* A plain node, with a root. */
struct node *make(struct worker *worker, size_t degree);

/* Puts a root in the hand, and releases the one that was there. */
void hold(struct worker *worker, size_t place, struct node *node);

/* Puts a root in the pool, and releases the one that was there, whoever took it. */
void hand_over(struct stage *stage, size_t place, struct node *node);

#endif
