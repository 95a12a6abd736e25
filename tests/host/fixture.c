#include "fixture.h"

uk_heap *heap;
tracer *host;

void destroy_item(void *item)
{
    atomic_int *destroyed = ((struct item *)item)->destroyed;
    if (destroyed)
        ++*destroyed;
}

const uk_type item_type = {UK_LAYOUT(struct item, next, other), .destroy = destroy_item};

void start(enum algorithm algorithm, size_t step, const char *options)
{
    heap = uk_heap_new(&(uk_config){.options = options});
    assert_non_null(heap);
    host = tracer_new(heap, &(struct tracer_config){.algorithm = algorithm, .step = step});
    assert_non_null(host);
}

void finish(void)
{
    uk_heap_free(heap);
    tracer_free(host);
}

struct item *new_item(const uk_type *type)
{
    struct item *item = uk_new(heap, type);
    assert_non_null(item);
    return item;
}

struct item *new_cycle(const uk_type *type)
{
    struct item *item = new_item(type);
    traced *wrapper = traced_new(host, 0, 0);
    traced *closure = traced_new(host, 1, 0);
    traced_pair(host, wrapper, item);
    traced_store(host, closure, 0, wrapper);
    uk_give(item, &item->next, traced_proxy(host, closure));
    traced_unroot(host, wrapper);
    traced_unroot(host, closure);
    return item;
}

traced *closure_of(struct item *item)
{
    return uk_half(uk_peek(&item->next));
}

void assert_whole_cycle(struct item *item)
{
    assert_non_null(closure_of(item));
    traced *wrapper = traced_load(host, closure_of(item), 0);
    assert_ptr_equal(wrapper, uk_half(item));
    assert_ptr_equal(traced_partner(host, wrapper), item);
    traced_unroot(host, wrapper);
}

void collect(void)
{
    tracer_collect(host);
    uk_collect(heap);
}

bool take_steps(size_t steps)
{
    while (steps-- != 0)
        if (tracer_step(host))
            return false;
    return true;
}

void assert_left(size_t counted, size_t traced_objects)
{
    assert_int_equal(uk_object_count(heap), counted);
    assert_int_equal(tracer_count(host), traced_objects);
}
