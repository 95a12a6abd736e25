/* A plugin with the static library inside, large thread-local data, and a busy constructor. */
#include <pthread.h>
#include <unknot.h>

size_t objects_left(void);

static uk_heap *heap;
static _Thread_local volatile char buffer[1 << 16];

static void *read_once(void *unused)
{
    uk_read_begin(heap);
    uk_read_end(heap);
    return unused;
}

/* It waits, with the loader's lock held, for the first read section of this copy. */
__attribute__((constructor)) static void start(void)
{
    pthread_t thread;
    heap = uk_heap_new(&(uk_config){.options = "threads=0"});
    if (heap && pthread_create(&thread, NULL, read_once, NULL) == 0)
        pthread_join(thread, NULL);
}

size_t objects_left(void)
{
    static const uk_type type = {
        .size = sizeof(long), .align = _Alignof(long), .flags = UK_PEEKABLE};
    buffer[0]++;
    uk_release(uk_new(heap, &type));
    uk_collect(heap);
    return uk_object_count(heap);
}
