/* The papers' claims, on counted work. */
#include "collectors/rounds.h"

enum { RING = 6, CHAIN = 1000 };

/* Each ring links to the one before it, which is also the earlier candidate. */
static void drop_chained_rings(uk_heap *heap, size_t count)
{
    struct node *previous = NULL;
    for (size_t i = 0; i < count; i++) {
        struct node *ring = new_ring(heap, 2);
        uk_store(ring, &ring->other, previous);
        uk_release(previous);
        previous = ring;
    }
    uk_release(previous);
}

static uint64_t work_units_for_chain(const char *collector, long k)
{
    uk_heap *heap = quiet_heap(collector);
    drop_chained_rings(heap, (size_t)k);
    run_until_destroyed(heap, 2 * k);
    assert_int_equal(uk_stat_value(heap, "fallbacks"), 0);
    uint64_t units = uk_stat_value(heap, "work_units");
    free_empty_heap(heap);
    return units;
}

static void the_table_makes_chained_subgraphs_linear(void **state)
{
    (void)state;
    static const long lengths[] = {1, 2, 3, 10, 40};
    for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++) {
        long k = lengths[i];
        assert_int_equal(work_units_for_chain("lin-hou,table=off", k), k * (k + 1) / 2);
        assert_int_equal(work_units_for_chain("lin-hou,table=on", k), k);
    }
}

static void a_subgraph_with_a_live_part_stays_until_the_fallback(void **state)
{
    (void)state;
    uk_heap *heap = quiet_heap("lin-hou");
    struct node *holder = new_node(heap);
    struct node *ring = new_ring(heap, RING);
    uk_store(ring, &ring->other, hang_chain(heap, holder, 1));
    uk_release(ring);
    uk_release(new_ring(heap, 2));
    run_one_round(heap);
    assert_int_equal(destroyed, 2);
    assert_int_equal(uk_stat_value(heap, "fallback_objects"), 0);
    assert_survivors(heap, 2);
    assert_int_equal(uk_stat_value(heap, "objects_found"), 2 + RING);
    assert_int_equal(uk_stat_value(heap, "fallback_objects"), RING);
    uk_release(holder);
    free_empty_heap(heap);
}

/* The links visited to free a ring that leads to a live chain, whose head is given to `mark`. */
static uint64_t visits_past(void (*mark)(void *object))
{
    uk_heap *heap = quiet_heap("lins");
    struct node *holder = new_node(heap);
    struct node *head = hang_chain(heap, holder, CHAIN);
    if (mark)
        mark(head);
    uk_collect(heap);
    uint64_t before = uk_stat_value(heap, "links_visited");
    struct node *ring = new_ring(heap, RING);
    uk_store(ring, &ring->other, head);
    uk_release(ring);
    uint64_t visits = run_until_destroyed(heap, RING) - before;
    uk_release(holder);
    uk_heap_free(heap);
    return visits;
}

static void permanent_and_tenured_objects_end_a_traversal(void **state)
{
    (void)state;
    /* Each link is marked, and then either collected or restored. */
    assert_int_equal(visits_past(NULL), 2 * (RING + 1) + 2 * (CHAIN - 1));
    assert_int_equal(visits_past(uk_make_permanent), 2 * (RING + 1));
    assert_int_equal(visits_past(uk_tenure), 2 * (RING + 1));
}

static uint64_t visits_to_dead_ring(const char *collector)
{
    uk_heap *heap = quiet_heap(collector);
    uk_release(new_ring(heap, CHAIN));
    uint64_t visits = run_until_destroyed(heap, CHAIN);
    free_empty_heap(heap);
    return visits;
}

static void the_jump_stack_and_the_single_trace_each_save_a_pass_over_the_dead(void **state)
{
    (void)state;
    assert_int_equal(visits_to_dead_ring("trial-deletion"), 3 * CHAIN);
    assert_int_equal(visits_to_dead_ring("lins"), 2 * CHAIN);
    assert_int_equal(visits_to_dead_ring("lin-hou"), 2 * CHAIN);
}

/* The links visited after a live chain loses a link that closed a cycle. */
static uint64_t visits_after_cutting_a_back_link(const char *collector)
{
    uk_heap *heap = quiet_heap(collector);
    struct node *holder = new_node(heap);
    struct node *head = hang_chain(heap, holder, CHAIN);
    struct node *second = uk_peek(&head->next);
    uk_store(second, &second->other, head);
    uk_collect(heap);
    uint64_t before = uk_stat_value(heap, "links_visited");
    uk_store(second, &second->other, NULL);
    if (strcmp(collector, "swp") == 0)
        uk_collect(heap); /* no round would ever be due */
    else
        run_one_round(heap);
    uint64_t visits = uk_stat_value(heap, "links_visited") - before;
    uk_release(holder);
    free_empty_heap(heap);
    return visits;
}

static void dropping_a_weak_link_costs_no_traversal(void **state)
{
    (void)state;
    assert_int_equal(visits_after_cutting_a_back_link("swp"), 0);
    assert_int_equal(visits_after_cutting_a_back_link("lin-hou"), CHAIN - 1);
    assert_int_equal(visits_after_cutting_a_back_link("trial-deletion"), 2 * (CHAIN - 1));
}

/* Each candidate leads to all the earlier ones, so the work would be in the millions. */
static void the_quadratic_case_of_lins_is_cut_short(void **state)
{
    (void)state;
    enum { RINGS = 2900 };
    uk_heap *heap = quiet_heap("lins");
    drop_chained_rings(heap, RINGS);
    assert_survivors(heap, 0);
    assert_int_not_equal(uk_stat_value(heap, "fallbacks"), 0);
    assert_in_range(uk_stat_value(heap, "links_visited"), 1, 200 * RINGS);
    uk_heap_free(heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_table_makes_chained_subgraphs_linear),
        cmocka_unit_test(a_subgraph_with_a_live_part_stays_until_the_fallback),
        cmocka_unit_test(permanent_and_tenured_objects_end_a_traversal),
        cmocka_unit_test(the_jump_stack_and_the_single_trace_each_save_a_pass_over_the_dead),
        cmocka_unit_test(dropping_a_weak_link_costs_no_traversal),
        cmocka_unit_test(the_quadratic_case_of_lins_is_cut_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
