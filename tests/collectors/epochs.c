/* Bacon-Rajan's epochs wait for calls in progress and for nothing else, on either grace period. */
#include <pthread.h>

#include "support/support.h"

enum { RING = 6 };

static uk_heap *heap;
static atomic_long arrived, may_go;

static void start_heap(void **options)
{
    heap = new_heap(*options);
    arrived = may_go = 0;
}

static void *drop_ring_and_end(void *unused)
{
    uk_release(new_ring(heap, RING));
    return unused;
}

static void *drop_ring_and_sleep_in_a_section(void *unused)
{
    uk_read_begin(heap);
    uk_release(new_ring(heap, RING));
    arrived = 1;
    REQUIRE(eventually(&may_go, 1));
    uk_read_end(heap);
    return unused;
}

static void sleeping_reading_and_ended_threads_hold_nothing_up(void **options)
{
    pthread_t ended, sleeper;
    start_heap(options);
    assert_int_equal(pthread_create(&sleeper, NULL, drop_ring_and_sleep_in_a_section, NULL), 0);
    assert_int_equal(pthread_create(&ended, NULL, drop_ring_and_end, NULL), 0);
    assert_int_equal(pthread_join(ended, NULL), 0);
    assert_true(eventually(&arrived, 1));
    assert_true(eventually(&destroyed, 2 * RING));
    may_go = 1;
    assert_int_equal(pthread_join(sleeper, NULL), 0);
    free_empty_heap(heap);
}

static void a_read_section_can_collect_and_outrun_the_collector(void **options)
{
    enum { RINGS = 8000 }; /* twice what the program may be ahead */
    start_heap(options);
    uk_read_begin(heap);
    for (int i = 0; i < RINGS; i++)
        uk_release(new_ring(heap, RING));
    uk_collect(heap);
    assert_int_equal(destroyed, RINGS * RING);
    uk_read_end(heap);
    free_empty_heap(heap);
}

static void block(void *object)
{
    (void)object;
    arrived = 1;
    REQUIRE(eventually(&may_go, 1));
}

static void a_blocked_destroy_callback_holds_nothing_up(void **options)
{
    enum { RINGS = 12000 };
    static const uk_type blocker_type = {UK_LAYOUT(struct node, next), .destroy = block};
    start_heap(options);
    uk_release(new_object(heap, &blocker_type));
    assert_true(eventually(&arrived, 1));
    for (int i = 0; i < RINGS; i++)
        uk_release(new_ring(heap, RING));
    assert_in_range(destroyed, 1, RINGS * RING);
    may_go = 1;
    free_empty_heap(heap);
}

static void calls_that_allocate_nothing_still_wait_for_the_collector(void **options)
{
    enum { PAIRS = 100000, MOST_BYTES_AN_EPOCH = 512 << 10 };
    start_heap(options);
    struct node *node = new_node(heap);
    for (int i = 0; i < PAIRS; i++)
        uk_release(uk_retain(node));
    assert_true(uk_stat_value(heap, "epochs") >= 2 * sizeof(void *) * PAIRS / MOST_BYTES_AN_EPOCH);
    uk_release(node);
    free_empty_heap(heap);
}

static void a_retain_runs_epochs_but_no_destroy_callback(void **options)
{
    enum { ROOTS = 120000 };
    start_heap(options);
    struct node *node = new_node(heap);
    uk_release(new_node(heap));
    for (int i = 0; i < ROOTS; i++)
        uk_retain(node);
    assert_true(uk_stat_value(heap, "epochs") >= 3);
    assert_int_equal(destroyed, 0);
    for (int i = 0; i < ROOTS; i++)
        uk_release(node);
    assert_int_equal(destroyed, 1);
    uk_release(node);
    free_empty_heap(heap);
}

#define ON(test, options)                                                                          \
    {                                                                                              \
#test " (" options ")", test, NULL, NULL, "collector=bacon-rajan," options                 \
    }
#define ON_EACH(test) ON(test, "threads=1,urcu=on"), ON(test, "threads=1,urcu=off")

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_EACH(sleeping_reading_and_ended_threads_hold_nothing_up),
        ON_EACH(a_read_section_can_collect_and_outrun_the_collector),
        ON_EACH(a_blocked_destroy_callback_holds_nothing_up),
        ON(calls_that_allocate_nothing_still_wait_for_the_collector, "threads=0"),
        ON(a_retain_runs_epochs_but_no_destroy_callback, "threads=0"),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
