/* Read sections and UK_PEEKABLE. races.c has them under concurrency. */
#include "lifetimes/fixture.h"

/* Gives the heap every chance to go wrong, without waiting for readers. */
static void try_to_collect(void)
{
    uk_read_begin(heap);
    uk_collect(heap);
    uk_read_end(heap);
    allocate_a_while();
}

static void what_a_section_saw_stays_intact_until_it_ends(void **state)
{
    (void)state;
    struct node *owner = make(&plain_type);
    struct node *ring = make_ring(&peekable_type, 2);
    uk_give(ring, &ring->side, make_chain(&plain_type, 2));
    uk_give(owner, &owner->next, ring);

    uk_read_begin(heap);
    uk_read_begin(heap);
    struct node *seen = next_of(owner);
    assert_ptr_equal(uk_try_retain(seen), seen);
    uk_release(seen);
    uk_store(owner, &owner->next, NULL);
    uk_read_end(heap);
    try_to_collect();
    assert_null(uk_try_retain(seen));
    assert_null(uk_try_retain(NULL));
    assert_int_equal(destroyed, 0);
    assert_ptr_equal(next_of(next_of(seen)), seen);
    assert_true(is_intact(next_of(uk_peek(&seen->side))));
    uk_read_end(heap);

    uk_collect(heap);
    assert_int_equal(destroyed, 4);
}

static void a_long_section_delays_only_peekable_objects_and_what_they_reach(void **state)
{
    (void)state;
    struct node *upstream = make_ring(&plain_type, 3);
    struct node *peekable = make(&peekable_type);
    struct node *finalizable = make_ring(&final_type, 2);
    struct node *both = make(&final_peekable_type);
    uk_give(peekable, &peekable->next, make(&plain_type));
    uk_give(upstream, &upstream->side, peekable);
    start_reader();
    uk_release(upstream);
    uk_release(finalizable);
    uk_release(both);
    AWAIT((try_to_collect(), destroyed >= 5));
    try_to_collect();
    EXPECT(destroyed == 5 && finalized == 2);
    stop_reader();
    AWAIT((has_threads ? (void)0 : allocate_a_while(), destroyed == 8));
}

static void *stop_reader_later(void *unused)
{
    nap(150000); /* longer than any wait that is allowed to give up */
    EXPECT(destroyed == 0);
    stop_reader();
    return unused;
}

static void collect_waits_for_the_sections_of_other_threads(void **state)
{
    (void)state;
    start_reader();
    uk_release(make(&peekable_type));
    pthread_t thread = start_thread(stop_reader_later, NULL);
    uk_collect(heap);
    EXPECT(destroyed == 1);
    pthread_join(thread, NULL);
}

static void sections_that_always_overlap_hold_nothing_for_ever(void **state)
{
    (void)state;
    uk_release(make(&peekable_type));
    uk_read_begin(heap);
    for (int i = 0; i < 1000 && destroyed == 0; i++) {
        start_reader();
        uk_read_end(heap);
        allocate_a_while();
        uk_read_begin(heap);
        stop_reader();
    }
    EXPECT(destroyed == 1);
    uk_read_end(heap);
}

static struct node *board;

static void publish(struct node *node)
{
    uk_store(board, &board->next, node);
}

static void a_revived_object_waits_for_its_new_readers(void **state)
{
    (void)state;
    board = make(&plain_type);
    struct node *node = make(&final_peekable_type);
    node->action = publish;
    uk_release(node);
    uk_collect(heap);
    uk_read_begin(heap);
    assert_ptr_equal(next_of(board), node);
    uk_store(board, &board->next, NULL);
    try_to_collect();
    EXPECT(destroyed == 0 && is_intact(node));
    uk_read_end(heap);
    uk_collect(heap);
    assert_int_equal(destroyed, 1);
}

static void a_long_chain_costs_few_grace_periods(void **state)
{
    (void)state;
    const long length = SCALED(1000000);
    uk_release(make_chain(&peekable_type, length));
    uk_collect(heap);
    assert_int_equal(destroyed, length);
    assert_in_range(stat_of("grace_periods"), 1, 8);
}

static void a_large_array_is_disposed_of_whole(void **state)
{
    (void)state;
    enum { LINKS = 10000 };
    struct table {
        uk_link slots[LINKS];
    };
    static const uk_type table_type = {UK_LAYOUT(struct table, slots), .flags = UK_PEEKABLE};
    struct table *table = uk_new(heap, &table_type);
    uk_store(table, &table->slots[LINKS - 1], table);
    for (size_t i = 0; i < LINKS - 1; i++)
        uk_give(table, &table->slots[i], make(i % 2 ? &plain_type : &peekable_type));
    uk_release(table);
    uk_collect(heap);
    assert_int_equal(uk_object_count(heap), 0);
}

static void a_section_holds_up_no_other_heap(void **state)
{
    (void)state;
    uk_heap *other = uk_heap_new(NULL);
    uk_read_begin(other);
    uk_release(make(&peekable_type));
    uk_collect(heap);
    EXPECT(destroyed == 1);
    uk_read_end(other);
    uk_heap_free(other);
}

/* The reader on `heap` leaves only after the collection has returned, as if it waited for ours. */
static void collect_gives_up_inside_a_section_of_another_heap(void **state)
{
    (void)state;
    uk_heap *other = uk_heap_new(NULL);
    start_reader();
    uk_release(make(&peekable_type));
    uk_read_begin(other);
    uk_collect(heap);
    uk_read_end(other);
    EXPECT(destroyed == 0);
    stop_reader();
    uk_heap_free(other);
}

static void *forget_to_end(void *unused)
{
    uk_read_begin(heap);
    return unused;
}

static void unbalanced_sections_lose_nothing(void **state)
{
    (void)state;
    use_options("check=off");
    uk_read_end(heap);
    pthread_join(start_thread(forget_to_end, NULL), NULL);
    uk_read_begin(heap);
    uk_release(make(&peekable_type));
    try_to_collect();
    EXPECT(destroyed == 0);
    uk_read_end(heap);
    uk_collect(heap);
    assert_int_equal(destroyed, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BOTH(what_a_section_saw_stays_intact_until_it_ends),
        WITH(what_a_section_saw_stays_intact_until_it_ends, "threads=1,check=on"),
        BOTH(a_long_section_delays_only_peekable_objects_and_what_they_reach),
        BOTH(collect_waits_for_the_sections_of_other_threads),
        BOTH(sections_that_always_overlap_hold_nothing_for_ever),
        BOTH(a_revived_object_waits_for_its_new_readers),
        BOTH(a_long_chain_costs_few_grace_periods),
        BOTH(a_large_array_is_disposed_of_whole),
        BOTH(a_section_holds_up_no_other_heap),
        THREADED(collect_gives_up_inside_a_section_of_another_heap),
        BOTH(unbalanced_sections_lose_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
