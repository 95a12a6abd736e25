/* Plants the fault that BENCH_FAULT names in the benchmark's calls to the library. */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unknot.h>

void *__real_uk_new(uk_heap *heap, const uk_type *type);
void *__wrap_uk_new(uk_heap *heap, const uk_type *type);
void *__real_uk_new_sized(uk_heap *heap, const uk_type *type, size_t size);
void *__wrap_uk_new_sized(uk_heap *heap, const uk_type *type, size_t size);
void __real_uk_give(void *owner, uk_link *link, void *target);
void __wrap_uk_give(void *owner, uk_link *link, void *target);
void __real_uk_store(void *owner, uk_link *link, void *target);
void __wrap_uk_store(void *owner, uk_link *link, void *target);

static bool planted(const char *fault)
{
    const char *chosen = getenv("BENCH_FAULT");
    return chosen && strcmp(chosen, fault) == 0;
}

/* "leak": the first object gets a root too many. */
static void *maybe_leak(void *object)
{
    static atomic_flag leaked = ATOMIC_FLAG_INIT;
    return planted("leak") && !atomic_flag_test_and_set(&leaked) ? uk_retain(object) : object;
}

void *__wrap_uk_new(uk_heap *heap, const uk_type *type)
{
    return maybe_leak(__real_uk_new(heap, type));
}

void *__wrap_uk_new_sized(uk_heap *heap, const uk_type *type, size_t size)
{
    return maybe_leak(__real_uk_new_sized(heap, type, size));
}

/* "payload": an object's value changes as it is handed over. */
void __wrap_uk_give(void *owner, uk_link *link, void *target)
{
    if (planted("payload"))
        ++*(long *)target;
    __real_uk_give(owner, link, target);
}

/* "link": stores are lost. */
void __wrap_uk_store(void *owner, uk_link *link, void *target)
{
    if (!planted("link"))
        __real_uk_store(owner, link, target);
}
