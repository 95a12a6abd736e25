/* Weak references and death callbacks. races.c has them under concurrency. */
#include "lifetimes/fixture.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static uk_weak *weak;
static atomic_long deaths;
static _Atomic(struct node *) revived;

static bool upgrades_to(uk_weak *reference, const void *object)
{
    void *found = uk_weak_get(reference);
    uk_release(found);
    return found == object;
}

static void a_weak_reference_follows_its_object_and_keeps_nothing(void **state)
{
    (void)state;
    const uk_type *types[] = {&plain_type, &peekable_type, &final_type};
    for (size_t i = 0; i < 6; i++) {
        struct node *node = i < 3 ? make(types[i]) : make_ring(types[i - 3], 2);
        uk_weak *first = uk_weak_new(node);
        uk_weak *middle = uk_weak_new(node);
        uk_weak *last = uk_weak_new(node);
        uk_weak_free(middle);
        uk_collect(heap);
        assert_ptr_equal(uk_weak_get(first), node);
        uk_release(node);
        uk_collect(heap);
        assert_true(is_intact(node) && upgrades_to(last, node));
        uk_release(node);
        uk_collect(heap);
        assert_int_equal(uk_object_count(heap), 0);
        struct node *successor = make(types[i % 3]); /* perhaps at the same address */
        assert_true(upgrades_to(first, NULL) && upgrades_to(last, NULL));
        uk_release(successor);
        uk_weak_free(first);
        uk_weak_free(last);
    }
}

static void many_objects_without_callbacks_need_no_finalization(void **state)
{
    (void)state;
    struct bare {
        long value;
    };
    static const uk_type bare_type = {UK_LAYOUT(struct bare)};
    enum { COUNT = 20000 };
    static void *objects[COUNT];
    static uk_weak *references[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        references[i] = uk_weak_new(objects[i] = uk_new(heap, &bare_type));
    for (size_t i = 0; i < COUNT; i++)
        if (i % 50 != 0)
            uk_release(objects[i]);
    uk_collect(heap);
    for (size_t i = 0; i < COUNT; i++) {
        assert_true(upgrades_to(references[i], i % 50 != 0 ? NULL : objects[i]));
        uk_weak_free(references[i]);
    }
    assert_int_equal(stat_of("objects_escrowed"), 0);
}

static void expect_cleared_and_revive(struct node *node)
{
    EXPECT(upgrades_to(node->weak, NULL) && upgrades_to(next_of(node)->weak, NULL));
    revived = uk_retain(node);
}

static void references_are_cleared_before_finalizers_and_stay_so(void **state)
{
    (void)state;
    struct node *first = make(&final_type);
    struct node *second = make(&plain_type);
    first->weak = uk_weak_new(first);
    second->weak = uk_weak_new(second);
    first->action = expect_cleared_and_revive;
    uk_give(first, &first->next, second);
    uk_give(second, &second->next, first);
    uk_collect(heap);
    assert_ptr_equal(revived, first);
    assert_true(upgrades_to(first->weak, NULL) && upgrades_to(second->weak, NULL));
    uk_release(first);
}

static void refer_to_next(struct node *node)
{
    next_of(node)->weak = uk_weak_new(next_of(node));
    EXPECT(upgrades_to(next_of(node)->weak, next_of(node)));
}

static void destroy_cleared(void *object)
{
    const struct node *node = object;
    EXPECT(node->weak && upgrades_to(node->weak, NULL));
    destroy_node(object);
}

static void those_that_a_finalizer_makes_are_cleared_before_destruction(void **state)
{
    (void)state;
#define CLEARED                                                                                    \
    UK_LAYOUT(struct node, next, side), .destroy = destroy_cleared, .finalize = finalize_node
    static const uk_type types[] = {{CLEARED}, {CLEARED, .flags = UK_PEEKABLE}};
    for (size_t i = 0; i < 2; i++) {
        struct node *ring = make_ring(&types[i], 2);
        ring->action = next_of(ring)->action = refer_to_next;
        uk_release(ring);
    }
    uk_collect(heap);
    assert_int_equal(destroyed, 4);
}

/* `context` is the holder that it should get. */
static void count_death(void *holder, void *context)
{
    EXPECT(holder == context && (!holder || is_intact(holder)));
    EXPECT(upgrades_to(weak, NULL));
    deaths++;
}

static long deaths_after_dropping(struct node *node)
{
    uk_release(node);
    uk_collect(heap);
    uk_weak_free(weak);
    weak = NULL;
    return atomic_exchange(&deaths, 0);
}

static void a_death_callback_runs_once_with_its_holder(void **state)
{
    (void)state;
    struct node *holder = make(&plain_type);
    struct node *node = make(&plain_type);
    weak = uk_weak_watch(node, NULL, count_death, NULL);
    holder->weak = uk_weak_watch(node, holder, count_death, holder);
    assert_true(upgrades_to(weak, node));
    assert_int_equal(deaths_after_dropping(node), 2);

    node = make_ring(&final_type, 3);
    uk_store(node, &node->side, holder);
    weak = uk_weak_watch(node, holder, count_death, holder);
    assert_int_equal(deaths_after_dropping(node), 1);
    assert_int_equal(stat_of("death_callbacks"), 3);
    assert_int_equal(deaths_after_dropping(holder), 0);
    assert_int_equal(uk_object_count(heap), 0);
}

static void it_does_not_run_if_its_holder_dies_with_it_or_before(void **state)
{
    (void)state;
    struct node *node = make_ring(&plain_type, 2);
    weak = uk_weak_watch(node, next_of(node), count_death, NULL);
    assert_int_equal(deaths_after_dropping(node), 0);

    node = make_chain(&plain_type, 2);
    weak = uk_weak_watch(node, next_of(node), count_death, NULL);
    assert_int_equal(deaths_after_dropping(node), 0);

    node = make_chain(&plain_type, 2);
    weak = uk_weak_watch(next_of(node), node, count_death, NULL);
    assert_int_equal(deaths_after_dropping(node), 0);

    node = make(&plain_type);
    weak = uk_weak_watch(node, node, count_death, NULL);
    assert_int_equal(deaths_after_dropping(node), 0);

    struct node *holder = make(&plain_type);
    node = make(&plain_type);
    weak = uk_weak_watch(node, holder, count_death, NULL);
    uk_release(holder);
    uk_collect(heap);
    assert_int_equal(deaths_after_dropping(node), 0);
    assert_int_equal(uk_object_count(heap), 0);
}

static void free_both(void *holder, void *context)
{
    (void)holder;
    uk_weak **watches = context;
    uk_weak_free(watches[0]);
    uk_weak_free(watches[1]);
    uk_collect(heap);
    deaths++;
}

static void it_does_not_start_once_the_reference_is_freed(void **state)
{
    (void)state;
    struct node *node = make(&plain_type);
    uk_weak_free(uk_weak_watch(node, NULL, count_death, NULL));
    assert_int_equal(deaths_after_dropping(node), 0);

    uk_weak *watches[2];
    node = make(&plain_type);
    for (size_t i = 0; i < 2; i++)
        watches[i] = uk_weak_watch(node, NULL, free_both, watches);
    assert_int_equal(deaths_after_dropping(node), 1);
}

static void each_of_many_watches_on_one_object_runs(void **state)
{
    (void)state;
    enum { COUNT = 10000 }; /* more than one step clears */
    static uk_weak *watches[COUNT];
    struct node *node = make(&plain_type);
    for (size_t i = 0; i < COUNT; i++)
        watches[i] = uk_weak_watch(node, NULL, count_death, NULL);
    assert_int_equal(deaths_after_dropping(node), COUNT);
    for (size_t i = 0; i < COUNT; i++)
        uk_weak_free(watches[i]);
}

static void watch_self(struct node *node)
{
    weak = uk_weak_watch(node, NULL, count_death, NULL);
}

static void a_finalizer_may_watch_its_own_object(void **state)
{
    (void)state;
    struct node *node = make_ring(&final_type, 2);
    node->action = watch_self;
    assert_int_equal(deaths_after_dropping(node), 1);
    assert_int_equal(destroyed, 2);
}

static void a_reference_may_outlive_its_heap(void **state)
{
    (void)state;
    struct node *node = make_ring(&plain_type, 2);
    node->weak = uk_weak_watch(next_of(node), node, count_death, NULL);
    next_of(node)->weak = uk_weak_new(node);
    uk_make_permanent(node);
    weak = uk_weak_watch(node, next_of(node), count_death, NULL);
    assert_true(upgrades_to(weak, node));
    free_heap();
    assert_null(uk_weak_get(weak));
    uk_weak_free(weak);
    weak = NULL;
    assert_int_equal(deaths, 0);
}

static void assert_refused(const uk_weak *result, const char *cause)
{
    assert_null(result);
    assert_int_equal(errno, EINVAL);
    assert_non_null(strstr(uk_error(), cause));
}

static void bad_arguments_are_named(void **state)
{
    (void)state;
    assert_refused(uk_weak_new(NULL), "uk_weak_new: the object is NULL");
    assert_refused(uk_weak_watch(NULL, NULL, count_death, NULL), "uk_weak_watch: the object");
    assert_null(uk_weak_get(NULL));
    uk_weak_free(NULL);

    static const uk_type foreign_type = {UK_LAYOUT(struct node, next, side)};
    uk_heap *other = uk_heap_new(NULL);
    assert_refused(
        uk_weak_watch(make(&plain_type), uk_new(other, &foreign_type), count_death, NULL),
        "another heap");
    uk_heap_free(other);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BOTH(a_weak_reference_follows_its_object_and_keeps_nothing),
        BOTH(many_objects_without_callbacks_need_no_finalization),
        BOTH(references_are_cleared_before_finalizers_and_stay_so),
        BOTH(those_that_a_finalizer_makes_are_cleared_before_destruction),
        BOTH(a_death_callback_runs_once_with_its_holder),
        WITH(a_death_callback_runs_once_with_its_holder, "threads=1,check=on"),
        BOTH(it_does_not_run_if_its_holder_dies_with_it_or_before),
        BOTH(it_does_not_start_once_the_reference_is_freed),
        BOTH(each_of_many_watches_on_one_object_runs),
        BOTH(a_finalizer_may_watch_its_own_object),
        BOTH(a_reference_may_outlive_its_heap),
        THREADED(bad_arguments_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
