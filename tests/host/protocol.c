/* The host's calls, made by hand: errors, the seal, a lack of memory, and calls that stall. */
#include <errno.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

#include "heap/heap.h"

#include "fixture.h"

static uk_host *bridge;

static void open_heap(size_t step)
{
    heap = uk_heap_new(NULL);
    bridge = uk_host_new(heap, &(uk_host_config){.step = step});
    assert_non_null(bridge);
}

/* A half is a flag that says whether it is marked. */
static bool set_flag(void *half, void *unused)
{
    (void)unused;
    *(bool *)half = true;
    return true;
}

static void take_snapshot(void)
{
    while (!uk_host_snapshot(bridge))
        continue;
}

static void mark_and_decide(void)
{
    while (!uk_host_mark(bridge, set_flag, NULL) || !uk_host_decide(bridge))
        continue;
}

static void sweep(void)
{
    while (!uk_host_sweep(bridge))
        continue;
}

static void assert_failure(const void *result, int code, const char *words)
{
    assert_null(result);
    assert_int_equal(errno, code);
    assert_non_null(strstr(uk_error(), words));
}

static void misuse_is_named(void **state)
{
    (void)state;
    bool halves[2];
    assert_failure(uk_host_new(NULL, NULL), EINVAL, "the heap is NULL");
    heap = uk_heap_new(NULL);
    assert_failure(uk_host_new(heap, &(uk_host_config){.reserved = {halves}}), EINVAL, "reserved");
    struct item *item = new_item(&item_type);
    assert_failure(uk_pair(item, halves), EINVAL, "struct item has no host");
    assert_null(uk_half(item));
    uk_unpair(item);
    assert_failure(uk_host_new(heap, NULL), EBUSY, "already has objects");
    uk_heap_free(heap);

    open_heap(0);
    assert_failure(uk_host_new(heap, NULL), EBUSY, "already has a host");
    item = new_item(&item_type);
    assert_failure(uk_pair(NULL, halves), EINVAL, "the object is NULL");
    assert_failure(uk_pair(item, NULL), EINVAL, "the half is NULL");
    assert_failure(uk_proxy_new(NULL, halves), EINVAL, "the host is NULL");
    assert_failure(uk_proxy_new(bridge, NULL), EINVAL, "the half is NULL");
    assert_null(uk_half(NULL));
    assert_ptr_equal(uk_pair(item, &halves[0]), &halves[0]);
    assert_ptr_equal(uk_pair(item, &halves[1]), &halves[0]);
    uk_unpair(item);
    assert_ptr_equal(uk_pair(item, &halves[1]), &halves[1]);
    uk_release(item);
    take_snapshot();
    mark_and_decide();
    sweep();
    uk_collect(heap);
    assert_int_equal(uk_object_count(heap), 0);
    uk_heap_free(heap);
}

static void sweeping_too_early_ends_no_pair(void **state)
{
    (void)state;
    bool half = false;
    open_heap(1);
    uk_release(uk_proxy_new(bridge, &half));
    assert_false(uk_host_snapshot(bridge));
    sweep();
    take_snapshot();
    sweep();
    assert_int_equal(uk_stat_value(heap, "pairs"), 1);
    uk_heap_free(heap);
}

static void a_half_may_be_reported_during_the_snapshot(void **state)
{
    (void)state;
    bool halves[2] = {false};
    open_heap(1);
    struct item *item = new_item(&item_type);
    uk_give(item, &item->next, uk_proxy_new(bridge, &halves[1]));
    uk_pair(item, &halves[0]);
    uk_release(item);
    assert_false(uk_host_snapshot(bridge));
    uk_host_reach(bridge, item);
    take_snapshot();
    mark_and_decide();
    sweep();
    assert_true(halves[1]);
    assert_int_equal(uk_stat_value(heap, "pairs"), 2);
    uk_heap_free(heap);
}

static void *churn(void *anchor)
{
    struct item *item = uk_new(heap, &item_type);
    uk_store(item, &item->next, item);
    uk_give(anchor, &((struct item *)anchor)->next, item);
    uk_store(anchor, &((struct item *)anchor)->next, NULL);
    uk_collect(heap);
    return NULL;
}

static bool wait_for_churn(void *anchor, void *unused)
{
    (void)unused;
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, churn, anchor), 0);
    return pthread_join(thread, NULL) == 0;
}

static void the_program_and_the_collector_run_during_a_marking_step(void **state)
{
    (void)state;
    open_heap(UK_HOST_ONE_STEP);
    struct item *anchor = new_item(&item_type);
    uk_pair(anchor, anchor);
    take_snapshot();
    assert_true(uk_host_mark(bridge, wait_for_churn, NULL));
    assert_int_equal(uk_stat_value(heap, "objects_freed"), 1);
    uk_heap_free(heap);
}

/* As if a thread had been stopped with the gate closed and the memory locked. */
static void marking_waits_for_no_lock(void **state)
{
    (void)state;
    bool half = false;
    heap = uk_heap_new(&(uk_config){.options = "threads=0"});
    bridge = uk_host_new(heap, NULL);
    void *proxy = uk_proxy_new(bridge, &half);
    uk_release(proxy);
    take_snapshot();
    assert_false(atomic_exchange(&heap->closed, true));
    assert_true(uk_try_lock(&heap->memory.mutex));
    uk_host_seal(bridge, true);
    uk_host_reach(bridge, proxy);
    mark_and_decide();
    atomic_store(&heap->closed, false);
    uk_unlock(&heap->memory.mutex);
    sweep();
    assert_true(half);
    uk_heap_free(heap);
}

/* A collector that defers its counts frees the object in the snapshot's first step. */
static void a_step_leaves_destroy_callbacks_to_others(void **state)
{
    (void)state;
    atomic_int destroyed = 0;
    heap = uk_heap_new(&(uk_config){.options = "threads=0"});
    bridge = uk_host_new(heap, NULL);
    struct item *anchor = new_item(&item_type);
    struct item *item = new_item(&item_type);
    item->destroyed = &destroyed;
    uk_release(item);
    int before = destroyed;
    take_snapshot();
    mark_and_decide();
    sweep();
    assert_int_equal(destroyed, before);
    wait_for_churn(anchor, NULL);
    assert_int_equal(destroyed, 1);
    uk_heap_free(heap);
}

static uk_weak *snapshot_a_dead_pair(bool *half)
{
    open_heap(0);
    void *proxy = uk_proxy_new(bridge, half);
    uk_weak *weak = uk_weak_new(proxy);
    uk_release(proxy);
    take_snapshot();
    return weak;
}

static void *upgrade(void *weak)
{
    return uk_weak_get(weak);
}

/* The upgrade comes after the last marking step, too late to keep the half. */
static void an_upgrade_waits_for_the_seal_and_then_fails(void **state)
{
    (void)state;
    bool half = false;
    uk_weak *weak = snapshot_a_dead_pair(&half);
    uk_host_seal(bridge, true);
    assert_true(uk_host_mark(bridge, set_flag, NULL));
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, upgrade, weak), 0);
    nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
    assert_true(uk_host_decide(bridge));
    sweep();
    void *upgraded = &half;
    pthread_join(thread, &upgraded);
    assert_null(upgraded);
    assert_false(half);
    uk_weak_free(weak);
    uk_heap_free(heap);
}

static void the_decision_sees_a_last_upgrade(void **state)
{
    (void)state;
    bool half = false;
    uk_weak *weak = snapshot_a_dead_pair(&half);
    assert_true(uk_host_mark(bridge, set_flag, NULL));
    assert_non_null(uk_weak_get(weak));
    assert_false(uk_host_decide(bridge));
    mark_and_decide();
    assert_true(half);
    uk_weak_free(weak);
    uk_heap_free(heap);
}

static void do_nothing(void *object)
{
    (void)object;
}

/* As a finalizer may, that comes to the object through host objects and then drops those. */
static void a_root_taken_after_the_decision_is_seen(void **state)
{
    (void)state;
    static const uk_type mortal_type = {UK_LAYOUT(struct item, next), .finalize = do_nothing};
    bool halves[2] = {false};
    open_heap(0);
    struct item *mortal = new_item(&mortal_type);
    uk_pair(mortal, &halves[0]);
    void *proxy = uk_proxy_new(bridge, &halves[1]);
    uk_release(mortal);
    uk_release(proxy);
    take_snapshot();
    assert_true(uk_host_mark(bridge, set_flag, NULL));
    assert_false(uk_host_decide(bridge));
    assert_true(uk_host_mark(bridge, set_flag, NULL));
    uk_retain(proxy);
    assert_false(uk_host_decide(bridge));
    mark_and_decide();
    sweep();
    assert_true(halves[0] && halves[1]);
    assert_ptr_equal(uk_half(proxy), &halves[1]);
    uk_heap_free(heap);
}

static void dead_halves_are_no_roots_during_the_sweep(void **state)
{
    (void)state;
    bool halves[2] = {false};
    open_heap(1);
    uk_proxy_new(bridge, &halves[true]);
    uk_release(uk_proxy_new(bridge, &halves[false]));
    take_snapshot();
    mark_and_decide();
    while (!uk_host_sweep(bridge)) {
        halves[true] = false;
        uk_host_each_half(bridge, set_flag, NULL);
        assert_true(halves[true] && !halves[false]);
    }
    uk_heap_free(heap);
}

/* Otherwise a minor collection would free a half that the marker then hands to the host. */
static void a_half_in_the_snapshot_is_a_root_after_its_pair_has_ended(void **state)
{
    (void)state;
    for (int paired_again = 0; paired_again < 2; paired_again++) {
        bool halves[2] = {false};
        open_heap(0);
        void *proxy = uk_proxy_new(bridge, &halves[0]);
        take_snapshot();
        uk_unpair(proxy);
        if (paired_again)
            uk_pair(proxy, &halves[1]);
        uk_host_each_half(bridge, set_flag, NULL);
        assert_true(halves[0] && halves[1] == paired_again);
        uk_heap_free(heap);
    }
}

static void with_no_memory_for_a_snapshot_every_pair_is_kept(void **state)
{
    (void)state;
#ifdef UK_ASSERTIONS
    skip(); /* the sanitizers cannot run with their address space limited */
#endif
    bool half = false;
    open_heap(0);
    uk_release(uk_proxy_new(bridge, &half));
    uk_collect(heap);
    struct rlimit limit;
    getrlimit(RLIMIT_AS, &limit);
    assert_int_equal(setrlimit(RLIMIT_AS, &(struct rlimit){0, limit.rlim_max}), 0);
    take_snapshot();
    setrlimit(RLIMIT_AS, &limit);
    mark_and_decide();
    sweep();
    assert_true(half);
    assert_int_equal(uk_stat_value(heap, "pairs"), 1);
    take_snapshot();
    mark_and_decide();
    sweep();
    assert_int_equal(uk_stat_value(heap, "pairs"), 0);
    uk_heap_free(heap);
}

/* ---- A call passes the barrier before a collection or early in it, and takes effect much later.
 * A layer below the barrier plays the other threads. ---- */

static const struct uk_calls *collector_calls;
static size_t stall_steps;
static bool stalling;
static struct item *old_owner;

static bool before_effect(void)
{
    bool stalled = stalling;
    stalling = false;
    for (size_t i = 0; stalled && i < stall_steps; i++)
        uk_host_snapshot(bridge);
    return stalled;
}

static void after_effect(bool stalled)
{
    if (stalled) {
        collector_calls->store(old_owner, &old_owner->next, NULL);
        take_snapshot();
        mark_and_decide();
    }
}

static void stalled_store(void *owner, uk_link *link, void *target)
{
    bool stalled = before_effect();
    collector_calls->store(owner, link, target);
    after_effect(stalled);
}

static void *stalled_load(void *owner, const uk_link *link)
{
    bool stalled = before_effect();
    void *target = collector_calls->load(owner, link);
    after_effect(stalled);
    return target;
}

static void *stalled_retain(void *object)
{
    bool stalled = before_effect();
    collector_calls->retain(object);
    after_effect(stalled);
    return object;
}

enum call { STORE, LOAD, RETAIN, CALLS };

/* Pages are copied in the order in which they were first used, so the old owner comes last. */
static void stall(enum call call, size_t steps_before)
{
    static const uk_type last_type = {UK_LAYOUT(struct item, next)};
    static struct uk_calls layer;
    bool half = false;
    heap = uk_heap_new(NULL);
    collector_calls = heap->calls;
    layer = *collector_calls;
    layer.store = stalled_store;
    layer.load = stalled_load;
    layer.retain = stalled_retain;
    heap->calls = &layer;
    bridge = uk_host_new(heap, &(uk_host_config){.step = 1});
    struct item *new_owner = new_item(&item_type);
    void *target = uk_proxy_new(bridge, &half);
    old_owner = new_item(&last_type);
    uk_give(old_owner, &old_owner->next, target);
    while (steps_before-- != 0)
        uk_host_snapshot(bridge);
    stalling = true;
    if (call == STORE)
        uk_store(new_owner, &new_owner->next, target);
    else if (call == LOAD)
        uk_load(old_owner, &old_owner->next);
    else
        uk_retain(target);
    sweep();
    assert_true(half);
    assert_ptr_equal(uk_half(target), &half);
    uk_heap_free(heap);
}

static void a_stalled_call_hides_nothing(void **state)
{
    (void)state;
    for (stall_steps = 1; stall_steps < 8; stall_steps++)
        for (enum call call = STORE; call < CALLS; call++)
            for (size_t steps_before = 0; steps_before < 2; steps_before++)
                stall(call, steps_before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(misuse_is_named),
        cmocka_unit_test(sweeping_too_early_ends_no_pair),
        cmocka_unit_test(a_half_may_be_reported_during_the_snapshot),
        cmocka_unit_test(the_program_and_the_collector_run_during_a_marking_step),
        cmocka_unit_test(marking_waits_for_no_lock),
        cmocka_unit_test(a_step_leaves_destroy_callbacks_to_others),
        cmocka_unit_test(an_upgrade_waits_for_the_seal_and_then_fails),
        cmocka_unit_test(the_decision_sees_a_last_upgrade),
        cmocka_unit_test(a_root_taken_after_the_decision_is_seen),
        cmocka_unit_test(dead_halves_are_no_roots_during_the_sweep),
        cmocka_unit_test(a_half_in_the_snapshot_is_a_root_after_its_pair_has_ended),
        cmocka_unit_test(with_no_memory_for_a_snapshot_every_pair_is_kept),
        cmocka_unit_test(a_stalled_call_hides_nothing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
