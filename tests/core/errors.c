/* Bad options, bad types and a full heap. */
#include <errno.h>

#include "support/support.h"

static void assert_failed(const void *result, int code, const char *message)
{
    int error = errno;
    assert_null(result);
    assert_int_equal(error, code);
    assert_contains(uk_error(), message);
}

static void bad_options_are_named(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"thread=2", "uk_config.options: there is no option 'thread'"},
        {"threads", "'threads' has no value"},
        {"threads=", "threads is ''; it must be a whole number from 0 to 1024"},
        {"threads=-1", "threads is '-1'"},
        {"threads=1025", "threads is '1025'"},
        {"threads=2x", "threads is '2x'"},
        {"limit=1.5G", "limit is '1.5G'; it must be a whole number of bytes"},
        {"limit=99999999999999999999", "limit is '99999999999999999999'"},
        {"limit=99999999T", "limit is '99999999T'"},
        {"limit=512", "at least 64K"},
        {"tenure=1", "tenure is '1'; it must be at least 2"},
        {"check=maybe", "check is 'maybe'; it must be on or off"},
        {"finalizers=never", "it must be auto or manual"},
        {"collector=boehm", "collector is 'boehm'; it must be one of "},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++)
        assert_failed(uk_heap_new(&(uk_config){.options = cases[i][0]}), EINVAL, cases[i][1]);
    assert_contains(uk_error(), uk_collector_name(0));
    assert_failed(uk_heap_new(&(uk_config){.reserved[3] = &destroyed}), EINVAL,
                  "uk_config.reserved");
}

static void environment_fills_gaps(void)
{
    setenv("UNKNOT_OPTIONS", " threads = 3 , limit=512MiB,", 1);
    uk_heap *heap = new_heap("threads=0");
    REQUIRE(strstr(uk_heap_options(heap), ",threads=0,limit=536870912,"));
    uk_heap *copy = new_heap(uk_heap_options(heap));
    REQUIRE(strcmp(uk_heap_options(copy), uk_heap_options(heap)) == 0);
    setenv("UNKNOT_OPTIONS", "limit=lots", 1);
    REQUIRE(!uk_heap_new(NULL) && strstr(uk_error(), "UNKNOT_OPTIONS: limit is 'lots'"));
}

static void the_environment_supplies_what_the_program_leaves_unset(void **state)
{
    (void)state;
    assert_child_succeeds(environment_fills_gaps);
}

#define TYPE(...)                                                                                  \
    {                                                                                              \
        .name = "bad", .size = 32, .align = 8, __VA_ARGS__                                         \
    }

static void bad_types_are_named(void **state)
{
    (void)state;
    static const struct {
        uk_type type;
        const char *message;
    } cases[] = {
        {{.destroy = count_death}, "type (unnamed): size is zero"},
        {{.size = 8, .align = 3}, "align is not a power of two"},
        {{.size = 8, .align = 65536}, "align is above 32768"},
        {TYPE(.flags = 1024), "type bad: flags has a bit"},
        {TYPE(.flags = UK_KEEP_CYCLES), "finalize is NULL"},
        {TYPE(.more_field_count = 1), "more_fields is NULL"},
        {TYPE(.reserved = {&destroyed}), "reserved is not zero"},
        {TYPE(.fields = {{"odd", 4, 1, 8}}), "type bad: link odd at offset 4 is not aligned"},
        {TYPE(.fields = {{"far", 32, 1, 8}}), "link far at offset 32 lies outside the struct"},
        {TYPE(.fields = {{"many", 8, 4, 8}}), "runs past the end"},
        {TYPE(.fields = {{"flat", 8, 2, 0}}), "has a stride"},
        {TYPE(.fields = {{"a", 0, 2, 8}, {"b", 8, 1, 8}}), "offset 8 is named twice"},
        {TYPE(.fields = {{"a", 8, UK_TO_END, 8}, {"b", 16, 1, 8}}), "inside the flexible array"},
        {TYPE(.fields = {{"a", 8, UK_TO_END, 8}, {"b", 16, UK_TO_END, 16}}),
         "second flexible array"},
        {TYPE(.fields = {{"a", 8, UK_TO_END, 8}, {"b", 16, UK_TO_END, 8}}),
         "do not lie in one element"},
    };
    uk_heap *heap = new_heap(NULL);
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++)
        assert_failed(uk_new(heap, &cases[i].type), EINVAL, cases[i].message);
    uk_release(new_node(heap));
    assert_failed(uk_new(heap, NULL), EINVAL, "the type is NULL");
    assert_failed(uk_new(NULL, &node_type), EINVAL, "the heap is NULL");
    assert_failed(uk_new_sized(heap, &node_type, 8), EINVAL,
                  "less than the 24 of type struct node");
    assert_failed(uk_new_sized(heap, &node_type, SIZE_MAX), ENOMEM, "struct node");
    assert_failed(uk_new_sized(heap, &node_type, SIZE_MAX / 8), ENOMEM, "the system has no memory");
    assert_int_equal(uk_stat_value(heap, "objcts"), UINT64_MAX);
    assert_contains(uk_error(), "no statistic 'objcts'");
    free_empty_heap(heap);
}

static void statistics_fit_any_buffer(void **state)
{
    (void)state;
    uk_heap *heap = new_heap(NULL);
    uk_stat stats[2] = {{0}};
    assert_int_equal(uk_stats(heap, NULL, 0), uk_stats(heap, stats, 1));
    assert_string_equal(stats[0].name, "objects");
    assert_null(stats[1].name);
    uk_heap_free(heap);
}

/* Grows a ring until the heap is full, and returns its length. */
static size_t fill(uk_heap *heap, struct node *ring)
{
    size_t length = 1;
    for (struct node *last = ring, *node; (node = uk_new(heap, &node_type));
         last = node, length++) {
        uk_store(node, &node->next, ring);
        uk_give(last, &last->next, node);
    }
    return length;
}

static void a_full_heap_stays_usable(void **state)
{
    (void)state;
    uk_heap *heap = new_heap("limit=1M,check=off");
    for (int again = 0; again < 3; again++) {
        struct node *ring = new_node(heap); /* only a collection can make room for these */
        size_t length = fill(heap, ring);
        assert_failed(NULL, ENOMEM,
                      "no room for a struct node of 24 bytes within the heap's limit of 1048576");
        assert_in_range(length, 26000, 1048576 / 40);
        assert_int_equal(uk_object_count(heap), length);
        uk_release(ring);
    }
    assert_in_range(uk_stat_value(heap, "peak_bytes"), 1, 1048576);
    free_empty_heap(heap);
}

static void a_refusal_does_not_end_pacing(void **state)
{
    (void)state;
    uk_heap *heap = new_heap("threads=0,check=off");
    assert_null(uk_new_sized(heap, &node_type, (size_t)1 << 50));
    for (int i = 0; i < 300; i++)
        uk_release(new_ring(heap, 2000));
    assert_in_range(uk_stat_value(heap, "peak_bytes"), 1, 12 << 20);
    free_empty_heap(heap);
}

static void drop_cache(uk_heap *heap, size_t bytes, void *context)
{
    (void)heap;
    assert_int_equal(bytes, sizeof(struct node));
    uk_release(*(void **)context);
    *(void **)context = NULL;
}

static void the_pressure_callback_can_make_room(void **state)
{
    (void)state;
    void *cache = NULL;
    uk_heap *heap = uk_heap_new(&(uk_config){
        .options = "limit=1M,check=off", .on_pressure = drop_cache, .context = &cache});
    cache = new_ring(heap, 20000);
    uk_release(new_ring(heap, 5000));
    uk_release(new_ring(heap, 5000));
    assert_non_null(cache); /* collecting was enough */
    uk_release(new_ring(heap, 20000));
    assert_null(cache);
    free_empty_heap(heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_options_are_named),
        cmocka_unit_test(the_environment_supplies_what_the_program_leaves_unset),
        cmocka_unit_test(bad_types_are_named),
        cmocka_unit_test(statistics_fit_any_buffer),
        cmocka_unit_test(a_full_heap_stays_usable),
        cmocka_unit_test(a_refusal_does_not_end_pacing),
        cmocka_unit_test(the_pressure_callback_can_make_room),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
