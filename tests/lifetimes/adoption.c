/* uk_finalization_adopt, as a host's collector uses it. */
#include "lifetimes/finalization/finalization.h"

#include "lifetimes/fixture.h"

static void adopt(struct node *node, enum uk_adoption tag)
{
    struct uk_list entries = {0};
    struct uk_thread *me = uk_enter(heap);
    if (tag == UK_FINALIZE_AND_RELEASE)
        uk_set_traits(uk_object_of(node), UK_CONDEMNED);
    uk_push_entry(&me->cache, &entries, (uintptr_t)uk_object_of(node) | tag);
    uk_finalization_adopt(me, &entries);
    uk_leave(me);
}

static void adopted_objects_are_released_finalized_or_kept_and_never_cut(void **state)
{
    (void)state;
    struct node *nodes[] = {make_ring(&final_type, 1), make_ring(&keep_type, 1),
                            make_ring(&plain_type, 1), make_ring(&keep_type, 1)};
    for (size_t i = 0; i < 3; i++) {
        uk_retain(nodes[i]);
        nodes[i]->weak = uk_weak_new(nodes[i]);
    }
    adopt(nodes[0], UK_JUST_RELEASE);
    adopt(nodes[1], UK_FINALIZE_AND_RELEASE);
    adopt(nodes[2], UK_FINALIZE_AND_RELEASE);
    adopt(nodes[3], UK_KEEP_FOR_TAKING);
    uk_collect(heap);
    assert_int_equal(finalized, 1);
    assert_int_equal(nodes[1]->finalized, 1);
    assert_ptr_equal(uk_take_kept(heap), nodes[3]);
    for (size_t i = 0; i < 3; i++) {
        void *upgraded = uk_weak_get(nodes[i]->weak);
        assert_ptr_equal(upgraded, i == 0 ? nodes[i] : NULL);
        assert_ptr_equal(next_of(nodes[i]), nodes[i]);
        uk_release(upgraded);
        uk_release(nodes[i]);
    }
    uk_collect(heap);
    assert_int_equal(finalized, 2);
    assert_int_equal(destroyed, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BOTH(adopted_objects_are_released_finalized_or_kept_and_never_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
