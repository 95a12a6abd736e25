/* Streams of finalizable garbage stay in bounded memory, and the waits for that never deadlock. */
#include "lifetimes/fixture.h"

#include <errno.h>

#define MIB ((size_t)1 << 20)

/* Under a sanitizer the streams are too short to pass the bounds, and only look for its reports. */
#define STREAM_BYTES SCALED(256 * MIB)

enum { THREADS = 4, NODE_BYTES = 2000 };

static void drop_heavy_ring(const uk_type *type, void (*action)(struct node *))
{
    struct node *node = make_sized(type, NODE_BYTES);
    node->action = action;
    uk_store(node, &node->next, node);
    uk_release(node);
}

/* Slower than making its object. */
static void dawdle(struct node *node)
{
    for (volatile int i = 0; i < SCALED(1000); i++)
        EXPECT(is_intact(node));
}

static void *stream(void *type)
{
    for (size_t i = 0; i < STREAM_BYTES / NODE_BYTES / THREADS; i++)
        drop_heavy_ring(type, dawdle);
    return NULL;
}

static void run_streams(const uk_type *type)
{
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        threads[i] = start_thread(stream, (void *)type);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    assert_in_range(stat_of("peak_bytes"), 0, 80 * MIB);
}

static void a_stream_of_finalizable_cycles_is_bounded(void **state)
{
    (void)state;
    run_streams(&final_type);
}

static void a_stream_of_peekable_cycles_is_bounded(void **state)
{
    (void)state;
    run_streams(&peekable_type);
}

static void a_stream_made_inside_sections_is_bounded(void **state)
{
    (void)state;
    for (size_t i = 0; i < STREAM_BYTES / 2 / NODE_BYTES; i++) {
        uk_read_begin(heap);
        drop_heavy_ring(&final_peekable_type, NULL);
        uk_read_end(heap);
    }
    assert_in_range(stat_of("peak_bytes"), 0, 64 * MIB);
}

static void allocation_goes_on_while_a_reader_holds_everything_up(void **state)
{
    (void)state;
    start_reader();
    for (size_t i = 0; i < 10 * MIB / NODE_BYTES; i++)
        drop_heavy_ring(&peekable_type, NULL);
    EXPECT(destroyed == 0);
    stop_reader();
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void take_mutex(struct node *node)
{
    (void)node;
    pthread_mutex_lock(&mutex);
    pthread_mutex_unlock(&mutex);
}

static void allocation_goes_on_under_a_lock_that_finalizers_need(void **state)
{
    (void)state;
    pthread_mutex_lock(&mutex);
    for (size_t i = 0; i < 10 * MIB / NODE_BYTES; i++)
        drop_heavy_ring(&final_type, take_mutex);
    EXPECT(finalized == 0 && stat_of("reaper_threads") <= 32);
    pthread_mutex_unlock(&mutex);
}

static void a_full_heap_makes_room_by_finalizing(void **state)
{
    (void)state;
    use_options("limit=1M");
    for (size_t i = 0; i < 4 * MIB / NODE_BYTES; i++)
        drop_heavy_ring(&final_peekable_type, NULL);
    assert_in_range(stat_of("peak_bytes"), 0, MIB);
}

static void a_full_heap_runs_no_manual_finalizer(void **state)
{
    (void)state;
    use_options("limit=1M,finalizers=manual");
    struct node *node = make(&final_type);
    assert_true(uk_set_external(node, MIB));
    uk_release(node);
    assert_null(uk_new(heap, &plain_type));
    assert_int_equal(errno, ENOMEM);
    assert_int_equal(finalized, 0);
    assert_int_equal(uk_run_finalizers(heap), 1);
    uk_release(make(&plain_type));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BOTH(a_stream_of_finalizable_cycles_is_bounded),
        BOTH(a_stream_of_peekable_cycles_is_bounded),
        BOTH(a_stream_made_inside_sections_is_bounded),
        BOTH(allocation_goes_on_while_a_reader_holds_everything_up),
        THREADED(allocation_goes_on_under_a_lock_that_finalizers_need),
        BOTH(a_full_heap_makes_room_by_finalizing),
        BOTH(a_full_heap_runs_no_manual_finalizer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
