/* Makes ordinary rounds happen one at a time, on a heap with no collector thread. */
#ifndef TESTS_COLLECTORS_ROUNDS_H
#define TESTS_COLLECTORS_ROUNDS_H

#include "support/support.h"

static inline uk_heap *quiet_heap(const char *collector)
{
    char options[100];
    snprintf(options, sizeof options, "threads=0,tenure=0,check=off,collector=%s", collector);
    return new_heap(options);
}

/* Objects with no links add nothing to a round but the bytes that pay for it. */
static inline void allocate_a_little(uk_heap *heap)
{
    static const uk_type filler_type = {.name = "filler", .size = 4096, .align = 8};
    uk_release(new_object(heap, &filler_type));
}

static inline void run_one_round(uk_heap *heap)
{
    uint64_t rounds = uk_stat_value(heap, "rounds");
    for (int i = 0; i < 100000 && uk_stat_value(heap, "rounds") == rounds; i++)
        allocate_a_little(heap);
    assert_int_equal(uk_stat_value(heap, "rounds"), rounds + 1);
}

/* Returns the links visited since the heap was made. */
static inline uint64_t run_until_destroyed(uk_heap *heap, long count)
{
    for (int i = 0; i < 100000 && destroyed < count; i++)
        allocate_a_little(heap);
    assert_int_equal(destroyed, count);
    return uk_stat_value(heap, "links_visited");
}

/* A chain of nodes under `holder`, which must have a root. Returns its head, which has none. */
static inline struct node *hang_chain(uk_heap *heap, struct node *holder, size_t nodes)
{
    for (size_t i = 0; i < nodes; i++) {
        struct node *head = new_node(heap);
        uk_store(head, &head->next, uk_peek(&holder->next));
        uk_give(holder, &holder->next, head);
    }
    return uk_peek(&holder->next);
}

#endif
