/* Work that waits. It goes to the backlog of the thread that made it, which has it in cache and its
 * pages private. What that thread cannot or does not see to moves to the heap's queues. */
#include "collectors/swp/swp.h"

#define TICK UK_MILLISECONDS(10)

/* A thread keeps its backlog while it makes this much progress in a tick. Emptying it is enough. A
 * step of a cascade counts one, so a thread that only nibbles at a large one is relieved of it. */
enum { ENOUGH_PROGRESS = 8 };

static struct uk_bias *bias_of(struct swp_local *local)
{
    return &local->base.allocator.bias;
}

/* Ends a critical section that added to the backlog. The flag is ordered by the bias. */
UK_INLINE void announce(struct swp_local *me, bool by_window)
{
    bool news = !uk_atomic_load(&me->announced, relaxed);
    if (UK_UNLIKELY(news))
        uk_atomic_store(&me->announced, true, seq_cst);
    me->batch_ready = me->backlog[SWP_FRESH].length >= SWP_BATCH;
    uk_bias_give(bias_of(me), by_window);
    if (UK_UNLIKELY(news)) {
        uk_tally_add(&me->progress,
                     ENOUGH_PROGRESS); /* a whole tick passes before anyone steps in */
        uk_pool_wake(uk_local_heap(&me->base));
    }
}

void uk_swp_defer(struct swp_local *me, enum swp_queue queue, uk_object *object)
{
    bool by_window = uk_bias_take(bias_of(me));
    uk_push(&me->base.stock, &me->backlog[queue], object);
    announce(me, by_window);
}

void uk_swp_defer_all(struct swp_local *me, enum swp_queue queue, struct uk_list *list)
{
    bool by_window = uk_bias_take(bias_of(me));
    uk_list_move_all(&me->base.stock, &me->backlog[queue], list);
    announce(me, by_window);
}

/* Called under the lock of the list in question, which a drainer takes once after it has begun. */
static bool may_take(struct swp_local *me, enum swp_queue queue)
{
    const void *drainer = uk_atomic_load(&swp_heap_of(me)->drainer, seq_cst);
    return !drainer || (drainer == uk_this_thread() && queue == SWP_DYING);
}

bool uk_swp_take_own(struct swp_local *me, enum swp_queue queue, struct uk_list *hand)
{
    bool by_window = uk_bias_take(bias_of(me));
    bool taken = me->backlog[queue].length != 0 && may_take(me, queue);
    if (taken)
        uk_list_move_all(&me->base.stock, hand, &me->backlog[queue]);
    uk_bias_give(bias_of(me), by_window);
    if (taken && queue == SWP_DYING)
        uk_tally_add(&me->progress, 1);
    return taken;
}

/* With the heap's mutex held. */
static void publish_length(struct swp_heap *heap, enum swp_queue queue)
{
    uk_tally_set(&heap->queued[queue], heap->queues[queue].length);
}

bool uk_swp_take_shared(struct swp_local *me, enum swp_queue queue, struct uk_list *hand)
{
    struct swp_heap *heap = swp_heap_of(me);
    if (uk_tally_get(&heap->queued[queue]) ==
        0) /* whoever adds to it then wakes a collector thread */
        return false;
    uk_lock(&heap->mutex);
    struct uk_list *list = &heap->queues[queue];
    bool taken = list->length != 0 && may_take(me, queue);
    if (taken)
        uk_list_move_some(&me->base.stock, hand, list,
                          UK_MIN((list->length + 1) / 2, 8 * SWP_BATCH));
    publish_length(heap, queue);
    bool more = taken && list->length != 0;
    uk_unlock(&heap->mutex);
    if (more)
        uk_pool_wake(&heap->base);
    return taken;
}

void uk_swp_take_queue(struct swp_local *me, enum swp_queue queue, struct uk_list *hand)
{
    uk_list_move_all(&me->base.stock, hand, &swp_heap_of(me)->queues[queue]);
    publish_length(swp_heap_of(me), queue);
}

void uk_swp_share_backlog(struct swp_local *me, struct swp_local *local, enum swp_queue first)
{
    struct swp_heap *heap = swp_heap_of(me);
    bool wake = false;
    /* The work goes straight from one list to the other, so a drainer finds it on one of them. */
    bool by_window = uk_bias_visit(bias_of(me), bias_of(local));
    for (enum swp_queue queue = first; queue < SWP_QUEUES; queue++) {
        if (local->backlog[queue].length == 0)
            continue;
        uk_lock(&heap->mutex);
        wake |= heap->queues[queue].length == 0;
        uk_list_move_all(&me->base.stock, &heap->queues[queue], &local->backlog[queue]);
        publish_length(heap, queue);
        uk_unlock(&heap->mutex);
    }
    if (first == SWP_DYING)
        uk_atomic_store(&local->announced, false, seq_cst);
    else if (local == me && me->backlog[SWP_DYING].length + me->backlog[SWP_FRESH].length == 0)
        uk_tally_add(&me->progress, ENOUGH_PROGRESS);
    uk_bias_give(bias_of(local), by_window);
    if (wake)
        uk_pool_wake(&heap->base);
}

static bool anyone_announced(struct swp_heap *heap)
{
    for (struct swp_local *local = swp_first_local(heap); local; local = swp_next_local(local))
        if (uk_atomic_load(&local->announced, seq_cst))
            return true;
    return false;
}

static void relieve_the_idle(struct swp_local *me)
{
    struct swp_heap *heap = swp_heap_of(me);
    for (struct swp_local *local = swp_first_local(heap); local; local = swp_next_local(local)) {
        uint64_t progress = uk_tally_get(&local->progress);
        bool idle = progress - uk_tally_get(&local->progress_at_tick) < ENOUGH_PROGRESS;
        uk_tally_set(&local->progress_at_tick, progress);
        if (idle && uk_atomic_load(&local->announced, seq_cst))
            uk_swp_share_backlog(me, local, SWP_DYING);
    }
}

bool uk_swp_tick_is_neglected(struct swp_heap *heap)
{
    uint64_t lateness = uk_has_pool(&heap->base) ? 10 * TICK : 0;
    return uk_os_now() >= uk_atomic_load(&heap->pacing.next_tick, seq_cst) + lateness &&
           anyone_announced(heap);
}

uint64_t uk_swp_tick(struct swp_local *me)
{
    struct swp_heap *heap = swp_heap_of(me);
    uint64_t now = uk_os_now();
    uint64_t due = uk_atomic_load(&heap->pacing.next_tick, seq_cst);
    if (now < due)
        return due - now;
    if (!anyone_announced(heap))
        return UK_FOREVER;
    /* A drainer sees to all backlogs itself. */
    if (uk_atomic_cas(&heap->pacing.next_tick, &due, now + TICK) &&
        !uk_atomic_load(&heap->drainer, seq_cst))
        relieve_the_idle(me);
    return TICK;
}
