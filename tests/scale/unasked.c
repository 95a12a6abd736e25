/* Garbage goes, and memory stays bounded, with no call to uk_collect. The argument is a pattern
 * that picks tests by name. */
#include <stdatomic.h>
#include <unistd.h>

#include "scale.h"

#define MIB ((size_t)1 << 20)

struct cell {
    uk_link next;
    char payload[];
};

static atomic_size_t watched_destroyed;

static void count_destroyed(void *object)
{
    (void)object;
    watched_destroyed++;
}

static const uk_type cell_type = {UK_LAYOUT(struct cell, next)};
static const uk_type watched_type = {UK_LAYOUT(struct cell, next), .destroy = count_destroyed};

static void drop_pair(uk_heap *heap, const uk_type *type)
{
    struct cell *a = must(uk_new(heap, type)), *b = must(uk_new(heap, type));
    uk_store(b, &b->next, a);
    uk_give(a, &a->next, b);
    uk_release(a);
}

/* Makes no call to the library. The deadline only keeps a failure from hanging. */
static void idle_until_destroyed(size_t count)
{
    for (int waited_ms = 0; watched_destroyed < count && waited_ms < 60000; waited_ms++)
        usleep(1000);
    assert_int_equal(watched_destroyed, count);
}

static void last_cycle_goes_when_idle(void **state)
{
    (void)state;
    uk_heap *heap = heap_with("threads=1");
    watched_destroyed = 0;
    /* From the second time on, the collector thread has to be woken. */
    for (size_t pairs = 1; pairs <= 3; pairs++) {
        drop_pair(heap, &watched_type);
        idle_until_destroyed(2 * pairs);
    }
    uk_heap_free(heap);
}

static void last_cycle_goes_on_further_allocation(void **state)
{
    (void)state;
    uk_heap *heap = heap_with("threads=0");
    watched_destroyed = 0;
    drop_pair(heap, &watched_type);
    for (size_t bytes = 0; watched_destroyed < 2 && bytes < 256 * MIB; bytes += 256)
        uk_release(must(uk_new_sized(heap, &cell_type, 256)));
    assert_int_equal(watched_destroyed, 2);
    uk_heap_free(heap);
}

static void expect_peak_under(uk_heap *heap, size_t bound)
{
    uint64_t peak = uk_stat_value(heap, "peak_bytes");
    print_message("%s: peak %.1f MiB\n", uk_heap_options(heap), (double)peak / (double)MIB);
    assert_in_range(peak, 1, bound - 1);
    uk_heap_free(heap);
}

static const char *const pacing_options[] = {"threads=0", "threads=1", "threads=1,assist=off"};
enum { PACINGS = sizeof pacing_options / sizeof *pacing_options, DROPPERS = 8 };

/* Together the threads drop 12 million objects: three times the bound, at 24 bytes each. */
static void *drop_pairs(void *heap)
{
    for (size_t i = 0; i < 6000000 / DROPPERS; i++)
        drop_pair(heap, &cell_type);
    return NULL;
}

static void peak_is_bounded_under_small_cycles(void **state)
{
    (void)state;
    for (size_t i = 0; i < PACINGS; i++) {
        uk_heap *heap = heap_with(pacing_options[i]);
        pthread_t threads[DROPPERS];
        for (size_t t = 0; t < DROPPERS; t++)
            assert_int_equal(pthread_create(&threads[t], NULL, drop_pairs, heap), 0);
        for (size_t t = 0; t < DROPPERS; t++)
            assert_int_equal(pthread_join(threads[t], NULL), 0);
        expect_peak_under(heap, 96 * MIB);
    }
}

static void peak_is_bounded_under_huge_cycles(void **state)
{
    (void)state;
    for (size_t i = 0; i < PACINGS; i++) {
        uk_heap *heap = heap_with(pacing_options[i]);
        for (int dropped = 0; dropped < 100; dropped++) {
            struct cell *cell = must(uk_new_sized(heap, &cell_type, 24 * MIB));
            uk_give(cell, &cell->next, cell);
        }
        expect_peak_under(heap, 256 * MIB);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(last_cycle_goes_when_idle),
        cmocka_unit_test(last_cycle_goes_on_further_allocation),
        cmocka_unit_test(peak_is_bounded_under_small_cycles),
        cmocka_unit_test(peak_is_bounded_under_huge_cycles),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
