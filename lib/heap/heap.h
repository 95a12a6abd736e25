/* A heap, its collector threads, and the process's list of heaps. */
#ifndef UK_HEAP_HEAP_H
#define UK_HEAP_HEAP_H

#include "heap/collector.h"
#include "heap/options.h"
#include "memory/memory.h"
#include "platform/event.h"

struct uk_pool {
    struct uk_event work;
    _Atomic bool stopping;
    _Atomic bool missing; /* a fork took the threads; the next wake starts new ones */
    _Atomic unsigned running;
    pthread_t *threads;
};

struct uk_quarantine {
    uk_mutex mutex;
    uk_object *first, *last;
    size_t bytes;
};

/* The start of a struct uk_host, so that the heap need not know lib/host. */
struct uk_host_hooks {
    void (*stats)(uk_heap *heap, struct uk_stat_sink *sink);
    void (*free)(uk_heap *heap);
};

struct uk_heap {
    /* Read by every call, and almost never written. */
    _Atomic(const struct uk_calls *) calls; /* the collector's, or a layer that ends in them */
    const struct uk_collector *collector;
    _Atomic bool closed; /* the gate */
    bool barrier;        /* uk_os_barrier works */
    struct uk_options options;
    uk_config config;
    struct uk_reaper *reaper;
    struct uk_host_hooks *host;        /* NULL unless it has one */
    _Atomic(struct uk_local *) locals; /* only ever grows, under the registry's lock */
    struct uk_local *spare;            /* lent to a thread that cannot get its own */
    bool ending;                       /* uk_heap_free has begun; guarded by the registry's lock */
    bool inert;                        /* it is destroying the last objects */
    uk_heap *next;                     /* in the registry */

    _Alignas(UK_CACHE_LINE) struct uk_pool pool;
    struct uk_event opened;
    _Atomic bool roots_spilled;        /* some object has had more than `roots` can count */
    _Atomic(uk_object *) stray_graves; /* see uk_pass_on_graves */
    uk_mutex spare_mutex;
    struct uk_quarantine quarantine;
    struct uk_memory memory;
};

UK_INLINE uk_heap *uk_heap_of(const uk_object *object)
{
    return uk_page_of(object)->heap;
}

/* Pairs with the sequentially consistent store of whoever installs a layer. */
UK_INLINE const struct uk_calls *uk_calls_of(const void *payload)
{
    return uk_atomic_load(&uk_heap_of(uk_object_of(payload))->calls, acquire);
}

/* ---- collect.c ---- */

/* For uk_heap_free. No other thread uses the heap, so it may wait even in another heap's callback.
 */
void uk_collect_last(uk_heap *heap);

/* ---- pool.c ---- */

/* Returns an errno value. Call uk_pool_stop either way. */
int uk_pool_start(uk_heap *heap);
void uk_pool_stop(uk_heap *heap);
/* Makes one collector thread call `work` soon. Never waits for another thread. */
void uk_pool_wake(uk_heap *heap);
void uk_pool_after_fork(uk_heap *heap);

/* If not, the program's own calls must do all the work. Relaxed: it changes only at a fork. */
static inline bool uk_has_pool(const uk_heap *heap)
{
    return uk_atomic_load(&heap->pool.running, relaxed) != 0;
}

/* ---- registry.c ---- */

/* Guards the list of heaps and which thread has which local. It comes before every other lock. */
extern uk_mutex uk_registry_mutex;

/* Returns an errno value. */
int uk_register_heap(uk_heap *heap);
void uk_unregister_heap(uk_heap *heap);
/* Asks for uk_thread_ends to run when this thread does. False if memory runs out. */
bool uk_watch_thread(void);

#endif
