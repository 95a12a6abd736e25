/* What lives and dies across the two heaps, with the program acting after each possible step. */
#include "fixture.h"

enum { SMALL_STEP = 16 };

static void a_cycle_lives_while_either_side_holds_it(void **state)
{
    (void)state;
    static const char *const options[] = {NULL, "threads=0", "check=on"};
    for (size_t i = 0; i < 6; i++) {
        start(i % 2 ? INCREMENTAL : SEMI_INCREMENTAL, SMALL_STEP, options[i / 2]);
        struct item *item = new_cycle(&item_type);
        collect();
        assert_whole_cycle(item);
        traced *closure = traced_root(host, closure_of(item));
        uk_release(item);
        collect();
        assert_left(2, 2);
        assert_int_equal(uk_stat_value(heap, "pairs"), 2);
        traced_unroot(host, closure);
        collect();
        assert_left(0, 0);
        assert_int_equal(uk_stat_value(heap, "pairs"), 0);
        finish();
    }
}

static void without_a_snapshot_every_half_is_a_root(void **state)
{
    (void)state;
    start(ONE_SIDED, SMALL_STEP, NULL);
    uk_release(new_cycle(&item_type));
    collect();
    assert_left(2, 2);
    finish();
}

static void unpairing_parts_the_halves(void **state)
{
    (void)state;
    start(INCREMENTAL, SMALL_STEP, NULL);
    struct item *item = new_cycle(&item_type);
    uk_unpair(uk_peek(&item->next));
    assert_null(closure_of(item));
    collect();
    assert_left(2, 1);

    traced *wrapper = traced_root(host, uk_half(item));
    uk_unpair(item);
    uk_release(item);
    collect();
    assert_left(0, 1);
    traced_unroot(host, wrapper);
    finish();
}

static void a_permanent_object_keeps_its_half(void **state)
{
    (void)state;
    start(INCREMENTAL, SMALL_STEP, NULL);
    struct item *item = new_cycle(&item_type);
    uk_make_permanent(item);
    uk_release(item);
    collect();
    assert_whole_cycle(item);
    finish();
}

/* The paper's figure 3.4: the counted side takes a cycle over from the host in mid-collection. */
static void a_change_saves_its_own_subgraph_and_no_other(void **state)
{
    (void)state;
    bool more = true;
    for (size_t steps = 1; more; steps++) {
        start(INCREMENTAL, SMALL_STEP, NULL);
        struct item *anchor = new_item(&item_type);
        struct item *moved = new_cycle(&item_type);
        traced *closure = traced_root(host, closure_of(moved));
        uk_release(moved);
        uk_release(new_cycle(&item_type));
        more = take_steps(steps);
        uk_store(anchor, &anchor->next, moved);
        traced_unroot(host, closure);
        collect();
        assert_left(3, 2);
        assert_whole_cycle(moved);
        finish();
    }
}

static void an_upgrade_gives_all_or_nothing(void **state)
{
    (void)state;
    size_t outcomes[2] = {0};
    bool more = true;
    for (size_t steps = 1; more; steps++) {
        start(INCREMENTAL, SMALL_STEP, "threads=0");
        struct item *item = new_cycle(&item_type);
        uk_weak *weak = uk_weak_new(item);
        uk_release(item);
        more = take_steps(steps);
        item = uk_weak_get(weak);
        outcomes[item != NULL]++;
        collect();
        assert_left(item ? 2 : 0, item ? 2 : 0);
        if (item)
            assert_whole_cycle(item);
        assert_ptr_equal(uk_weak_get(weak), item);
        uk_weak_free(weak);
        finish();
    }
    assert_true(outcomes[false] > 1 && outcomes[true] > 1);
}

static void a_new_object_does_not_inherit_the_fate_of_its_slot(void **state)
{
    (void)state;
    bool more = true;
    for (size_t steps = 1; more; steps++) {
        start(INCREMENTAL, SMALL_STEP, "threads=0");
        new_item(&item_type); /* keeps the page */
        struct item *dead = new_item(&item_type);
        uk_give(dead, &dead->next, dead);
        more = take_steps(steps);
        uk_collect(heap);
        struct item *heir = new_item(&item_type);
        for (int tries = 0; heir != dead; tries++) {
            assert_in_range(tries, 0, 10000);
            heir = new_item(&item_type);
        }
        collect();
        uk_weak *weak = uk_weak_new(heir);
        assert_ptr_equal(uk_weak_get(weak), heir);
        uk_weak_free(weak);
        finish();
    }
}

static uk_weak *weak_to_finalized;
static traced *revived;
static int finalizers;

static void revive_on_the_host(void *item)
{
    assert_null(uk_weak_get(weak_to_finalized));
    assert_whole_cycle(item);
    revived = traced_root(host, closure_of(item));
    finalizers++;
}

static void a_finalizer_revives_across_the_heaps(void **state)
{
    (void)state;
    static const uk_type type = {UK_LAYOUT(struct item, next), .finalize = revive_on_the_host};
    start(INCREMENTAL, SMALL_STEP, "finalizers=manual");
    finalizers = 0;
    struct item *item = new_cycle(&type);
    weak_to_finalized = uk_weak_new(uk_peek(&item->next));
    uk_release(item);
    uk_release(new_cycle(&item_type));
    collect();
    assert_int_equal(finalizers, 1);
    assert_left(2, 2); /* the other cycle did not wait for it */
    collect();
    assert_whole_cycle(item);
    assert_null(uk_weak_get(weak_to_finalized));
    traced_unroot(host, revived);
    collect();
    assert_left(0, 0);
    assert_int_equal(finalizers, 1);
    uk_weak_free(weak_to_finalized);
    finish();
}

static struct item *risen;

static void rise(void *item)
{
    risen = uk_retain(item);
    weak_to_finalized = uk_weak_new(item);
}

/* The heap's own collector finds this object dead, at any point of the host's collection. */
static void counted_garbage_with_a_finalizer_keeps_its_halves(void **state)
{
    (void)state;
    static const uk_type type = {UK_LAYOUT(struct item, next, other), .finalize = rise};
    bool more = true;
    for (size_t steps = 1; more; steps++) {
        start(INCREMENTAL, SMALL_STEP, "finalizers=manual,threads=0");
        struct item *item = new_item(&type);
        uk_store(item, &item->other, item);
        uk_give(item, &item->next, new_cycle(&item_type));
        uk_release(item);
        risen = NULL;
        more = take_steps(steps);
        uk_collect(heap);
        collect();
        assert_ptr_equal(risen, item);
        assert_whole_cycle(uk_peek(&item->next));
        assert_ptr_equal(uk_weak_get(weak_to_finalized), item);
        uk_weak_free(weak_to_finalized);
        finish();
    }
}

static void count_finalizer(void *item)
{
    (void)item;
    finalizers++;
}

static const uk_type keeper_type = {UK_LAYOUT(struct item, next, other),
                                    .finalize = count_finalizer, .flags = UK_KEEP_CYCLES};

static void a_kept_cycle_is_listed_until_it_is_broken(void **state)
{
    (void)state;
    static const uk_type mortal_type = {UK_LAYOUT(struct item, next), .finalize = count_finalizer};
    start(INCREMENTAL, SMALL_STEP, "finalizers=manual");
    finalizers = 0;
    struct item *item = new_cycle(&keeper_type);
    uk_give(item, &item->other, new_item(&mortal_type));
    for (int i = 0; i < 2; i++) {
        uk_release(item);
        collect();
        collect();
        assert_ptr_equal(uk_take_kept(heap), item);
        assert_null(uk_take_kept(heap));
        assert_whole_cycle(item);
        assert_int_equal(finalizers, 0);
    }
    uk_unpair(item);
    uk_release(item);
    for (int i = 0; i < 3; i++)
        collect();
    assert_int_equal(finalizers, 2);
    assert_left(0, 0);
    finish();
}

static void a_keeper_that_no_cycle_holds_is_finalized(void **state)
{
    (void)state;
    start(INCREMENTAL, SMALL_STEP, "finalizers=manual,threads=0");
    finalizers = 0;
    struct item *item = new_item(&keeper_type);
    uk_give(item, &item->next, new_cycle(&item_type));
    uk_release(item);
    collect();
    assert_int_equal(finalizers, 1);
    assert_null(uk_take_kept(heap));
    finish();
}

static void count_leak(void *object, const uk_type *type, size_t roots, void *leaked)
{
    (void)object, (void)type;
    *(size_t *)leaked += roots;
}

static void a_heap_may_be_freed_at_any_step(void **state)
{
    (void)state;
    bool more = true;
    for (size_t steps = 0; more; steps++) {
        size_t leaked = 0;
        atomic_int destroyed = 0;
        heap = uk_heap_new(&(uk_config){.on_leak = count_leak, .context = &leaked});
        host = tracer_new(heap, &(struct tracer_config){INCREMENTAL, SMALL_STEP, NULL});
        new_cycle(&item_type)->destroyed = &destroyed;
        struct item *dead = new_cycle(&item_type);
        dead->destroyed = &destroyed;
        uk_release(dead);
        more = take_steps(steps);
        finish();
        assert_int_equal(leaked, 1);
        assert_int_equal(destroyed, 2);
    }
}

struct array {
    size_t unused;
    uk_link links[];
};

static const uk_type array_type = {UK_LAYOUT(struct array, UK_TAIL(links))};

/* It has a segment to itself, which goes back to the system with it. */
static void a_long_array_is_copied_in_slices_and_may_die_between_them(void **state)
{
    (void)state;
    enum { LINKS = 600000, STEP = 100000 };
    bool more = true;
    for (size_t steps = 1; more; steps += 4) {
        start(INCREMENTAL, STEP, NULL);
        struct array *array = uk_new_sized(heap, &array_type, (1 + LINKS) * sizeof(uk_link));
        uk_give(array, &array->links[LINKS - 1], new_cycle(&item_type));
        collect();
        assert_left(3, 2);
        more = take_steps(steps);
        struct item *item = uk_load(array, &array->links[LINKS - 1]);
        uk_release(array);
        uk_collect(heap);
        collect();
        assert_whole_cycle(item);
        assert_in_range(uk_stat_value(heap, "host_longest_step"), 1, 2 * STEP);
        finish();
    }
}

static uint64_t longest_step(enum algorithm algorithm)
{
    start(algorithm, 512, NULL);
    for (int i = 0; i < 15000; i++)
        new_cycle(&item_type);
    collect();
    assert_left(30000, 30000);
    uint64_t longest = uk_stat_value(heap, "host_longest_step");
    finish();
    return longest;
}

static void incremental_steps_are_a_tenth_of_the_whole(void **state)
{
    (void)state;
    assert_in_range(longest_step(INCREMENTAL), 1, longest_step(SEMI_INCREMENTAL) / 10);
}

/* A fixed step of this size would take thousands of steps, and as many batches of cycles. */
static void making_pairs_cannot_outrun_a_collection(void **state)
{
    (void)state;
    enum { LIVE = 4000, PER_STEP = 40 };
    start(INCREMENTAL, SMALL_STEP, NULL);
    for (int i = 0; i < LIVE; i++)
        new_cycle(&item_type);
    for (int collection = 0; collection < 3; collection++) {
        size_t made = 0;
        while (!tracer_step(host)) {
            for (int i = 0; i < PER_STEP; i++, made++)
                uk_release(new_cycle(&item_type));
            assert_in_range(made, 1, LIVE / 2);
        }
    }
    finish();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cycle_lives_while_either_side_holds_it),
        cmocka_unit_test(without_a_snapshot_every_half_is_a_root),
        cmocka_unit_test(unpairing_parts_the_halves),
        cmocka_unit_test(a_permanent_object_keeps_its_half),
        cmocka_unit_test(a_change_saves_its_own_subgraph_and_no_other),
        cmocka_unit_test(an_upgrade_gives_all_or_nothing),
        cmocka_unit_test(a_new_object_does_not_inherit_the_fate_of_its_slot),
        cmocka_unit_test(a_finalizer_revives_across_the_heaps),
        cmocka_unit_test(counted_garbage_with_a_finalizer_keeps_its_halves),
        cmocka_unit_test(a_kept_cycle_is_listed_until_it_is_broken),
        cmocka_unit_test(a_keeper_that_no_cycle_holds_is_finalized),
        cmocka_unit_test(a_heap_may_be_freed_at_any_step),
        cmocka_unit_test(a_long_array_is_copied_in_slices_and_may_die_between_them),
        cmocka_unit_test(incremental_steps_are_a_tenth_of_the_whole),
        cmocka_unit_test(making_pairs_cannot_outrun_a_collection)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
