/* The adapter's public calls, and when they start a collection. */
#include <errno.h>
#include <pthread.h>

#include "adapter.h"

enum { PAIRS_PER_LOOK = 16, SMALLEST_GROWTH = 8 << 20 };

static pthread_mutex_t attaching = PTHREAD_MUTEX_INITIALIZER;
/* The program orders these before its use of the heap. */
static uk_heap *attached;
static uk_host *attached_host;

/* The fewest counted bytes seen since the last sweep. Any thread may overwrite another's figure,
 * which only shifts the next collection. */
static _Atomic uint64_t floor_bytes, floor_sweeps;

static void *fail(int code, const char *message)
{
    uk_host_set_error(code, message);
    return NULL;
}

static bool is_known_thread(void)
{
    if (GC_is_init_called() && GC_thread_is_registered())
        return true;
    return fail(EPERM, "Boehm GC does not know this thread: call GC_INIT, and start threads with "
                       "GC_THREADS defined or register them");
}

static bool attach(uk_heap *heap)
{
    if (attached)
        return fail(EBUSY, "uk_boehm_attach: Boehm GC is already the host of a heap");
    if (heap && !uk_boehm_install_hooks())
        return fail(ENOMEM, "uk_boehm_attach: out of memory");
    attached_host = uk_host_new(heap, &(uk_host_config){.step = 1 << 16});
    if (!attached_host)
        return false;
    attached = heap;
    atomic_store(&floor_bytes, 0);
    uk_boehm_serve(attached_host);
    return true;
}

bool uk_boehm_attach(uk_heap *heap)
{
    if (!is_known_thread())
        return false;
    pthread_mutex_lock(&attaching);
    bool done = attach(heap);
    pthread_mutex_unlock(&attaching);
    return done;
}

void uk_boehm_free_heap(void)
{
    pthread_mutex_lock(&attaching);
    uk_heap *heap = attached;
    pthread_mutex_unlock(&attaching);
    if (!heap)
        return;
    if (GC_thread_is_registered())
        GC_gcollect(); /* only this finds the dead pairs, whose finalizers are due too */
    /* The last finalizers may still use halves, which nothing marks any more. */
    GC_disable();
    uk_boehm_serve(NULL);
    uk_heap_free(heap);
    GC_enable();
    pthread_mutex_lock(&attaching);
    attached = NULL;
    attached_host = NULL;
    pthread_mutex_unlock(&attaching);
}

/* Boehm GC paces itself by its own heap, and cannot see what a small wrapper holds in ours. */
static void pace(void)
{
    static _Thread_local unsigned pairs;
    if (pairs++ % PAIRS_PER_LOOK != 0)
        return;
    uint64_t bytes = uk_stat_value(attached, "bytes") + uk_stat_value(attached, "external_bytes");
    uint64_t least = atomic_load(&floor_bytes);
    uint64_t sweeps = uk_boehm_sweeps();
    if (atomic_exchange(&floor_sweeps, sweeps) != sweeps || bytes < least) {
        atomic_store(&floor_bytes, bytes);
    } else if (bytes - least > least + SMALLEST_GROWTH && bytes - least > GC_get_heap_size()) {
        atomic_store(&floor_bytes, bytes);
        GC_gcollect();
    }
}

static uk_boehm_wrapper *new_half(void)
{
    if (!attached)
        return fail(EINVAL, "Boehm GC is not the host of any heap; see uk_boehm_attach");
    if (!is_known_thread())
        return NULL;
    pace();
    uk_boehm_wrapper *half = uk_boehm_new_half();
    return half ? half : fail(ENOMEM, "Boehm GC is out of memory");
}

static void publish(uk_boehm_wrapper *half)
{
    GC_end_stubborn_change(half);
    uk_boehm_keep_fresh(half);
}

void *uk_boehm_hold(void *pointer)
{
    if (!pointer)
        return fail(EINVAL, "uk_boehm_hold: the pointer is NULL");
    uk_boehm_wrapper *half = new_half();
    if (!half)
        return NULL;
    half->held = pointer;
    void *holder = uk_proxy_new(attached_host, half);
    if (!holder && errno == ENOMEM) {
        GC_gcollect(); /* only this can free what dead pairs hold */
        holder = uk_proxy_new(attached_host, half);
    }
    if (!holder)
        return NULL;
    half->object = holder;
    publish(half);
    return holder;
}

uk_boehm_wrapper *uk_boehm_wrap(void *object)
{
    if (!object)
        return fail(EINVAL, "uk_boehm_wrap: the object is NULL");
    if (!is_known_thread())
        return NULL;
    uk_boehm_wrapper *wrapper = uk_half(object);
    if (wrapper)
        return wrapper;
    uk_boehm_wrapper *half = new_half();
    if (!half)
        return NULL;
    half->object = object;
    wrapper = uk_pair(object, half);
    if (wrapper == half)
        publish(half);
    return wrapper;
}

void *uk_boehm_held(void *holder)
{
    const uk_boehm_wrapper *half = uk_half(holder);
    return half ? half->held : NULL;
}

void *uk_boehm_unwrap(const uk_boehm_wrapper *wrapper)
{
    if (!wrapper)
        return NULL;
    void *object = uk_retain(wrapper->object);
    GC_reachable_here(wrapper); /* it may be all that keeps the object until then */
    return object;
}
