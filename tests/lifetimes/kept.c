/* UK_KEEP_CYCLES and uk_take_kept. */
#include "lifetimes/fixture.h"

static void a_cycle_is_kept_with_all_that_it_reaches_until_it_is_broken(void **state)
{
    (void)state;
    struct node *keeper = make(&keep_type);
    struct node *partner = make(&final_type);
    uk_give(partner, &partner->side, make_chain(&final_peekable_type, 2));
    uk_give(keeper, &keeper->next, partner);
    uk_give(partner, &partner->next, keeper);
    for (int round = 0; round < 2; round++) {
        uk_collect(heap);
        assert_int_equal(finalized + destroyed, 0);
        assert_int_equal(stat_of("objects_kept"), 1);
        assert_ptr_equal(uk_take_kept(heap), keeper);
        assert_null(uk_take_kept(heap));
        assert_ptr_equal(next_of(next_of(keeper)), keeper);
        assert_ptr_equal(uk_try_retain(partner), partner);
        uk_release(partner);
        if (round == 1)
            uk_store(partner, &partner->next, NULL);
        uk_release(keeper);
    }
    uk_collect(heap);
    assert_null(uk_take_kept(heap));
    assert_int_equal(finalized, 4);
    assert_int_equal(destroyed, 4);
}

static void one_that_no_cycle_leads_to_is_finalized(void **state)
{
    (void)state;
    struct node *top = make_chain(&keep_type, 2);
    uk_store(top, &top->side, next_of(top)); /* two ways there are no cycle */
    uk_give(next_of(top), &next_of(top)->side, make_ring(&final_type, 2));
    uk_release(top);
    uk_release(make(&keep_type));
    uk_collect(heap);
    assert_null(uk_take_kept(heap));
    assert_int_equal(finalized, 5);
    assert_int_equal(destroyed, 5);
}

static void one_behind_a_cycle_is_kept_and_the_cycle_is_not(void **state)
{
    (void)state;
    struct node *ring = make_ring(&final_type, 3);
    struct node *keeper = make(&keep_type);
    uk_give(keeper, &keeper->next, make(&final_type));
    uk_give(ring, &ring->side, keeper);
    uk_release(ring);
    uk_collect(heap);
    assert_int_equal(finalized, 3);
    assert_int_equal(destroyed, 3);
    assert_ptr_equal(uk_take_kept(heap), keeper);
    uk_release(keeper);
    uk_collect(heap);
    assert_int_equal(finalized, 5);
    assert_int_equal(destroyed, 5);
}

static void each_is_listed_once_and_goes_with_the_heap(void **state)
{
    (void)state;
    enum { LENGTH = 3000 };
    uk_release(make_ring(&keep_type, LENGTH));
    uk_release(make_ring(&keep_type, 1));
    uk_collect(heap);
    uk_collect(heap);
    assert_int_equal(stat_of("objects_kept"), LENGTH + 1);
    for (int i = 0; i < LENGTH / 2; i++) {
        struct node *node = uk_take_kept(heap);
        assert_int_equal(node->finalized++, 0);
    }
    free_heap();
    assert_int_equal(finalized, 0);
}

static void count_death(void *holder, void *deaths)
{
    (void)holder;
    ++*(atomic_int *)deaths;
}

static void its_weak_references_are_cleared_as_for_a_revival(void **state)
{
    (void)state;
    atomic_int deaths = 0;
    struct node *ring = make_ring(&keep_type, 1);
    ring->weak = uk_weak_watch(ring, NULL, count_death, &deaths);
    uk_release(ring);
    uk_collect(heap);
    assert_ptr_equal(uk_take_kept(heap), ring);
    assert_null(uk_weak_get(ring->weak));
    assert_int_equal(deaths, 1);
    assert_int_equal(finalized, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BOTH(a_cycle_is_kept_with_all_that_it_reaches_until_it_is_broken),
        WITH(a_cycle_is_kept_with_all_that_it_reaches_until_it_is_broken, "threads=1,check=on"),
        BOTH(one_that_no_cycle_leads_to_is_finalized),
        BOTH(one_behind_a_cycle_is_kept_and_the_cycle_is_not),
        BOTH(each_is_listed_once_and_goes_with_the_heap),
        BOTH(its_weak_references_are_cleared_as_for_a_revival),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
