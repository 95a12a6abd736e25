/* Where links can be, and how large and how aligned objects can be. */
#include "support/support.h"

struct slot {
    int key;
    uk_link value;
};

struct everything {
    char tag;
    uk_link one, three[3];
    struct slot inner, slots[4];
    struct slot tail[];
};

static const uk_type everything_type = {UK_LAYOUT(struct everything, UK_TAIL_EACH(tail, value),
                                                  three, one, inner.value, UK_EACH(slots, value))};

struct vector {
    size_t length;
    uk_link items[];
};

static const uk_type vector_type = {UK_LAYOUT(struct vector, UK_TAIL(items))};

/* A child that points back, so that only a collector that sees the link can free either. */
static void attach_child(uk_heap *heap, void *owner, uk_link *link)
{
    struct node *child = new_node(heap);
    uk_store(child, &child->next, owner);
    uk_give(owner, link, child);
}

static void every_kind_of_field_is_followed(void **state)
{
    (void)state;
    uk_heap *heap = new_heap(NULL);
    for (size_t tail = 0; tail < 40; tail += 13) {
        size_t size = sizeof(struct everything) + tail * sizeof(struct slot);
        struct everything *all = uk_new_sized(heap, &everything_type, size);
        assert_int_equal(uk_size(all), size);
        attach_child(heap, all, &all->one);
        attach_child(heap, all, &all->inner.value);
        for (size_t i = 0; i < 3; i++)
            attach_child(heap, all, &all->three[i]);
        for (size_t i = 0; i < 4; i++)
            attach_child(heap, all, &all->slots[i].value);
        for (size_t i = 0; i < tail; i++) {
            all->tail[i].key = -1;
            attach_child(heap, all, &all->tail[i].value);
        }
        assert_survivors(heap, 10 + tail);
        uk_release(all);
        assert_survivors(heap, 0);
    }
    uk_heap_free(heap);
}

static void links_in_tail_padding_are_followed(void **state)
{
    (void)state;
    struct padded {
        _Alignas(32) long length;
        uk_link items[];
    };
    static const uk_type type = {UK_LAYOUT(struct padded, UK_TAIL(items))};
    uk_heap *heap = new_heap(NULL);
    struct padded *padded =
        uk_new_sized(heap, &type, offsetof(struct padded, items) + 3 * sizeof(uk_link));
    for (size_t i = 0; i < 3; i++)
        attach_child(heap, padded, &padded->items[i]);
    uk_release(padded);
    free_empty_heap(heap);
}

static void layouts_can_be_built_at_run_time(void **state)
{
    (void)state;
    enum { LINKS = 40 };
    uk_field fields[LINKS];
    for (size_t i = 0; i < LINKS; i++)
        fields[i] = (uk_field){.offset = 16 * i, .count = 1};
    uk_type type = {
        .size = (size_t)16 * LINKS, .align = 8, .more_fields = fields, .more_field_count = LINKS};
    uk_heap *heap = new_heap(NULL);
    uk_link *links = new_object(heap, &type);
    for (size_t i = 0; i < LINKS; i++)
        attach_child(heap, links, &links[2 * i]);
    assert_survivors(heap, 1 + LINKS);
    uk_release(links);
    free_empty_heap(heap);
}

/* More links than one step visits, first alive through a weak link, then dead, then acyclic. */
static void long_arrays_go_in_slices(void **state)
{
    (void)state;
    enum { LINKS = 10000 };
    uk_heap *heap = new_heap(NULL);
    for (int cyclic = 0; cyclic < 2; cyclic++) {
        struct vector *vector =
            uk_new_sized(heap, &vector_type, sizeof *vector + LINKS * sizeof(uk_link));
        for (size_t i = 0; i < LINKS; i++) {
            if (cyclic)
                attach_child(heap, vector, &vector->items[i]);
            else
                uk_give(vector, &vector->items[i], new_node(heap));
        }
        struct node *child = uk_load(vector, &vector->items[LINKS - 1]);
        uk_release(vector);
        assert_survivors(heap, cyclic ? 1 + LINKS : 1);
        uk_release(child);
        assert_survivors(heap, 0);
    }
    uk_heap_free(heap);
}

static void check_fresh(unsigned char *bytes, size_t size, size_t align)
{
    static const unsigned char zeros[4096];
    assert_non_null(bytes);
    assert_int_equal((uintptr_t)bytes % align, 0);
    for (size_t at = 0; at < size; at += sizeof zeros)
        assert_int_equal(
            memcmp(bytes + at, zeros, size - at < sizeof zeros ? size - at : sizeof zeros), 0);
    memset(bytes, 0xa5, size);
}

static void objects_of_every_size_are_zeroed_and_apart(void **state)
{
    (void)state;
    static const uk_type bytes_type = {.name = "bytes", .size = 1, .align = 1};
    uk_heap *heap = new_heap(NULL);
    for (size_t size = 1; size < (size_t)12 << 20; size += 1 + size / 3) {
        for (int again = 0; again < 2; again++) {
            unsigned char *one = uk_new_sized(heap, &bytes_type, size),
                          *two = uk_new_sized(heap, &bytes_type, size);
            check_fresh(one, size, 1);
            check_fresh(two, size, 1);
            assert_int_equal(uk_size(one), size);
            uk_release(one);
            uk_release(two);
            assert_survivors(heap, 0);
        }
    }
    uk_heap_free(heap);
}

static void reused_slots_are_zeroed(void **state)
{
    (void)state;
    uk_heap *heap = new_heap("threads=0");
    for (size_t size = 1; size <= 80; size++) {
        uk_type type = {.size = size, .align = 1};
        for (int i = 0; i < 1000; i++) {
            void *object = new_object(heap, &type);
            check_fresh(object, size, 1);
            uk_release(object);
        }
        assert_survivors(heap, 0); /* after which the type may change */
    }
    uk_heap_free(heap);
}

static void over_aligned_types_share_pages(void **state)
{
    (void)state;
    enum { COUNT = 300 };
    uk_heap *heap = new_heap(NULL);
    for (size_t align = 16; align <= 32768; align *= 2) {
        uk_type type = {.size = align, .align = align};
        void *objects[COUNT];
        for (size_t i = 0; i < COUNT; i++)
            check_fresh(objects[i] = uk_new(heap, &type), align, align);
        /* The header takes one unit of alignment. From a quarter of a page up, so does padding. */
        size_t units = align < 16384 ? 3 : 4;
        assert_in_range(uk_stat_value(heap, "page_bytes"), 1, units * align * COUNT + 131072);
        for (size_t i = 0; i < COUNT; i++)
            uk_release(objects[i]);
        assert_survivors(heap, 0);
    }
    uk_heap_free(heap);
}

static void an_object_costs_sixteen_bytes(void **state)
{
    (void)state;
    uk_heap *heap = new_heap("check=off");
    struct node *node = new_node(heap);
    assert_int_equal(uk_stat_value(heap, "bytes"), sizeof *node + 16);
    uk_release(node);
    uk_collect(heap);
    assert_int_equal(uk_stat_value(heap, "bytes"), 0);
    assert_int_equal(uk_stat_value(heap, "page_bytes"), 0);
    uk_heap_free(heap);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kind_of_field_is_followed),
        cmocka_unit_test(links_in_tail_padding_are_followed),
        cmocka_unit_test(layouts_can_be_built_at_run_time),
        cmocka_unit_test(long_arrays_go_in_slices),
        cmocka_unit_test(objects_of_every_size_are_zeroed_and_apart),
        cmocka_unit_test(reused_slots_are_zeroed),
        cmocka_unit_test(over_aligned_types_share_pages),
        cmocka_unit_test(an_object_costs_sixteen_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
