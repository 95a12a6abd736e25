/* Gives each thread its local, and takes it back. */
#include "heap/check.h"

#include <errno.h>

#include "heap/reaper.h"

static struct uk_local no_local = {.allocator.bias.token = UK_DISARMED};

/* Also the head of this thread's list of locals, which ends in no_local. */
UK_THREAD_LOCAL struct uk_local *uk_current = &no_local;

uint64_t uk_sum_locals(uk_heap *heap, size_t offset)
{
    uint64_t sum = 0;
    for (struct uk_local *local = uk_first_local(heap); local; local = local->next_of_heap)
        sum += uk_tally_get((const uk_tally *)((const char *)local + offset));
    return sum;
}

/* With the registry locked, or before the heap is known to anyone. */
static struct uk_local *make_local(uk_heap *heap)
{
    struct uk_local *local = uk_os_alloc(heap->collector->local_size);
    if (!local || !uk_scratch_promise(&heap->memory.scratch, UK_SLACK_CHUNKS)) {
        uk_os_free(local);
        return NULL;
    }
    atomic_init(&local->allocator.bias.token, UK_DISARMED);
    atomic_init(&local->heap, heap);
    local->allocator.memory = &heap->memory;
    local->allocator.described = heap->memory.described;
    local->stock.scratch = &heap->memory.scratch;
    local->next_of_heap = uk_first_local(heap);
    uk_atomic_store(&heap->locals, local, seq_cst);
    return local;
}

static struct uk_local **place_in_thread(const uk_heap *heap)
{
    struct uk_local **place = &uk_current;
    while (*place != &no_local && uk_local_heap(*place) != heap)
        place = &(*place)->next_of_thread;
    return place;
}

struct uk_local *uk_own_local(uk_heap *heap)
{
    struct uk_local *local = *place_in_thread(heap);
    return local == &no_local ? NULL : local;
}

/* Takes this thread's local for the heap off its list. With a NULL heap, finds one whose heap is
 * gone. */
static struct uk_local *take_from_thread(const uk_heap *heap)
{
    struct uk_local **place = place_in_thread(heap);
    struct uk_local *local = *place;
    if (local == &no_local)
        return NULL;
    *place = local->next_of_thread;
    return local;
}

/* Locals whose heap is gone and whose thread is not. Guarded by the registry's lock. */
static struct uk_local *orphans;

/* This thread's. With the registry locked. */
static void free_orphans(void)
{
    for (struct uk_local *orphan; (orphan = take_from_thread(NULL));) {
        struct uk_local **place = &orphans;
        while (*place != orphan)
            place = &(*place)->next_of_heap;
        *place = orphan->next_of_heap;
        uk_os_free(orphan);
    }
}

void uk_free_all_orphans(void)
{
    while (orphans) {
        struct uk_local *orphan = orphans;
        orphans = orphan->next_of_heap;
        uk_os_free(orphan);
    }
}

static struct uk_local *claim_local(uk_heap *heap)
{
    if (!uk_watch_thread())
        return NULL;
    uk_lock(&uk_registry_mutex);
    free_orphans();
    struct uk_local *local = uk_first_local(heap);
    while (local && (local->attached || local->borrowed))
        local = local->next_of_heap;
    if (!local)
        local = make_local(heap);
    if (local)
        local->attached = true;
    uk_unlock(&uk_registry_mutex);
    return local;
}

struct uk_local *uk_attach(uk_heap *heap)
{
    int saved = errno;
    struct uk_local *me = take_from_thread(heap);
    if (!me)
        me = claim_local(heap);
    if (!me) {
        uk_lock(&heap->spare_mutex);
        me = heap->spare;
    }
    me->next_of_thread = uk_current;
    uk_current = me;
    errno = saved;
    return me;
}

void uk_return_spare(struct uk_local *me)
{
    uk_heap *heap = uk_local_heap(me);
    take_from_thread(heap);
    uk_unlock(&heap->spare_mutex);
}

void uk_detach(struct uk_local *me, struct uk_local *local)
{
    uk_local_heap(local)->collector->detach(me, local);
    uk_bias_reset(&local->allocator.bias);
    uk_bias_seize(&local->allocator.bias);
    uk_allocator_flush(&local->allocator, true);
    uk_bias_give(&local->allocator.bias, false);
    uk_stock_empty(&local->stock);
    local->next_poll = 0; /* so that the next thread arms the bias at once */
    uk_reaper_detach(local);
    for (size_t i = 0; i < UK_LENGTH(local->announced); i++)
        uk_atomic_store(&local->announced[i], 0, seq_cst);
    local->attached = false;
}

void uk_thread_ends(void)
{
    uk_lock(&uk_registry_mutex); /* keeps the heaps from being freed under us */
    free_orphans();
    while (uk_current != &no_local) {
        struct uk_local *me = uk_current;
        uk_heap *heap = uk_local_heap(me);
        if (heap->options.check)
            uk_check_thread_end(me);
        if (!heap->ending) {
            uk_detach(uk_enter(heap), me);
            if (me->graves) /* inherited in a fork; no callback may run under the registry's lock */
                uk_pass_on_graves(me);
            uk_leave(me);
        }
        me->attached = false;
        uk_current = me->next_of_thread;
    }
    uk_unlock(&uk_registry_mutex);
}

bool uk_locals_start(uk_heap *heap)
{
    heap->spare = make_local(heap);
    if (heap->spare)
        heap->spare->borrowed = true;
    return heap->spare != NULL;
}

/* Another thread's local stays allocated until that thread next attaches or ends, because its fast
 * paths look at it without any lock. */
void uk_locals_end(uk_heap *heap)
{
    uk_lock(&uk_registry_mutex);
    for (struct uk_local *local = uk_first_local(heap), *next; local; local = next) {
        next = local->next_of_heap;
        uk_bias_seize(&local->allocator.bias);
        uk_allocator_destroy(&local->allocator);
        uk_bias_give(&local->allocator.bias, false);
        if (local->attached) {
            uk_atomic_store(&local->heap, NULL, relaxed); /* ordered by the registry's lock */
            local->next_of_heap = orphans;
            orphans = local;
        } else {
            uk_os_free(local);
        }
    }
    free_orphans();
    uk_unlock(&uk_registry_mutex);
}
