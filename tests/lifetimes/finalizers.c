/* When finalizers run, what they see, and what they may do. */
#include "lifetimes/fixture.h"

static _Atomic(struct node *) revived;
static _Thread_local bool releasing;

static void revive(struct node *node)
{
    revived = uk_retain(node);
}

static void drop_ring(const uk_type *type, long length, void (*action)(struct node *))
{
    struct node *ring = make_ring(type, length);
    ring->action = action;
    uk_release(ring);
}

static void expect_nothing_destroyed(struct node *node)
{
    (void)node;
    EXPECT(destroyed == 0);
}

static void all_finalizers_of_a_group_finish_before_any_destruction(void **state)
{
    (void)state;
    enum { LENGTH = 5000 }; /* several steps of finalization */
    struct node *ring = make_ring(&final_type, LENGTH);
    struct node *node = ring;
    for (int i = 0; i < LENGTH; i++, node = next_of(node))
        node->action = expect_nothing_destroyed;
    uk_give(ring, &ring->side, make_ring(&plain_type, 3));
    uk_release(ring);
    uk_collect(heap);
    assert_int_equal(finalized, LENGTH);
    assert_int_equal(destroyed, LENGTH + 3);
    assert_int_equal(stat_of("finalizers"), LENGTH);
}

static void a_long_chain_is_finalized_in_a_few_rounds(void **state)
{
    (void)state;
    const long length = SCALED(200000);
    struct node *chain = make_chain(&final_type, length);
    uk_collect(heap);
    uint64_t rounds = stat_of("rounds");
    uk_release(chain);
    uk_collect(heap);
    assert_int_equal(finalized, length);
    assert_int_equal(destroyed, length);
    assert_in_range(stat_of("rounds") - rounds, 0, (uint64_t)length / 50);
}

static void revival_saves_that_cycle_only_and_happens_once(void **state)
{
    (void)state;
    struct node *saved = make_ring(&final_type, 3);
    struct node *upstream = make_ring(&final_type, 4);
    saved->action = revive;
    uk_give(saved, &saved->side, make(&plain_type));
    uk_give(upstream, &upstream->side, saved);
    drop_ring(&final_type, 5, NULL);
    uk_release(upstream);
    uk_collect(heap);
    assert_ptr_equal(revived, saved);
    assert_int_equal(finalized, 12);
    assert_int_equal(uk_object_count(heap), 4);
    assert_ptr_equal(next_of(next_of(next_of(saved))), saved);
    assert_true(is_intact(uk_peek(&saved->side)));
    assert_ptr_equal(uk_try_retain(saved), saved);
    uk_release(saved);

    uk_release(saved);
    uk_collect(heap);
    assert_int_equal(finalized, 12);
    assert_int_equal(uk_object_count(heap), 0);
}

static void link_from_revived(struct node *node)
{
    uk_store(revived, &revived->side, node);
}

static void a_link_from_a_live_object_revives_too(void **state)
{
    (void)state;
    revived = make(&plain_type);
    drop_ring(&final_peekable_type, 2, link_from_revived);
    uk_collect(heap);
    assert_int_equal(uk_object_count(heap), 3);
    uk_release(revived);
    uk_collect(heap);
    assert_int_equal(finalized, 2);
    assert_int_equal(uk_object_count(heap), 0);
}

static void do_everything(struct node *node)
{
    long before = finalized;
    drop_ring(&final_type, 2, NULL);
    uk_give(node, &node->side, make_ring(&final_peekable_type, 2));
    uk_store(node, &node->next, NULL);
    allocate_a_while();
    uk_read_begin(heap);
    uk_collect(heap);
    uk_read_end(heap);
    uk_run_finalizers(heap);
    EXPECT(is_intact(node) && (has_threads || finalized >= before + 2));
}

static void a_finalizer_may_use_the_whole_interface(void **state)
{
    (void)state;
    drop_ring(&final_type, 2, do_everything);
    uk_collect(heap);
    uk_collect(heap); /* for the garbage that is newer than the first call */
    assert_int_equal(finalized, 6);
    assert_int_equal(uk_object_count(heap), 0);
}

static void collect(struct node *node)
{
    static _Thread_local int depth;
    EXPECT(++depth <= 2);
    uk_collect(heap);
    EXPECT(is_intact(node));
    depth--;
}

static void finalizers_that_all_collect_neither_deadlock_nor_nest_deeply(void **state)
{
    (void)state;
    for (int i = 0; i < 300; i++)
        drop_ring(&final_type, 2, collect);
    uk_collect(heap);
    assert_int_equal(destroyed, 600);
}

static void release_next_and_allocate(struct node *node)
{
    uk_release(next_of(node));
    uk_release(make(&plain_type));
}

/* Each node is found only after the one before it, and the heap looks busy all the while. */
static void collect_repeats_passes_that_uncover_more(void **state)
{
    (void)state;
    enum { LAYERS = 10 };
    struct node *chain = make_chain(&final_type, LAYERS);
    for (struct node *node = chain; node; node = uk_retain(next_of(node)))
        node->action = release_next_and_allocate;
    uk_release(chain);
    uk_collect(heap);
    assert_int_equal(finalized, LAYERS);
    assert_int_equal(uk_object_count(heap), 0);
}

static void expect_no_release(struct node *node)
{
    (void)node;
    EXPECT(!releasing);
}

static void destroy_and_ask_for_work(void *object)
{
    destroy_node(object);
    allocate_a_while();
    uk_collect(heap);
    EXPECT(uk_run_finalizers(heap) == 0);
}

static void no_finalizer_runs_inside_a_release(void **state)
{
    (void)state;
    static const uk_type busy_type = {UK_LAYOUT(struct node, next, side),
                                      .destroy = destroy_and_ask_for_work};
    for (int i = 0; i < 500; i++) {
        struct node *ring = make_ring(&final_type, 1 + i % 3);
        struct node *busy = make(&busy_type);
        ring->action = expect_no_release;
        releasing = true;
        uk_release(ring);
        uk_release(busy);
        releasing = false;
    }
    uk_collect(heap);
    assert_int_equal(finalized, made - 500);
}

static void finalizers_run_without_being_asked_for(void **state)
{
    (void)state;
    assert_int_equal(stat_of("reaper_threads"), 0);
    drop_ring(&final_type, 3, NULL);
    drop_ring(&final_peekable_type, 3, NULL);
    uk_release(make(&final_type));
    AWAIT((has_threads ? (void)0 : allocate_a_while(), destroyed == 7));
    assert_int_equal(finalized, 7);
    assert_int_equal(stat_of("reaper_threads") != 0, has_threads);
}

static void slow_finalizers_stall_only_their_own_groups(void **state)
{
    (void)state;
    enum { SLOW = 6, OTHERS = 100 };
    struct node *owner = make(&plain_type); /* so that all die at one instant */
    struct node *shared = make(&plain_type);
    for (int i = 0; i < SLOW + OTHERS; i++) {
        struct node *ring = make_ring(i < SLOW || i % 2 ? &final_type : &plain_type, 2);
        ring->action = i < SLOW ? block : NULL;
        uk_store(ring, &ring->side, shared);
        struct node *link = make(&plain_type);
        uk_give(link, &link->side, ring);
        uk_give(link, &link->next, owner);
        owner = link;
    }
    uk_release(owner);
    AWAIT(blocked == SLOW && destroyed == made - 1 - 2 * SLOW);
    drop_ring(&final_type, 2, NULL);
    AWAIT(destroyed == made - 1 - 2 * SLOW);
    unblocked = true;
    uk_release(shared);
    uk_collect(heap);
    assert_int_equal(uk_object_count(heap), 0);
}

static void *unblock_later(void *unused)
{
    nap(150000); /* longer than any wait that is allowed to give up */
    unblocked = true;
    return unused;
}

static void collect_waits_for_a_finalizer_on_another_thread(void **state)
{
    (void)state;
    drop_ring(&final_type, 2, block);
    AWAIT(blocked == 1);
    pthread_t thread = start_thread(unblock_later, NULL);
    uk_collect(heap);
    EXPECT(destroyed == 2);
    pthread_join(thread, NULL);
}

static void wait_to_be_cancelled(struct node *node)
{
    block(node);
    pthread_testcancel();
}

static void *collect_until_cancelled(void *unused)
{
    uk_collect(heap);
    pthread_testcancel();
    return unused;
}

static void cancellation_waits_for_a_finalizer(void **state)
{
    (void)state;
    drop_ring(&final_type, 2, wait_to_be_cancelled);
    pthread_t thread = start_thread(collect_until_cancelled, NULL);
    AWAIT(blocked == 1);
    pthread_cancel(thread);
    unblocked = true;
    void *result = NULL;
    pthread_join(thread, &result);
    assert_ptr_equal(result, PTHREAD_CANCELED);
    assert_int_equal(destroyed, 2);
}

static uk_heap *heaps[2];

/* Both threads are inside before either collects the other's heap. */
static void collect_other_heap(void *object)
{
    const struct node *node = object;
    blocked++;
    AWAIT(blocked == 2);
    uk_collect(heaps[node->intact == 0]);
}

static void *drop_and_collect(void *own)
{
    static const uk_type crossing_type = {UK_LAYOUT(struct node, next, side),
                                          .finalize = collect_other_heap};
    struct node *node = uk_new(own, &crossing_type);
    node->intact = own == heaps[1];
    uk_release(node);
    uk_collect(own);
    return NULL;
}

static void finalizers_of_two_heaps_may_collect_each_other(void **state)
{
    (void)state;
    heaps[0] = heap;
    heaps[1] = uk_heap_new(NULL);
    pthread_t thread = start_thread(drop_and_collect, heaps[1]);
    drop_and_collect(heaps[0]);
    pthread_join(thread, NULL);
    assert_int_equal(uk_object_count(heaps[0]) + uk_object_count(heaps[1]), 0);
    uk_heap_free(heaps[1]);
}

static pthread_t main_thread;

static void expect_main_thread(struct node *node)
{
    (void)node;
    EXPECT(pthread_equal(pthread_self(), main_thread));
}

static void manual_finalizers_run_when_the_program_chooses(void **state)
{
    (void)state;
    use_options("finalizers=manual");
    main_thread = pthread_self();
    drop_ring(&final_type, 3, expect_main_thread);
    drop_ring(&final_peekable_type, 2, expect_main_thread);
    drop_ring(&peekable_type, 4, NULL);
    AWAIT((allocate_a_while(), destroyed == 4 && stat_of("objects_escrowed") >= 9));
    allocate_a_while();
    assert_int_equal(finalized, 0);
    size_t ran = 0;
    AWAIT((ran += uk_run_finalizers(heap)) == 5);
    assert_int_equal(finalized, 5);
    assert_int_equal(uk_run_finalizers(heap), 0);

    drop_ring(&final_type, 1, expect_main_thread);
    uk_collect(heap);
    assert_int_equal(finalized, 6);
    drop_ring(&final_type, 1, expect_main_thread);
    free_heap();
    assert_int_equal(finalized, 7);
}

static void breed(struct node *node)
{
    (void)node;
    EXPECT(heap != NULL);
    drop_ring(&final_type, 1, breed);
}

static void heap_free_finalizes_only_garbage_and_ends(void **state)
{
    (void)state;
    make_ring(&final_type, 2);
    free_heap();
    assert_int_equal(finalized, 0);
    use_options("");
    drop_ring(&final_type, 1, breed);
    free_heap();
    assert_true(finalized > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BOTH(all_finalizers_of_a_group_finish_before_any_destruction),
        BOTH(a_long_chain_is_finalized_in_a_few_rounds),
        BOTH(revival_saves_that_cycle_only_and_happens_once),
        WITH(revival_saves_that_cycle_only_and_happens_once, "threads=1,check=on"),
        BOTH(a_link_from_a_live_object_revives_too),
        BOTH(a_finalizer_may_use_the_whole_interface),
        BOTH(finalizers_that_all_collect_neither_deadlock_nor_nest_deeply),
        BOTH(collect_repeats_passes_that_uncover_more),
        BOTH(no_finalizer_runs_inside_a_release),
        BOTH(finalizers_run_without_being_asked_for),
        WITH(slow_finalizers_stall_only_their_own_groups, "threads=1"),
        THREADED(collect_waits_for_a_finalizer_on_another_thread),
        WITH(cancellation_waits_for_a_finalizer, "threads=0"),
        THREADED(finalizers_of_two_heaps_may_collect_each_other),
        BOTH(manual_finalizers_run_when_the_program_chooses),
        BOTH(heap_free_finalizes_only_garbage_and_ends),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
