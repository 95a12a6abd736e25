/* Reports, and the verifier's first duty. */
#include <errno.h>

#include "support/support.h"

struct table {
    uk_link spare[2];
    struct {
        int key;
        uk_link value;
    } slots[4];
};

static const uk_type table_type = {UK_LAYOUT(struct table, spare, UK_EACH(slots, value))};

static void assert_why(uk_heap *heap, const void *object, const char *expected)
{
    char *text = uk_why_alive(heap, object);
    assert_contains(text, expected);
    free(text);
}

static void why_alive_gives_a_shortest_path(void **state)
{
    (void)state;
    char expected[300];
    uk_heap *heap = new_heap("threads=0");
    struct table *table = new_object(heap, &table_type);
    struct node *ring = new_ring(heap, 9), *second = uk_peek(&ring->next),
                *third = uk_peek(&second->next);
    uk_give(table, &table->spare[1], ring);
    uk_store(table, &table->slots[3].value, second);
    uk_retain(third);
    snprintf(expected, sizeof expected,
             "struct node %p has 1 root\nstruct table %p has 1 root\n"
             "  .slots[3].value -> struct node %p\n  .next -> struct node %p\n",
             (void *)third, (void *)table, (void *)second, (void *)third);
    assert_why(heap, third, expected);
    assert_why(heap, ring, "  .spare[1] -> struct node");
    assert_why(heap, &table->slots[1], "is no object of this heap");
    assert_why(heap, expected, "is no object of this heap");
    assert_why(heap, NULL, "is no object of this heap");
    uk_release(table);
    uk_release(third);
    assert_why(heap, third, "is garbage that has not been collected yet");
    uk_collect(heap);
    assert_why(heap, third, "may have been destroyed");
    uk_heap_free(heap);
}

static void the_census_goes_by_type(void **state)
{
    (void)state;
    uk_heap *heap = new_heap("check=off");
    new_object(heap, &table_type);
    new_ring(heap, 5000);
    assert_non_null(uk_new_sized(heap, &node_type, 32));
    uk_census_row *rows = uk_census(heap);
    assert_ptr_equal(rows[0].type, &node_type);
    assert_int_equal(rows[0].objects, 5001);
    assert_int_equal(rows[0].rooted, 2);
    assert_ptr_equal(rows[1].type, &table_type);
    assert_int_equal(rows[0].bytes + rows[1].bytes, uk_stat_value(heap, "bytes"));
    assert_null(rows[2].type);
    free(rows);
    uk_heap_free(heap);
}

static void dumps_escape_names(void **state)
{
    (void)state;
    static const uk_type type = {
        .name = "a \"b\" \\N &lt;\n", .size = 8, .align = 8, .fields = {{"\"];", 0, 1, 8}}};
    uk_heap *heap = new_heap(NULL);
    uk_link *object = new_object(heap, &type);
    uk_store(object, object, object);
    char *dot = uk_dump_dot(heap);
    assert_contains(dot, "[label=\"a \\\"b\\\" \\\\N &amp;lt;\\\\x0a\\n");
    assert_contains(dot, "\\n1 root\", peripheries=2]");
    assert_contains(dot, "[label=\"\\\"];\", class=");
    free(dot);
    uk_heap_free(heap);
}

static void the_verifier_sees_links_changed_behind_its_back(void **state)
{
    (void)state;
    uk_heap *heap = new_heap("threads=0");
    struct node *ring = new_ring(heap, 3);
    assert_survivors(heap, 3);
    ring->other = ring->next; /* a copied link */
    assert_false(uk_verify(heap));
    assert_int_equal(errno, EFAULT);
    assert_contains(uk_error(), "struct node");
    ring->other.bits = (uintptr_t)&heap;
    assert_false(uk_verify(heap));
    assert_contains(uk_error(), "the link at offset 16 of the struct node");
    ring->other.bits = 0;
    uk_release(ring);
    free_empty_heap(heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(why_alive_gives_a_shortest_path),
        cmocka_unit_test(the_census_goes_by_type),
        cmocka_unit_test(dumps_escape_names),
        cmocka_unit_test(the_verifier_sees_links_changed_behind_its_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
