/* Unloads plugins after uk_collect, and the library after uk_heap_free. It links with neither. */
#include <dlfcn.h>
#include <pthread.h>

#include "support/support.h"

#define BIND(library, name, pointer) REQUIRE((*(void **)&(pointer) = dlsym(library, name)))

static uk_heap *heap;
static void (*drop_a_cycle)(uk_heap *, int *);
static int deaths;
static pthread_barrier_t turn;

/* It uses each plugin, and outlives them and the library. */
static void *bystander(void *unused)
{
    for (int plugin = 0; plugin < 2; plugin++) {
        pthread_barrier_wait(&turn);
        drop_a_cycle(heap, &deaths);
        pthread_barrier_wait(&turn);
    }
    pthread_barrier_wait(&turn);
    return unused;
}

static void unload(void *handle, const char *path)
{
    assert_int_equal(dlclose(handle), 0);
    assert_null(dlopen(path, RTLD_NOW | RTLD_NOLOAD));
}

static void do_nothing(void) {}

static void plugins_and_the_library_unload(void **state)
{
    (void)state;
    static const char *const plugins[] = {FIRST_PLUGIN, SECOND_PLUGIN};
    uk_heap *(*heap_new)(const uk_config *) = NULL;
    void (*collect)(uk_heap *) = NULL, (*heap_free)(uk_heap *) = NULL;
    void *library = dlopen(LIBRARY, RTLD_NOW);
    assert_non_null(library);
    BIND(library, "uk_heap_new", heap_new);
    BIND(library, "uk_collect", collect);
    BIND(library, "uk_heap_free", heap_free);
    heap = heap_new(NULL);
    pthread_t thread;
    pthread_barrier_init(&turn, NULL, 2);
    assert_int_equal(pthread_create(&thread, NULL, bystander, NULL), 0);
    for (int i = 0; i < 2; i++) {
        void *plugin = dlopen(plugins[i], RTLD_NOW);
        assert_non_null(plugin);
        BIND(plugin, "drop_a_cycle", drop_a_cycle);
        pthread_barrier_wait(&turn);
        pthread_barrier_wait(&turn);
        collect(heap);
        assert_int_equal(deaths, i + 1);
        unload(plugin, plugins[i]);
    }
    heap_free(heap);
    unload(library, LIBRARY);
    pthread_barrier_wait(&turn);
    pthread_join(thread, NULL);
    assert_child_succeeds(do_nothing); /* no fork handler is left behind */
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(plugins_and_the_library_unload)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
