/* What the four collectors that subtract counts have in common: pacing, tenure and finalization. */
#include "collectors/rounds.h"

static atomic_long finalized;

static void count_finalized(void *object)
{
    (void)object;
    finalized++;
}

static void a_dead_chain_is_queued_as_one_set(void **collector)
{
    enum { NODES = 3000 };
    static const uk_type types[] = {
        {UK_LAYOUT(struct node, next, other), .finalize = count_finalized},
        {UK_LAYOUT(struct node, next, other), .finalize = count_finalized, .flags = UK_ACYCLIC},
    };
    uk_heap *heap = quiet_heap(*collector);
    struct node *head = NULL;
    for (size_t i = 0; i < NODES; i++) {
        struct node *node = new_object(heap, &types[i % 2]);
        uk_give(node, &node->next, head);
        head = node;
    }
    finalized = 0;
    uk_release(head);
    for (int i = 0; i < 100000 && uk_stat_value(heap, "objects_escrowed") == 0; i++)
        allocate_a_little(heap);
    assert_int_equal(uk_stat_value(heap, "objects_escrowed"), NODES);
    free_empty_heap(heap);
    assert_int_equal(finalized, NODES);
}

/* Two tenured nodes, since the paper's NMark_red gets past only one. */
static void drop_tenured_ring(uk_heap *heap)
{
    struct node *ring = new_ring(heap, 4);
    struct node *second = uk_peek(&ring->next);
    uk_tenure(second);
    uk_tenure(uk_peek(&((struct node *)uk_peek(&second->next))->next));
    uk_release(ring);
}

static void a_tenured_cycle_goes_only_under_pressure_or_on_demand(void **collector)
{
    static const uk_type ballast_type = {.name = "ballast", .size = 16 << 20, .align = 8};
    uk_heap *heap = quiet_heap(*collector);
    drop_tenured_ring(heap);
    for (int i = 0; i < 2000; i++)
        allocate_a_little(heap);
    assert_int_not_equal(uk_stat_value(heap, "rounds"), 0);
    assert_int_equal(destroyed, 0);
    void *ballast = new_object(heap, &ballast_type);
    run_until_destroyed(heap, 4);
    uk_release(ballast);
    drop_tenured_ring(heap);
    free_empty_heap(heap);
}

static void acyclic_objects_are_skipped_and_hide_nothing(void **collector)
{
    enum { NODES = 1000 };
    static const uk_type leaf_type = {UK_LAYOUT(struct node, next, other), .flags = UK_ACYCLIC};
    uk_heap *heap = quiet_heap(*collector);
    struct node *chain = new_ring(heap, 2);
    for (size_t i = 0; i < NODES; i++) {
        struct node *node = new_object(heap, &leaf_type);
        uk_give(node, &node->next, chain);
        chain = node;
    }
    struct node *holder = new_node(heap);
    struct node *ring = new_ring(heap, 2);
    uk_store(holder, &holder->next, chain);
    uk_give(ring, &ring->other, chain);
    uk_release(ring);
    assert_in_range(run_until_destroyed(heap, 2), 1, NODES / 10);
    uk_release(holder);
    run_until_destroyed(heap, 5);
    free_empty_heap(heap);
}

/* The one candidate leads to the whole live chain. */
static void live_work_is_paid_for_in_bytes(void **collector)
{
    enum { NODES = 50000, STEPS = 8192 };
    uk_heap *heap = quiet_heap(*collector);
    struct node *holder = new_node(heap);
    struct node *head = hang_chain(heap, holder, NODES);
    uk_collect(heap);
    uk_collect(heap); /* finds nothing to do, and so leaves no debt */
    uint64_t before = uk_stat_value(heap, "links_visited");
    for (int i = 0; i < STEPS; i++) {
        if (i % 256 == 0) /* seldom enough that a deferred increment does not clear it again */
            uk_release(uk_retain(head));
        allocate_a_little(heap);
    }
    /* 32 MiB pay for 14 rounds over this chain. Without the debt there would be 32. */
    assert_in_range(uk_stat_value(heap, "links_visited") - before, NODES, 2 * NODES * 20);
    uk_release(holder);
    free_empty_heap(heap);
}

#define ON(test, collector)                                                                        \
    {                                                                                              \
#test " (" collector ")", test, NULL, NULL, collector                                      \
    }
#define ON_EACH(test)                                                                              \
    ON(test, "bacon-rajan"), ON(test, "lins"), ON(test, "lin-hou"), ON(test, "trial-deletion")

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_EACH(a_dead_chain_is_queued_as_one_set),
        ON_EACH(a_tenured_cycle_goes_only_under_pressure_or_on_demand),
        ON_EACH(acyclic_objects_are_skipped_and_hide_nothing),
        ON_EACH(live_work_is_paid_for_in_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
