/* Plants a fault against each invariant, and sees the verifier name it. */
#include "collectors/swp/protocol/strength.h"
#include "support/support.h"

static uk_object *first, *second;
static struct node *a, *b; /* their payloads: `a` has the root, a -> b is strong and b -> a weak */

static void extra_count(void)
{
    change_count(second, 0, 1);
}

static void strong_cycle(void)
{
    change_count(first, 1, -1);
    change_count(first, 0, 1);
    b->next.bits = uk_link_bits(first, 0);
}

static void descending_link(void)
{
    set_rank(second, rank_of(first) - 1);
}

static void unleased_rank(void)
{
    set_rank(second, MOST_RANK);
}

static void no_support(void)
{
    first->roots = 0;
}

static void lost_candidate(void)
{
    set_flags(second, HELD);
}

static void unlinked(void)
{
    clear_flags(first, LINKED);
}

static void phantom_link(void)
{
    a->next.bits = uk_link_bits(second, PHANTOM);
}

static void phantomized_object(void)
{
    set_flags(second, PHANTOMIZED);
}

static void each_fault_is_named(void **state)
{
    (void)state;
    static const struct {
        void (*plant)(void);
        const char *invariant;
    } cases[] = {
        {extra_count, "exact-counts"},
        {strong_cycle, "no-strong-cycle"},
        {descending_link, "ranked"},
        {unleased_rank, "ranked"},
        {no_support, "supported"},
        {lost_candidate, "supported"},
        {unlinked, "linked"},
        {phantom_link, "no-phantom-left"},
        {phantomized_object, "no-phantom-left"},
    };
    uk_heap *heap = new_heap("collector=swp,threads=0");
    a = new_ring(heap, 2);
    b = uk_peek(&a->next);
    first = uk_object_of(a);
    second = uk_object_of(b);
    for (size_t i = 0; i < UK_LENGTH(cases); i++) {
        char saved[2][sizeof(uk_object) + sizeof(struct node)];
        char expected[100];
        memcpy(saved[0], first, sizeof saved[0]);
        memcpy(saved[1], second, sizeof saved[1]);
        cases[i].plant();
        assert_false(uk_verify(heap));
        snprintf(expected, sizeof expected, "invariant %s is broken: the struct node",
                 cases[i].invariant);
        assert_contains(uk_error(), expected);
        memcpy(first, saved[0], sizeof saved[0]);
        memcpy(second, saved[1], sizeof saved[1]);
        assert_true(uk_verify(heap));
    }
    uk_release(a);
    free_empty_heap(heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_fault_is_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
