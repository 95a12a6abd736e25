/* Long structures are freed from a small stack. The argument is their length. */
#include "scale.h"

enum { STACK_BYTES = 128 * 1024 };
enum structure { CHAIN, RING, DOUBLY_LINKED };

struct node {
    uk_link next, prev;
};
static const uk_type node_type = {UK_LAYOUT(struct node, next, prev)};

static size_t length;

struct job {
    uk_heap *heap;
    enum structure structure;
    size_t built, left;
};

static void *build_and_drop(void *context)
{
    struct job *job = context;
    struct node *first = must(uk_new(job->heap, &node_type)), *last = first;
    for (size_t i = 1; i < length; i++) {
        struct node *node = must(uk_new(job->heap, &node_type));
        if (job->structure == DOUBLY_LINKED)
            uk_store(node, &node->prev, last);
        uk_give(last, &last->next, node);
        last = node;
    }
    if (job->structure == RING)
        uk_store(last, &last->next, first);
    uk_collect(job->heap);
    job->built = uk_object_count(job->heap);

    uk_release(first);
    uk_collect(job->heap);
    job->left = uk_object_count(job->heap);
    return NULL;
}

static void expect_freed(enum structure structure, const char *options)
{
    struct job job = {.heap = heap_with(options), .structure = structure};
    pthread_attr_t small_stack;
    pthread_t thread;
    assert_int_equal(pthread_attr_init(&small_stack), 0);
    assert_int_equal(pthread_attr_setstacksize(&small_stack, STACK_BYTES), 0);
    assert_int_equal(pthread_create(&thread, &small_stack, build_and_drop, &job), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
    pthread_attr_destroy(&small_stack);

    assert_int_equal(job.built, length);
    assert_int_equal(job.left, 0);
    uk_heap_free(job.heap);
}

/* With no collector thread, the small stack has to do all the work. */

static void a_chain_is_freed(void **state)
{
    (void)state;
    expect_freed(CHAIN, "threads=0");
}

static void a_ring_is_freed(void **state)
{
    (void)state;
    expect_freed(RING, "threads=0");
}

static void a_doubly_linked_list_is_freed(void **state)
{
    (void)state;
    expect_freed(DOUBLY_LINKED, "threads=0");
}

static void a_ring_is_freed_with_collector_threads(void **state)
{
    (void)state;
    expect_freed(RING, "threads=2");
}

int main(int argc, char **argv)
{
    length = argc == 2 ? strtoul(argv[1], NULL, 10) : 0;
    if (length == 0) {
        fprintf(stderr, "usage: test-deep LENGTH\n");
        return 2;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_chain_is_freed),
        cmocka_unit_test(a_ring_is_freed),
        cmocka_unit_test(a_doubly_linked_list_is_freed),
        cmocka_unit_test(a_ring_is_freed_with_collector_threads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
