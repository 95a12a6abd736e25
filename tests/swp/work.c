/* What the default collector promises about its work, in counted units. */
#include <pthread.h>

#include "support/support.h"

static uk_heap *new_default_heap(const char *options)
{
    char all[100];
    snprintf(all, sizeof all, "collector=%s,check=off,%s", uk_collector_name(0), options);
    return new_heap(all);
}

static uint64_t visits(uk_heap *heap)
{
    return uk_stat_value(heap, "links_visited");
}

static void acyclic_garbage_goes_in_the_release(void **state)
{
    (void)state;
    uk_heap *heap = new_default_heap("threads=0");
    struct node *list = NULL;
    for (int i = 0; i < 100; i++) {
        struct node *node = new_node(heap);
        uk_give(node, &node->next, list);
        list = node;
    }
    uk_release(list);
    assert_int_equal(destroyed, 100);
    uk_collect(heap);
    assert_int_equal(visits(heap), 0);
    uk_heap_free(heap);
}

static void no_call_does_unbounded_work(void **state)
{
    (void)state;
    enum { NODES = 300000, MOST_A_CALL = 40000 };
    for (int cyclic = 0; cyclic < 2; cyclic++) {
        uk_heap *heap = new_default_heap("threads=0");
        struct node *ring = new_ring(heap, NODES);
        struct node *second = uk_load(ring, &ring->next);
        if (!cyclic)
            uk_store(ring, &ring->next, NULL);
        uk_release(ring);
        uk_release(second);
        assert_in_range(destroyed, 0, MOST_A_CALL);
        for (long calls = 0; destroyed - calls < NODES; calls++) {
            assert_true(calls < 10L * NODES);
            uint64_t before = visits(heap) + (uint64_t)destroyed;
            uk_release(new_node(heap));
            assert_in_range(visits(heap) + (uint64_t)destroyed - before, 1, MOST_A_CALL);
        }
        free_empty_heap(heap);
    }
}

static void a_costly_structure_is_paced_and_holds_back_nothing(void **state)
{
    (void)state;
    enum { NODES = 200000 };
    uk_heap *heap = new_default_heap("threads=0");
    struct node *wheel = new_ring(heap, NODES);
    for (int step = 0; step < 1000; step++) {
        struct node *next = uk_load(wheel, &wheel->next);
        uk_release(wheel);
        wheel = next;
        if (step == 0)
            uk_collect(heap); /* finds the whole wheel alive */
    }
    uint64_t before = visits(heap);
    for (int i = 0; i < 100; i++)
        uk_release(new_ring(heap, 3));
    assert_in_range(destroyed, 200, 300);
    assert_in_range(visits(heap) - before, 200, NODES);
    uk_release(wheel);
    free_empty_heap(heap);
}

static void a_small_cycle_is_not_costly_by_association(void **state)
{
    (void)state;
    uk_heap *heap = new_default_heap("threads=0");
    struct node *rings[] = {new_ring(heap, 200000), new_ring(heap, 2)};
    for (int i = 0; i < 2; i++) {
        struct node *first = rings[i];
        rings[i] = uk_load(first, &first->next);
        uk_release(first);
    }
    uk_collect(heap); /* recovers both */
    uk_release(rings[1]);
    for (int i = 0; i < 2000; i++)
        uk_release(new_node(heap));
    assert_int_equal(destroyed, 2002);
    uk_release(rings[0]);
    free_empty_heap(heap);
}

static atomic_long finalized;

static void finalize_before_any_death(void *object)
{
    (void)object;
    REQUIRE(destroyed == 0);
    finalized++;
}

static void a_group_too_large_for_a_minor_collection_is_finalized_whole(void **state)
{
    (void)state;
    enum { TAIL = 2000 };
    static const uk_type type = {UK_LAYOUT(struct node, next, other),
                                 .finalize = finalize_before_any_death, .destroy = count_death};
    uk_heap *heap = new_default_heap("threads=1");
    struct node *head = new_object(heap, &type), *last = head;
    uk_store(head, &head->other, head);
    for (int i = 0; i < TAIL; i++) {
        uk_give(last, &last->next, new_object(heap, &type));
        last = uk_peek(&last->next);
    }
    uk_release(head);
    assert_true(eventually(&destroyed, 1 + TAIL));
    assert_int_equal(finalized, 1 + TAIL);
    free_empty_heap(heap);
}

static void rings_do_not_drag_in_what_they_point_at(void **state)
{
    (void)state;
    uk_heap *heap = new_default_heap("threads=2,assist=off");
    struct node *live = new_ring(heap, 50000);
    for (int i = 0; i < 10000; i++) {
        struct node *ring = new_ring(heap, 2);
        uk_store(ring, &ring->other, uk_peek(&live->next));
        uk_release(ring);
    }
    assert_true(eventually(&destroyed, 20000));
    assert_int_equal(uk_stat_value(heap, "links_phantomized"), 30000);
    assert_int_equal(uk_stat_value(heap, "links_recovered"), 0);
    assert_int_equal(uk_stat_value(heap, "merges"), 0);
    uk_release(live);
    free_empty_heap(heap);
}

/* The thread remembers a weak link from an object whose page another thread then gives back. */
static void a_repair_does_not_look_at_a_source_that_is_gone(void **state)
{
    (void)state;
    enum { LOOPS = 64, OWN_SEGMENT = 5 << 20 };
    const struct timespec nap = {.tv_nsec = 100000000};
    uk_heap *heap = new_default_heap("threads=1");
    struct node *loops[LOOPS], *large = uk_new_sized(heap, &node_type, OWN_SEGMENT);
    for (size_t i = 0; i < LOOPS; i++)
        loops[i] = new_ring(heap, 1);
    uk_tenure(large);
    struct node *holder = new_node(heap);
    uk_store(large, &large->other, holder);
    uk_store(holder, &holder->next, large);
    uk_store(large, &large->next, large); /* last, so that no repair makes the other link strong */
    uk_release(large);
    nanosleep(&nap, NULL); /* the candidate goes to the heap's queue */
    large = uk_load(holder, &holder->next);
    uk_store(holder, &holder->next, NULL);
    uk_store(large, &large->next, NULL);
    uk_store(large, &large->next, large);
    uk_store(large, &large->next, NULL);
    uk_release(large);
    nanosleep(&nap, NULL); /* a sift frees it */
    for (size_t i = 0; i < LOOPS; i++)
        uk_release(loops[i]);
    uk_release(holder);
    free_empty_heap(heap);
}

static uk_heap *forked_heap;
static atomic_long threads_begun, stop_polling;

/* It never enters the gate again, so a fork may find it in its window. */
static void *poll_an_empty_link(void *unused)
{
    struct node *node = new_node(forked_heap);
    for (threads_begun++; !stop_polling;)
        uk_release(uk_load(node, &node->next));
    uk_release(node);
    return unused;
}

static void *allocate_and_stay(void *unused)
{
    new_node(forked_heap);
    threads_begun++;
    pause();
    return unused;
}

static void reuse_the_lost_state(void)
{
    pthread_t thread;
    alarm(20);
    for (long begun = 2; begun <= 4; begun++)
        REQUIRE(pthread_create(&thread, NULL, allocate_and_stay, NULL) == 0 &&
                eventually(&threads_begun, begun));
    uk_collect(forked_heap);
}

static void a_window_that_a_fork_copies_open_is_closed(void **state)
{
    (void)state;
    if (UNDER_TSAN) /* it allows no thread in the child of one that had threads */
        skip();
    pthread_t poller;
    forked_heap = new_default_heap("threads=0");
    assert_int_equal(pthread_create(&poller, NULL, poll_an_empty_link, NULL), 0);
    assert_true(eventually(&threads_begun, 1));
    for (int i = 0; i < 40; i++)
        assert_child_succeeds(reuse_the_lost_state);
    stop_polling = 1;
    pthread_join(poller, NULL);
    free_empty_heap(forked_heap);
}

static void dumps_show_all_three_strengths(void **state)
{
    (void)state;
    uk_heap *heap = new_default_heap("threads=0");
    struct node *live = new_ring(heap, 2);
    uk_release(new_ring(heap, 30000));
    for (int calls = 0; uk_stat_value(heap, "links_phantomized") < 5000; calls++) {
        assert_true(calls < 100000);
        uk_release(new_node(heap));
    }
    char *dot = uk_dump_dot(heap);
    assert_contains(dot, "class=strong, style=solid");
    assert_contains(dot, "class=weak, style=dashed");
    assert_contains(dot, "class=phantom, style=dotted");
    free(dot);
    assert_true(uk_verify(heap)); /* in mid-collection */
    uk_release(live);
    free_empty_heap(heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(acyclic_garbage_goes_in_the_release),
        cmocka_unit_test(no_call_does_unbounded_work),
        cmocka_unit_test(a_costly_structure_is_paced_and_holds_back_nothing),
        cmocka_unit_test(a_small_cycle_is_not_costly_by_association),
        cmocka_unit_test(a_group_too_large_for_a_minor_collection_is_finalized_whole),
        cmocka_unit_test(rings_do_not_drag_in_what_they_point_at),
        cmocka_unit_test(a_repair_does_not_look_at_a_source_that_is_gone),
        cmocka_unit_test(a_window_that_a_fork_copies_open_is_closed),
        cmocka_unit_test(dumps_show_all_three_strengths),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
