/* uk_set_external. */
#include "lifetimes/fixture.h"

#include <errno.h>
#include <string.h>

#define MIB ((size_t)1 << 20)

static void the_last_figure_counts_until_the_object_is_destroyed(void **state)
{
    (void)state;
    struct node *node = make_ring(&final_type, 2);
    struct node *other = make(&plain_type);
    node->weak = uk_weak_new(node);
    assert_true(uk_set_external(other, 0) && uk_set_external(other, 7));
    assert_true(uk_set_external(node, 5 * MIB) && uk_set_external(node, 1000));
    assert_int_equal(stat_of("external_bytes"), 1007);
    assert_true(uk_set_external(other, 0));
    assert_int_equal(stat_of("external_bytes"), 1000);
    uk_release(node);
    uk_collect(heap);
    assert_int_equal(stat_of("external_bytes"), 0);
}

/* The objects themselves are too small ever to start a collection. */
static void external_bytes_pace_collection(void **state)
{
    (void)state;
    const uk_type *types[] = {&plain_type, &final_type, &peekable_type};
    uint64_t peak = 0;
    for (size_t i = 0; i < 3 * 100; i++) {
        struct node *node = make_ring(types[i / 100], 1);
        assert_true(uk_set_external(node, 16 * MIB));
        uk_release(node);
        uint64_t now = stat_of("external_bytes");
        peak = now > peak ? now : peak;
    }
    assert_in_range(peak, 16 * MIB, 40 * 16 * MIB);
}

static void they_count_towards_the_limit(void **state)
{
    (void)state;
    use_options("limit=8M");
    struct node *node = make_ring(&final_type, 1);
    assert_true(uk_set_external(node, 8 * MIB));
    for (int i = 0; i < 2; i++) { /* though its page has free slots */
        assert_null(uk_new(heap, &final_type));
        assert_int_equal(errno, ENOMEM);
        assert_non_null(strstr(uk_error(), "limit"));
    }
    uk_release(node);
    for (int i = 0; i < 2000; i++) {
        node = make_ring(i % 2 ? &plain_type : &final_type, 1);
        assert_in_range(stat_of("external_bytes"), 0, 8 * MIB);
        assert_true(uk_set_external(node, 20000));
        uk_release(node);
    }
}

static void bad_arguments_are_named_and_change_nothing(void **state)
{
    (void)state;
    assert_false(uk_set_external(NULL, 1));
    assert_int_equal(errno, EINVAL);
    assert_non_null(strstr(uk_error(), "uk_set_external: the object is NULL"));
    struct node *node = make(&plain_type);
    assert_true(uk_set_external(node, 1));
    assert_false(uk_set_external(node, SIZE_MAX));
    assert_int_equal(errno, ENOMEM);
    assert_int_equal(stat_of("external_bytes"), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BOTH(the_last_figure_counts_until_the_object_is_destroyed),
        BOTH(external_bytes_pace_collection),
        BOTH(they_count_towards_the_limit),
        THREADED(bad_arguments_are_named_and_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
