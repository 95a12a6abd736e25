/* Work that waits. It goes to the backlog of the thread that made it, which has it in cache and its
 * pages private. What that thread cannot or does not see to moves to the heap's queues. */
#include "collectors/swp/policy/policy.h"

#define TICK UK_MILLISECONDS(10)

/* A thread keeps its backlog while it makes this much progress in a tick. Emptying it is enough. A
 * step of a cascade counts one, so a thread that only nibbles at a large one is relieved of it. */
enum { ENOUGH_PROGRESS = 8 };

static struct uk_bias *bias_of(struct swp_thread *thread)
{
    return &thread->base.allocator.bias;
}

/* Ends a critical section that added to the backlog. The flag is ordered by the bias. */
UK_INLINE void announce(struct swp_thread *me, bool by_window)
{
    bool news = !uk_atomic_load(&backlog_of(me)->announced, relaxed);
    if (UK_UNLIKELY(news))
        uk_atomic_store(&backlog_of(me)->announced, true, seq_cst);
    me->batch_ready = backlog_of(me)->lists[SWP_FRESH].length >= SWP_BATCH;
    uk_bias_give(bias_of(me), by_window);
    if (UK_UNLIKELY(news)) {
        uk_tally_add(&backlog_of(me)->progress,
                     ENOUGH_PROGRESS); /* a whole tick passes before anyone steps in */
        uk_pool_wake(uk_thread_heap(&me->base));
    }
}

void uk_swp_defer(struct swp_thread *me, enum swp_queue queue, uk_object *object)
{
    bool by_window = uk_bias_take(bias_of(me));
    uk_push(&me->base.cache, &backlog_of(me)->lists[queue], object);
    announce(me, by_window);
}

void uk_swp_defer_all(struct swp_thread *me, enum swp_queue queue, struct uk_list *list)
{
    bool by_window = uk_bias_take(bias_of(me));
    uk_list_move_all(&me->base.cache, &backlog_of(me)->lists[queue], list);
    announce(me, by_window);
}

/* Called under the lock of the list in question, which a full collection takes once after it has
 * begun. */
static bool may_take(struct swp_thread *me, enum swp_queue queue)
{
    const void *full_caller = uk_atomic_load(&schedule_of(swp_heap_of(me))->full_caller, seq_cst);
    return !full_caller || (full_caller == uk_this_thread() && queue == SWP_DYING);
}

bool uk_swp_take_own(struct swp_thread *me, enum swp_queue queue, struct uk_list *into)
{
    bool by_window = uk_bias_take(bias_of(me));
    bool taken = backlog_of(me)->lists[queue].length != 0 && may_take(me, queue);
    if (taken)
        uk_list_move_all(&me->base.cache, into, &backlog_of(me)->lists[queue]);
    uk_bias_give(bias_of(me), by_window);
    if (taken && queue == SWP_DYING)
        uk_tally_add(&backlog_of(me)->progress, 1);
    return taken;
}

/* With the heap's mutex held. */
static void publish_length(struct swp_heap *heap, enum swp_queue queue)
{
    uk_tally_set(&schedule_of(heap)->queued[queue], schedule_of(heap)->queues[queue].length);
}

bool uk_swp_take_shared(struct swp_thread *me, enum swp_queue queue, struct uk_list *into)
{
    struct swp_heap *heap = swp_heap_of(me);
    if (uk_tally_get(&schedule_of(heap)->queued[queue]) ==
        0) /* whoever adds to it then wakes a collector thread */
        return false;
    uk_lock(&heap->mutex);
    struct uk_list *list = &schedule_of(heap)->queues[queue];
    bool taken = list->length != 0 && may_take(me, queue);
    if (taken)
        uk_list_move_some(&me->base.cache, into, list,
                          UK_MIN((list->length + 1) / 2, 8 * SWP_BATCH));
    publish_length(heap, queue);
    bool more = taken && list->length != 0;
    uk_unlock(&heap->mutex);
    if (more)
        uk_pool_wake(&heap->base);
    return taken;
}

void uk_swp_take_queue(struct swp_thread *me, enum swp_queue queue, struct uk_list *into)
{
    uk_list_move_all(&me->base.cache, into, &schedule_of(swp_heap_of(me))->queues[queue]);
    publish_length(swp_heap_of(me), queue);
}

void uk_swp_share_backlog(struct swp_thread *me, struct swp_thread *thread, enum swp_queue first)
{
    struct swp_heap *heap = swp_heap_of(me);
    bool wake = false;
    /* The work goes straight from one list to the other, so a full collection finds it on one of
     * them. */
    bool by_window = uk_bias_visit(bias_of(me), bias_of(thread));
    for (enum swp_queue queue = first; queue < SWP_QUEUES; queue++) {
        if (backlog_of(thread)->lists[queue].length == 0)
            continue;
        uk_lock(&heap->mutex);
        wake |= schedule_of(heap)->queues[queue].length == 0;
        uk_list_move_all(&me->base.cache, &schedule_of(heap)->queues[queue],
                         &backlog_of(thread)->lists[queue]);
        publish_length(heap, queue);
        uk_unlock(&heap->mutex);
    }
    if (first == SWP_DYING)
        uk_atomic_store(&backlog_of(thread)->announced, false, seq_cst);
    else if (thread == me &&
             backlog_of(me)->lists[SWP_DYING].length + backlog_of(me)->lists[SWP_FRESH].length == 0)
        uk_tally_add(&backlog_of(me)->progress, ENOUGH_PROGRESS);
    uk_bias_give(bias_of(thread), by_window);
    if (wake)
        uk_pool_wake(&heap->base);
}

static bool anyone_announced(struct swp_heap *heap)
{
    for (struct swp_thread *thread = swp_first_thread(heap); thread;
         thread = swp_next_thread(thread))
        if (uk_atomic_load(&backlog_of(thread)->announced, seq_cst))
            return true;
    return false;
}

static void relieve_the_idle(struct swp_thread *me)
{
    struct swp_heap *heap = swp_heap_of(me);
    for (struct swp_thread *thread = swp_first_thread(heap); thread;
         thread = swp_next_thread(thread)) {
        uint64_t progress = uk_tally_get(&backlog_of(thread)->progress);
        bool idle =
            progress - uk_tally_get(&backlog_of(thread)->progress_at_tick) < ENOUGH_PROGRESS;
        uk_tally_set(&backlog_of(thread)->progress_at_tick, progress);
        if (idle && uk_atomic_load(&backlog_of(thread)->announced, seq_cst))
            uk_swp_share_backlog(me, thread, SWP_DYING);
    }
}

bool uk_swp_tick_is_neglected(struct swp_heap *heap)
{
    uint64_t lateness = uk_has_pool(&heap->base) ? 10 * TICK : 0;
    return uk_os_now() >=
               uk_atomic_load(&schedule_of(heap)->pacing.next_tick, seq_cst) + lateness &&
           anyone_announced(heap);
}

uint64_t uk_swp_tick(struct swp_thread *me)
{
    struct swp_heap *heap = swp_heap_of(me);
    uint64_t now = uk_os_now();
    uint64_t due = uk_atomic_load(&schedule_of(heap)->pacing.next_tick, seq_cst);
    if (now < due)
        return due - now;
    if (!anyone_announced(heap))
        return UK_FOREVER;
    /* A full collection sees to all backlogs itself. */
    if (uk_atomic_cas(&schedule_of(heap)->pacing.next_tick, &due, now + TICK) &&
        !uk_atomic_load(&schedule_of(heap)->full_caller, seq_cst))
        relieve_the_idle(me);
    return TICK;
}
