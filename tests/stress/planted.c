/* Stands between unknot-stress and the library, through the linker's --wrap, and breaks the one
 * promise that PLANTED_FAULT names. The oracle has to notice. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <unknot.h>
#include <unknot/inspect.h>

#define WRAP(name) extern __typeof__(name) __real_##name, __wrap_##name
WRAP(uk_new);
WRAP(uk_retain);
WRAP(uk_release);
WRAP(uk_store);
WRAP(uk_give);
WRAP(uk_exchange);
WRAP(uk_compare_store);
WRAP(uk_collect);
WRAP(uk_object_count);
WRAP(uk_verify);
WRAP(uk_heap_free);
WRAP(uk_weak_get);
WRAP(uk_weak_watch);
WRAP(uk_try_retain);
WRAP(uk_make_permanent);
WRAP(uk_stat_value);

static bool planted(const char *fault)
{
    const char *chosen = getenv("PLANTED_FAULT");
    return chosen && strcmp(chosen, fault) == 0;
}

/* The tests that use these have one thread at a time in the library. */
static void (*destroy)(void *), (*finalize)(void *);

static void finalize_wrongly(void *object)
{
    if (planted("finalize-twice")) {
        finalize(object);
        finalize(object);
    }
}

void *__wrap_uk_new(uk_heap *heap, const uk_type *type)
{
    static uk_type altered;
    if (planted("destroy-linked") || planted("destroy-twice"))
        destroy = type->destroy;
    if (!type->finalize || !(planted("finalize-twice") || planted("finalize-never")))
        return __real_uk_new(heap, type);
    if (!finalize) {
        finalize = type->finalize;
        altered = *type;
        altered.finalize = finalize_wrongly;
    }
    return __real_uk_new(heap, &altered);
}

void *__wrap_uk_retain(void *object)
{
    return planted("lose-root") ? object : __real_uk_retain(object);
}

/* Releases that wait for uk_collect: all is freed in the end, but too late. */
static void *put_off[1 << 16];
static size_t put_off_count;

void __wrap_uk_release(void *object)
{
    if (object && planted("destroy-twice"))
        destroy(object);
    if (planted("put-off") && put_off_count < sizeof put_off / sizeof *put_off)
        put_off[put_off_count++] = object;
    else if (!planted("leak"))
        __real_uk_release(object);
}

void __wrap_uk_store(void *owner, uk_link *link, void *target)
{
    while (planted("hang"))
        pause();
    if (!planted("lose-store"))
        __real_uk_store(owner, link, target);
}

void __wrap_uk_give(void *owner, uk_link *link, void *target)
{
    static int calls;
    __real_uk_give(owner, link, target);
    /* The owner is in the middle of a structure, and the program has finished with it. */
    if (planted("destroy-linked") && ++calls == 5)
        destroy(owner);
}

void *__wrap_uk_exchange(void *owner, uk_link *link, void *target)
{
    void *previous = __real_uk_exchange(owner, link, target);
    return planted("exchange-forgets") ? NULL : previous;
}

bool __wrap_uk_compare_store(void *owner, uk_link *link, void *expected, void *target)
{
    return __real_uk_compare_store(owner, link,
                                   planted("compare-blindly") ? uk_peek(link) : expected, target);
}

void __wrap_uk_collect(uk_heap *heap)
{
    while (put_off_count != 0)
        __real_uk_release(put_off[--put_off_count]);
    if (!planted("collect-nothing"))
        __real_uk_collect(heap);
}

size_t __wrap_uk_object_count(uk_heap *heap)
{
    return __real_uk_object_count(heap) + planted("miscount");
}

uint64_t __wrap_uk_stat_value(uk_heap *heap, const char *name)
{
    bool inflated = planted("long-call") && strcmp(name, "most_work_in_a_call") == 0;
    return __real_uk_stat_value(heap, name) + (inflated ? 1 << 18 : 0);
}

bool __wrap_uk_verify(uk_heap *heap)
{
    return __real_uk_verify(heap) && !planted("break-invariant");
}

void __wrap_uk_heap_free(uk_heap *heap)
{
    if (!planted("keep-heap"))
        __real_uk_heap_free(heap);
}

void *__wrap_uk_weak_get(uk_weak *weak)
{
    return planted("clear-weak") ? NULL : __real_uk_weak_get(weak);
}

uk_weak *__wrap_uk_weak_watch(void *object, void *holder, void (*on_death)(void *, void *),
                              void *context)
{
    if (planted("lose-callback"))
        return uk_weak_new(object);
    return __real_uk_weak_watch(object, holder, on_death, context);
}

void *__wrap_uk_try_retain(void *object)
{
    return planted("refuse-reader") ? NULL : __real_uk_try_retain(object);
}

void __wrap_uk_make_permanent(void *object)
{
    if (!planted("stay-mortal"))
        __real_uk_make_permanent(object);
}
