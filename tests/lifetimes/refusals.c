/* Finalization loses nothing when the system refuses it memory or threads. */
#include "lifetimes/fixture.h"

#include <errno.h>
#include <limits.h>
#include <string.h>

static atomic_long grants = LONG_MAX; /* allocations that may still succeed */
static atomic_bool no_threads;

void *__real_uk_os_alloc(size_t bytes);
void *__wrap_uk_os_alloc(size_t bytes);
void *__real_uk_os_map(size_t bytes, size_t align);
void *__wrap_uk_os_map(size_t bytes, size_t align);
void *__real_uk_record_new(size_t bytes);
void *__wrap_uk_record_new(size_t bytes);
typedef int starter(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);
starter __real_uk_os_thread_start, __wrap_uk_os_thread_start;

void *__wrap_uk_os_alloc(size_t bytes)
{
    return grants-- > 0 ? __real_uk_os_alloc(bytes) : NULL;
}

void *__wrap_uk_record_new(size_t bytes)
{
    return grants-- > 0 ? __real_uk_record_new(bytes) : NULL;
}

void *__wrap_uk_os_map(size_t bytes, size_t align)
{
    return grants-- > 0 ? __real_uk_os_map(bytes, align) : NULL;
}

int __wrap_uk_os_thread_start(pthread_t *thread, const char *name, void *(*run)(void *),
                              void *argument)
{
    return no_threads ? EAGAIN : __real_uk_os_thread_start(thread, name, run, argument);
}

static atomic_long barriers;

void __real_uk_os_barrier(void);
void __wrap_uk_os_barrier(void);

void __wrap_uk_os_barrier(void)
{
    barriers++;
    __real_uk_os_barrier();
}

/* Without it only a store that needs finalization in a reader's core could show the fault. */
static void no_look_at_the_readers_counts_without_a_barrier(void **state)
{
    (void)state;
    for (long round = 1; round <= 3; round++) {
        barriers = 0;
        uk_release(make(&peekable_type));
        uk_collect(heap);
        assert_int_equal(destroyed, round);
        assert_true(barriers > 0);
    }
}

/* Memory runs out at each allocation in turn, until there is enough for the whole collection. */
static void every_set_gets_through_the_queue(void **state)
{
    (void)state;
    bool refused = true;
    for (long allowed = 0; refused; allowed++) {
        struct node *rings[] = {make_ring(&keep_type, 2), make_ring(&final_type, 2),
                                make_ring(&final_peekable_type, 2), make_ring(&peekable_type, 2),
                                make_ring(&plain_type, 2)};
        uk_give(rings[0], &rings[0]->side, make(&final_type));
        finalized = 0;
        grants = allowed;
        for (size_t i = 0; i < 5; i++)
            uk_release(rings[i]);
        uk_collect(heap);
        EXPECT(finalized == 4 && uk_object_count(heap) == 3);
        refused = atomic_exchange(&grants, LONG_MAX) < 0;
        for (struct node *node; (node = uk_take_kept(heap)); uk_release(node))
            uk_store(node, &node->next, NULL);
        uk_collect(heap);
        assert_int_equal(finalized, 7);
        assert_int_equal(uk_object_count(heap), 0);
    }
}

static void never_runs(void *holder, void *context)
{
    (void)context;
    EXPECT(holder == &grants);
}

static void calls_that_fail_say_so_and_leave_nothing(void **state)
{
    (void)state;
    struct node *node = make(&plain_type);
    struct node *holder = make(&plain_type);
    uk_weak *weak = NULL;
    long allowed = 0;
    for (; !weak; allowed++) {
        grants = allowed;
        weak = uk_weak_watch(node, holder, never_runs, NULL);
        EXPECT(weak || (errno == ENOMEM && strstr(uk_error(), "uk_weak_watch")));
    }
    uk_weak_free(weak);
    grants = 0;
    EXPECT(!uk_weak_new(node) && errno == ENOMEM);
    EXPECT(!uk_set_external(node, 1) && errno == ENOMEM && uk_set_external(node, 0));
    grants = LONG_MAX;
    assert_true(allowed > 2);
    uk_release(node);
    uk_collect(heap);
    uk_release(holder);
    uk_collect(heap);
    assert_int_equal(destroyed, 2);
}

static void a_reader_that_gets_no_memory_is_still_waited_for(void **state)
{
    (void)state;
    struct node *node = make(&peekable_type);
    grants = 0;
    start_reader();
    grants = LONG_MAX;
    uk_release(node);
    for (int i = 0; i < 10; i++)
        allocate_a_while();
    EXPECT(stat_of("objects_escrowed") == 1 && destroyed == 0);
    stop_reader();
    uk_collect(heap);
    assert_int_equal(destroyed, 1);
}

static void with_no_finalizer_thread_allocation_does_the_work(void **state)
{
    (void)state;
    no_threads = true;
    uk_release(make_ring(&final_peekable_type, 2));
    AWAIT((allocate_a_while(), destroyed == 2));
    no_threads = false;
    assert_int_equal(stat_of("reaper_threads"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BOTH(no_look_at_the_readers_counts_without_a_barrier),
        BOTH(every_set_gets_through_the_queue),
        WITH(calls_that_fail_say_so_and_leave_nothing, "threads=0"),
        WITH(a_reader_that_gets_no_memory_is_still_waited_for, "threads=0"),
        THREADED(with_no_finalizer_thread_allocation_does_the_work),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
