/* A thread that has read may end after the library is unloaded, though liburcu still knows it. */
#include "lifetimes/fixture.h"

#include <dlfcn.h>

static void *library;

#define CALL(name) (__extension__(__typeof__(&(name))) dlsym(library, #name))

static void *read_and_unload(void *unused)
{
    uk_heap *own = CALL(uk_heap_new)(NULL);
    CALL(uk_read_begin)(own);
    CALL(uk_read_end)(own);
    CALL(uk_heap_free)(own);
    dlclose(library);
    return unused;
}

static void a_reader_may_outlive_the_library(void **state)
{
    (void)state;
    library = dlopen(LIBRARY, RTLD_NOW);
    assert_non_null(library);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, read_and_unload, NULL), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_null(dlopen(LIBRARY, RTLD_NOW | RTLD_NOLOAD));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_reader_may_outlive_the_library)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
