/* A fork leaves both sides working, whatever the reaper and the readers are doing. */
#include "reaper/fixture.h"

#include <sys/wait.h>
#include <unistd.h>

static _Noreturn void finish_child(void)
{
    alarm(60);
    unblocked = true;
    uk_collect(heap);
    EXPECT(uk_object_count(heap) == 0);
    long before = destroyed;
    uk_release(make_ring(&final_peekable_type, 2));
    AWAIT((has_threads ? (void)0 : allocate_a_while(), destroyed == before + 2));
    _exit(failure_count() != 0);
}

static void expect_success(pid_t child)
{
    int status = -1;
    EXPECT(waitpid(child, &status, 0) == child && status == 0);
}

static void *collect(void *unused)
{
    uk_collect(heap);
    return unused;
}

static void while_a_thread_waits_for_a_reader(void **state)
{
    (void)state;
    start_reader();
    uk_release(make_ring(&final_peekable_type, 2));
    pthread_t waiter = start_thread(collect, NULL);
    AWAIT(stat_of("grace_periods") != 0);
    pid_t child = fork();
    if (child == 0)
        finish_child();
    expect_success(child);
    EXPECT(destroyed == 0);
    stop_reader();
    pthread_join(waiter, NULL);
    assert_int_equal(destroyed, 2);
}

static void from_a_section_that_a_thread_waits_for(void **state)
{
    (void)state;
    uk_read_begin(heap);
    uk_release(make_ring(&peekable_type, 2));
    pthread_t waiter = start_thread(collect, NULL);
    AWAIT(stat_of("grace_periods") != 0);
    pid_t child = fork();
    uk_collect(heap);
    EXPECT(destroyed == 0);
    uk_read_end(heap);
    if (child == 0)
        finish_child();
    expect_success(child);
    pthread_join(waiter, NULL);
    assert_int_equal(destroyed, 2);
}

/* The child runs the group's other finalizers, and not the one that had begun. */
static void while_a_thread_is_in_a_finalizer(void **state)
{
    (void)state;
    struct node *ring = make_ring(&final_type, 3);
    ring->action = next_of(ring)->action = next_of(next_of(ring))->action = block;
    uk_release(ring);
    pthread_t collector = start_thread(collect, NULL);
    AWAIT(blocked == 1);
    pid_t child = fork();
    unblocked = true;
    if (child == 0) {
        uk_collect(heap);
        EXPECT(finalized == 2);
        finish_child();
    }
    expect_success(child);
    pthread_join(collector, NULL);
    assert_int_equal(finalized, 3);
}

static void *finish_child_elsewhere(void *unused)
{
    (void)unused;
    finish_child();
}

/* In the child too, the thread goes back into the library, which may own it. */
static void fork_here(struct node *node)
{
    pid_t child = fork();
    EXPECT(is_intact(node));
    if (child != 0)
        expect_success(child);
    else
        start_thread(finish_child_elsewhere, NULL);
    blocked = child == 0 ? -1 : 1;
}

static void from_a_finalizer(void **state)
{
    (void)state;
    struct node *ring = make_ring(&final_type, 3);
    next_of(ring)->action = fork_here;
    uk_release(ring);
    while (blocked != 1) { /* for ever in the child, until its other thread is done */
        if (!has_threads && blocked == 0)
            uk_collect(heap);
        nap(500);
    }
    uk_collect(heap);
    assert_int_equal(destroyed, 3);
}

/* The forks fall in every stage of a large set. No root is lost or dropped twice. */
static void while_the_reaper_works(void **state)
{
    (void)state;
    const uk_type *types[] = {&final_type, &peekable_type, &final_peekable_type};
    for (size_t round = 0; round < 3; round++) {
        struct node *chain = make_chain(types[round], SCALED(20000));
        uk_give(chain, &chain->side, make_ring(&plain_type, 2));
        uk_release(chain);
        pthread_t collector = start_thread(collect, NULL);
        pid_t children[6];
        for (size_t i = 0; i < 6; i++) {
            nap(SCALED(20000) / 20);
            if ((children[i] = fork()) == 0)
                finish_child();
        }
        for (size_t i = 0; i < 6; i++)
            expect_success(children[i]);
        pthread_join(collector, NULL);
    }
}

/* ThreadSanitizer cannot start a thread in the child of a process that has several. */
#if UNDER_TSAN
#define FORKING(test) WITH(test, "threads=0")
#else
#define FORKING(test) BOTH(test)
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        FORKING(while_a_thread_waits_for_a_reader),
        FORKING(from_a_section_that_a_thread_waits_for),
        FORKING(while_a_thread_is_in_a_finalizer),
        FORKING(from_a_finalizer),
        FORKING(while_the_reaper_works),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
