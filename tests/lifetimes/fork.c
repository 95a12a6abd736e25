/* A fork leaves both sides working, whatever finalization and the readers are doing. */
#include "lifetimes/fixture.h"

#include <sched.h>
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

/* A thread that calls uk_collect. It neither starts nor ends during a fork. */
static pthread_t collector;
static atomic_bool collecting;

static void *collect(void *unused)
{
    collecting = true;
    uk_collect(heap);
    AWAIT(!collecting);
    return unused;
}

static void start_collector(void)
{
    collector = start_thread(collect, NULL);
    while (!collecting)
        sched_yield();
}

static void join_collector(void)
{
    collecting = false;
    pthread_join(collector, NULL);
}

static void while_a_thread_waits_for_a_reader(void **state)
{
    (void)state;
    start_reader();
    uk_release(make_ring(&final_peekable_type, 2));
    start_collector();
    AWAIT(stat_of("grace_periods") != 0);
    pid_t child = fork();
    if (child == 0)
        finish_child();
    expect_success(child);
    EXPECT(destroyed == 0);
    stop_reader();
    join_collector();
    assert_int_equal(destroyed, 2);
}

static void from_a_section_that_a_thread_waits_for(void **state)
{
    (void)state;
    uk_read_begin(heap);
    uk_release(make_ring(&peekable_type, 2));
    start_collector();
    AWAIT(stat_of("grace_periods") != 0);
    pid_t child = fork();
    uk_collect(heap);
    EXPECT(destroyed == 0);
    uk_read_end(heap);
    if (child == 0)
        finish_child();
    expect_success(child);
    join_collector();
    assert_int_equal(destroyed, 2);
}

/* The child runs the group's other finalizers, and not the one that had begun. */
static void while_a_thread_is_in_a_finalizer(void **state)
{
    (void)state;
    struct node *ring = make_ring(&final_type, 3);
    ring->action = next_of(ring)->action = next_of(next_of(ring))->action = block;
    uk_release(ring);
    start_collector();
    AWAIT(blocked == 1);
    pid_t child = fork();
    unblocked = true;
    if (child == 0) {
        uk_collect(heap);
        EXPECT(finalized == 2);
        finish_child();
    }
    expect_success(child);
    join_collector();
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
static void while_finalization_works(void **state)
{
    (void)state;
    const uk_type *types[] = {&final_type, &peekable_type, &final_peekable_type};
    for (size_t round = 0; round < 3; round++) {
        struct node *chain = make_chain(types[round], SCALED(20000));
        uk_give(chain, &chain->side, make_ring(&plain_type, 2));
        uk_release(chain);
        start_collector();
        pid_t children[6];
        for (size_t i = 0; i < 6; i++) {
            nap(SCALED(20000) / 20);
            if ((children[i] = fork()) == 0)
                finish_child();
        }
        for (size_t i = 0; i < 6; i++)
            expect_success(children[i]);
        join_collector();
    }
}

static atomic_long signals, answers;

/* Holds finalization until the next fork is about to be made. */
static void signal_progress(void *object)
{
    destroy_node(object);
    for (long signal = ++signals; answers < signal && !unblocked;)
        sched_yield();
}

/* Most of these have no destroy callback, so the forks find finalization in the midst of
 * a release. */
static void while_finalization_releases(void **state)
{
    (void)state;
    static const uk_type quiet_type = {UK_LAYOUT(struct node, next, side), .flags = UK_PEEKABLE};
    static const uk_type loud_type = {UK_LAYOUT(struct node, next, side), .flags = UK_PEEKABLE,
                                      .destroy = signal_progress};
    enum { FORKS = 12, BETWEEN = SCALED(30000) };
    struct node *chain = NULL;
    for (size_t i = 0; i < FORKS * BETWEEN; i++) {
        struct node *node = i % BETWEEN ? uk_new(heap, &quiet_type) : make(&loud_type);
        uk_give(node, &node->next, chain);
        chain = node;
    }
    signals = answers = 0;
    uk_release(chain);
    start_collector();
    pid_t children[FORKS];
    for (long i = 0; i < FORKS; i++) {
        AWAIT(signals > i);
        size_t before = uk_object_count(heap);
        answers++;
        while (before < uk_object_count(heap) + 2 && signals == i + 1 && i + 1 < FORKS)
            sched_yield();
        if ((children[i] = fork()) == 0)
            finish_child();
    }
    for (size_t i = 0; i < FORKS; i++)
        expect_success(children[i]);
    join_collector();
}

/* ThreadSanitizer cannot start a thread in the child of a process that has several, and
 * AddressSanitizer may leave the child its own locks held by a thread that was starting. */
#if SANITIZED
#define FORKING(test) WITH(test, "threads=0")
#else
#define FORKING(test) BOTH(test)
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        FORKING(while_a_thread_waits_for_a_reader), FORKING(from_a_section_that_a_thread_waits_for),
        FORKING(while_a_thread_is_in_a_finalizer),  FORKING(from_a_finalizer),
        FORKING(while_finalization_works),          FORKING(while_finalization_releases),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
