#include "platform/describe.h"

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#else
#define RUNNING_ON_VALGRIND 0
#define VALGRIND_MAKE_MEM_DEFINED(start, bytes) 0
#define VALGRIND_MAKE_MEM_NOACCESS(start, bytes) 0
#define VALGRIND_MALLOCLIKE_BLOCK(start, bytes, red_zone, zeroed)
#define VALGRIND_FREELIKE_BLOCK(start, red_zone)
#endif

#define OPTIONAL __attribute__((weak, visibility("default")))
OPTIONAL void __asan_poison_memory_region(const volatile void *start, size_t bytes);
OPTIONAL void __asan_unpoison_memory_region(const volatile void *start, size_t bytes);
OPTIONAL void __lsan_register_root_region(const void *start, size_t bytes);
OPTIONAL void __lsan_unregister_root_region(const void *start, size_t bytes);

bool uk_describe_wanted(void)
{
    return __asan_poison_memory_region || RUNNING_ON_VALGRIND;
}

void uk_describe_mapped(void *start, size_t bytes)
{
    if (__lsan_register_root_region)
        __lsan_register_root_region(start, bytes);
}

void uk_describe_unmapped(void *start, size_t bytes)
{
    if (__lsan_unregister_root_region)
        __lsan_unregister_root_region(start, bytes);
    uk_describe_usable(start, bytes); /* or the next mapping there would inherit the poison */
}

void uk_describe_usable(void *start, size_t bytes)
{
    if (__asan_unpoison_memory_region)
        __asan_unpoison_memory_region(start, bytes);
    (void)VALGRIND_MAKE_MEM_DEFINED(start, bytes);
}

void uk_describe_unusable(void *start, size_t bytes)
{
    if (__asan_poison_memory_region)
        __asan_poison_memory_region(start, bytes);
    (void)VALGRIND_MAKE_MEM_NOACCESS(start, bytes);
}

void uk_describe_new(void *object, size_t room)
{
    VALGRIND_MALLOCLIKE_BLOCK(object, room, 0, 1);
    uk_describe_usable(object, room);
}

void uk_describe_freed(void *object, size_t room)
{
    VALGRIND_FREELIKE_BLOCK(object, 0);
    uk_describe_unusable(object, room);
}
