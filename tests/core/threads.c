/* Garbage, room and callbacks that pass between threads and between heaps. */
#include <errno.h>
#include <pthread.h>

#include "support/support.h"

static uk_heap *heap, *other_heap;
static pthread_barrier_t turn;
static void *volatile message;

static pthread_t start(void *(*run)(void *), void *argument)
{
    pthread_t thread;
    pthread_barrier_init(&turn, NULL, 2);
    REQUIRE(pthread_create(&thread, NULL, run, argument) == 0);
    return thread;
}

static struct node *new_chain(size_t nodes)
{
    struct node *chain = NULL;
    for (size_t i = 0; i < nodes; i++) {
        struct node *node = new_node(heap);
        uk_give(node, &node->next, chain);
        chain = node;
    }
    return chain;
}

enum { CHAIN = 20000, CYCLES = 64 };
static long made;

/* Drops one long chain, and from then on only small cycles. It never allocates. */
static void *only_release(void *chain)
{
    uk_release(chain);
    for (pthread_barrier_wait(&turn); message; pthread_barrier_wait(&turn)) {
        for (int i = 0; i < CYCLES; i++)
            uk_release(((void **)message)[i]);
        pthread_barrier_wait(&turn);
    }
    return NULL;
}

static void a_thread_that_only_releases_is_relieved(void **state)
{
    (void)state;
    static const uk_type silent_type = {UK_LAYOUT(struct node, next)};
    for (int threads = 0; threads < 2; threads++) {
        heap = new_heap(threads ? "threads=1" : "threads=0");
        pthread_t consumer = start(only_release, new_chain(CHAIN));
        void *cycles[CYCLES];
        for (time_t began = time(NULL); destroyed < CHAIN && time(NULL) - began < 60;) {
            for (int i = 0; i < CYCLES; i++) {
                struct node *node = cycles[i] = new_object(heap, &silent_type);
                uk_store(node, &node->next, node);
            }
            message = cycles;
            pthread_barrier_wait(&turn);
            pthread_barrier_wait(&turn);
        }
        long without_asking = destroyed;
        message = NULL;
        pthread_barrier_wait(&turn);
        pthread_join(consumer, NULL);
        assert_int_equal(without_asking, CHAIN);
        free_empty_heap(heap);
    }
}

static void *fill_and_thin_out(void *unused)
{
    struct node *kept = NULL, *rest = NULL;
    for (struct node *node; (node = uk_new(heap, &node_type));) {
        struct node **list = made++ % 100 ? &rest : &kept;
        uk_give(node, &node->next, *list);
        *list = node;
    }
    uk_release(rest);
    uk_collect(heap);
    message = kept;
    pthread_barrier_wait(&turn);
    pthread_barrier_wait(&turn);
    return unused;
}

static void room_on_another_threads_pages_is_used(void **state)
{
    (void)state;
    heap = new_heap("limit=1M,threads=0");
    pthread_t filler = start(fill_and_thin_out, NULL);
    pthread_barrier_wait(&turn);
    uk_release(new_chain(10000));
    pthread_barrier_wait(&turn);
    pthread_join(filler, NULL);
    uk_release(message);
    free_empty_heap(heap);
}

static void collect_the_other_heap(void *object)
{
    pthread_barrier_wait(&turn); /* both threads are now inside a callback */
    uk_collect(((struct node *)object)->value ? heap : other_heap);
    count_death(object);
}

static void *die_in(void *home)
{
    static const uk_type type = {UK_LAYOUT(struct node), .destroy = collect_the_other_heap};
    struct node *node = new_object(home, &type);
    node->value = home != heap;
    uk_release(node);
    uk_collect(home);
    return NULL;
}

static void callbacks_may_collect_each_others_heaps(void **state)
{
    (void)state;
    heap = new_heap("threads=0");
    other_heap = new_heap("threads=0");
    pthread_t thread = start(die_in, other_heap);
    die_in(heap);
    pthread_join(thread, NULL);
    assert_int_equal(destroyed, 2);
    free_empty_heap(heap);
    free_empty_heap(other_heap);
}

static void free_the_other_heap(void *object)
{
    (void)object;
    uk_heap_free(other_heap);
}

static void allocate_too_late(void *object)
{
    REQUIRE(!uk_new(other_heap, &node_type) && errno == EINVAL &&
            strstr(uk_error(), "uk_heap_free"));
    uk_collect(other_heap);
    count_death(object);
}

static void an_object_may_own_a_heap(void **state)
{
    (void)state;
    static const uk_type owner_type = {UK_LAYOUT(struct node), .destroy = free_the_other_heap};
    static const uk_type late_type = {UK_LAYOUT(struct node), .destroy = allocate_too_late};
    heap = new_heap(NULL);
    other_heap = new_heap(NULL);
    uk_release(new_ring(other_heap, 3));
    new_object(other_heap, &late_type);
    uk_release(new_object(heap, &owner_type));
    free_empty_heap(heap);
    assert_int_equal(destroyed, 4);
}

static void reach_a_cancellation_point(void *object)
{
    pthread_cancel(pthread_self());
    pthread_testcancel();
    count_death(object);
}

static void *get_cancelled(void *unused)
{
    static const uk_type type = {UK_LAYOUT(struct node), .destroy = reach_a_cancellation_point};
    uk_release(new_object(heap, &type));
    uk_collect(heap);
    return unused;
}

static void cancellation_waits_for_destroy(void **state)
{
    (void)state;
    heap = new_heap("threads=0");
    pthread_join(start(get_cancelled, NULL), NULL);
    assert_int_equal(destroyed, 1);
    free_empty_heap(heap);
}

static pthread_mutex_t programs_lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_long forking;

static void lock_for_fork(void)
{
    forking = 1;
    pthread_mutex_lock(&programs_lock);
}

static void unlock_after_fork(void)
{
    pthread_mutex_unlock(&programs_lock);
}

static void *call_under_the_lock(void *unused)
{
    pthread_mutex_lock(&programs_lock);
    pthread_barrier_wait(&turn);
    REQUIRE(eventually(&forking, 1));
    uk_release(new_ring(heap, 2));
    pthread_mutex_unlock(&programs_lock);
    pthread_barrier_wait(&turn);
    return unused;
}

static void do_nothing(void) {}

static void the_programs_fork_handlers_run_first(void **state)
{
    (void)state;
    pthread_atfork(lock_for_fork, unlock_after_fork, unlock_after_fork);
    heap = new_heap("threads=0");
    pthread_t thread = start(call_under_the_lock, NULL);
    pthread_barrier_wait(&turn);
    assert_child_succeeds(do_nothing);
    pthread_barrier_wait(&turn);
    pthread_join(thread, NULL);
    free_empty_heap(heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_programs_fork_handlers_run_first), /* before any other heap */
        cmocka_unit_test(a_thread_that_only_releases_is_relieved),
        cmocka_unit_test(room_on_another_threads_pages_is_used),
        cmocka_unit_test(callbacks_may_collect_each_others_heaps),
        cmocka_unit_test(an_object_may_own_a_heap),
        cmocka_unit_test(cancellation_waits_for_destroy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
