/* Roots and links. */
#include <pthread.h>

#include "support/support.h"

static void null_is_fine(void **state)
{
    (void)state;
    uk_heap *heap = new_heap(NULL);
    struct node *node = new_node(heap);
    uk_release(NULL);
    uk_heap_free(NULL);
    uk_give(node, &node->next, NULL);
    assert_null(uk_retain(NULL));
    assert_null(uk_try_retain(NULL));
    assert_null(uk_load(node, &node->next));
    assert_null(uk_exchange(node, &node->next, NULL));
    uk_release(node);
    free_empty_heap(heap);
}

static void each_call_counts_as_documented(void **state)
{
    (void)state;
    uk_heap *heap = new_heap(NULL);
    struct node *owner = new_node(heap), *a = new_node(heap), *b = new_node(heap);
    uk_give(owner, &owner->next, a);
    assert_ptr_equal(uk_peek(&owner->next), a);
    assert_false(uk_compare_store(owner, &owner->next, NULL, b));
    assert_ptr_equal(uk_load(owner, &owner->next), a);
    assert_true(uk_compare_store(owner, &owner->next, a, b));
    assert_survivors(heap, 3);
    uk_release(a);
    assert_survivors(heap, 2);

    uk_release(b);
    uk_store(owner, &owner->next, uk_peek(&owner->next)); /* its only reference replaces itself */
    assert_ptr_equal(uk_exchange(owner, &owner->next, owner), b);
    assert_survivors(heap, 2);
    uk_release(b);
    uk_release(uk_retain(owner));
    assert_survivors(heap, 1);
    uk_release(owner);
    free_empty_heap(heap);
    assert_int_equal(destroyed, 3);
}

static void the_last_root_can_close_a_cycle(void **state)
{
    (void)state;
    uk_heap *heap = new_heap(NULL);
    struct node *a = new_node(heap), *b = new_node(heap);
    uk_give(a, &a->next, b);
    uk_give(b, &b->next, a);
    free_empty_heap(heap);
}

static void heaps_are_independent(void **state)
{
    (void)state;
    uk_heap *one = new_heap(NULL), *two = new_heap("threads=0");
    struct node *kept = new_ring(two, 5);
    for (int i = 0; i < 1000; i++) {
        uk_release(new_ring(one, 3));
        uk_release(new_ring(two, 2));
    }
    assert_int_equal(uk_stat_value(one, "objects_allocated"), 3000);
    free_empty_heap(one);
    assert_survivors(two, 5);
    uk_release(kept);
    free_empty_heap(two);
}

struct holder {
    void *root;
};

static void release_held(void *object)
{
    uk_release(((struct holder *)object)->root);
}

static void destroy_may_release_without_recursion(void **state)
{
    (void)state;
    static const uk_type holder_type = {UK_LAYOUT(struct holder), .destroy = release_held};
    uk_heap *heap = new_heap(NULL);
    void *chain = new_ring(heap, 4);
    for (int i = 0; i < 3000; i++) {
        struct holder *holder = new_object(heap, &holder_type);
        holder->root = chain;
        chain = holder;
    }
    uk_release(chain);
    free_empty_heap(heap);
}

static uk_heap *shared_heap;

static void collect_again(void *object)
{
    uk_collect(shared_heap);
    uk_release(new_ring(shared_heap, 2));
    count_death(object);
}

static void destroy_may_collect(void **state)
{
    (void)state;
    static const uk_type type = {UK_LAYOUT(struct node, next), .destroy = collect_again};
    shared_heap = new_heap(NULL);
    struct node *node = new_object(shared_heap, &type);
    uk_give(node, &node->next, node);
    free_empty_heap(shared_heap);
    assert_int_equal(destroyed, 3);
}

enum { THREADS = 4, EXCHANGES = 3000 };

static void *exchange_tokens(void *argument)
{
    struct node *box = argument;
    long sum = 0;
    for (long i = 1; i <= EXCHANGES; i++) {
        struct node *token = new_node(shared_heap);
        token->value = i;
        uk_store(token, &token->other, box);
        struct node *old = uk_exchange(box, &box->next, token);
        sum += old ? old->value : 0;
        uk_release(old);
        uk_release(token);
    }
    return (void *)sum;
}

static void exchange_is_atomic(void **state)
{
    (void)state;
    shared_heap = new_heap(NULL);
    struct node *box = new_node(shared_heap);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, exchange_tokens, box), 0);
    long sum = 0;
    for (int i = 0; i < THREADS; i++) {
        void *part = NULL;
        pthread_join(threads[i], &part);
        sum += (long)part;
    }
    sum += ((struct node *)uk_peek(&box->next))->value;
    assert_int_equal(sum, (long)THREADS * EXCHANGES * (EXCHANGES + 1) / 2);
    uk_release(box);
    free_empty_heap(shared_heap);
}

static void permanent_objects_outlive_their_roots(void **state)
{
    (void)state;
    uk_heap *heap = new_heap(NULL);
    struct node *ring = new_ring(heap, 3), *user = new_ring(heap, 2);
    uk_store(user, &user->other, ring); /* counted before, dropped after */
    uk_make_permanent(ring);
    for (int i = 0; i < 3; i++)
        uk_release(ring);
    uk_release(user);
    assert_survivors(heap, 3);
    uk_store(ring, &ring->next, NULL);
    assert_survivors(heap, 1);
    uk_heap_free(heap);
    assert_int_equal(destroyed, 5);
}

/* Two dead rings wait through the same rounds, and only the one without a tenured object goes. */
static void tenure_stops_rounds_without_leaking(void **state)
{
    (void)state;
    enum { TENURED = 3000, PLAIN = 2000 };
    static const uk_type silent_type = {UK_LAYOUT(struct node, next)};
    for (int by_count = 0; by_count < 2; by_count++) {
        uk_heap *heap = new_heap(by_count ? "threads=0,tenure=3" : "threads=0");
        struct node *ring = new_ring(heap, TENURED), *second = uk_peek(&ring->next);
        if (by_count) {
            uk_store(ring, &ring->other, second);
            uk_store(second, &second->other, second);
        } else {
            uk_tenure(second);
        }
        uk_release(ring);
        uk_release(new_ring(heap, PLAIN));
        for (int i = 0; i < 50000; i++) {
            struct node *node = new_object(heap, &silent_type);
            uk_give(node, &node->next, node);
        }
        assert_int_equal(destroyed, PLAIN);
        free_empty_heap(heap);
        assert_int_equal(destroyed, PLAIN + TENURED);
    }
}

static void pressure_frees_tenured_cycles(void **state)
{
    (void)state;
    uk_heap *heap = new_heap("threads=0,limit=2M");
    for (int i = 0; i < 200; i++) {
        struct node *ring = new_ring(heap, 1000);
        uk_tenure(ring);
        uk_release(ring);
    }
    assert_true(destroyed > 0);
    free_empty_heap(heap);
}

static void acyclic_objects_may_lead_to_cycles(void **state)
{
    (void)state;
    static const uk_type acyclic = {UK_LAYOUT(struct node, next), .flags = UK_ACYCLIC};
    uk_heap *heap = new_heap(NULL);
    struct node *top = NULL;
    for (int i = 0; i < 20; i++) {
        struct node *bridge = new_object(heap, &acyclic);
        uk_give(bridge, &bridge->next, top);
        top = new_ring(heap, 2);
        uk_give(top, &top->other, bridge);
    }
    assert_survivors(heap, 60);
    uk_release(top);
    free_empty_heap(heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(null_is_fine),
        cmocka_unit_test(each_call_counts_as_documented),
        cmocka_unit_test(the_last_root_can_close_a_cycle),
        cmocka_unit_test(heaps_are_independent),
        cmocka_unit_test(destroy_may_release_without_recursion),
        cmocka_unit_test(destroy_may_collect),
        cmocka_unit_test(exchange_is_atomic),
        cmocka_unit_test(permanent_objects_outlive_their_roots),
        cmocka_unit_test(tenure_stops_rounds_without_leaking),
        cmocka_unit_test(pressure_frees_tenured_cycles),
        cmocka_unit_test(acyclic_objects_may_lead_to_cycles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
