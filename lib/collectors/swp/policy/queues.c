/* The heap's queues of work.
 *
 * Candidates for major collections may wait long, and some die meanwhile by plain counting. Their
 * slots, and their finalizers, should not wait with them. So those queues are sifted now and then,
 * which looks at each entry's traits and at nothing else. */
#include "collectors/swp/policy/policy.h"

bool uk_swp_may_take(struct swp_thread *me, enum swp_queue queue)
{
    const void *caller = uk_atomic_load(&schedule_of(swp_heap_of(me))->full_caller, seq_cst);
    return !caller || (caller == uk_this_thread() && queue == SWP_DYING);
}

/* With the heap's mutex held. */
static void publish_length(struct swp_schedule *schedule, enum swp_queue queue)
{
    const struct swp_shared_queue *queues = schedule->queues;
    uk_tally_set(&schedule->queued[queue], queues[queue].older.length + queues[queue].newer.length);
    uk_tally_set(&schedule->unsifted,
                 queues[SWP_COSTLY].older.length + queues[SWP_TENURED].older.length);
}

static bool add(struct swp_thread *me, enum swp_queue queue, struct uk_list *list)
{
    struct swp_heap *heap = swp_heap_of(me);
    struct swp_schedule *schedule = schedule_of(heap);
    uk_lock(&heap->mutex);
    bool was_empty = uk_tally_get(&schedule->queued[queue]) == 0;
    uk_list_move_all(&me->base.cache, &schedule->queues[queue].newer, list);
    publish_length(schedule, queue);
    uk_unlock(&heap->mutex);
    return was_empty;
}

static void ask_for_sift(struct swp_heap *heap, uint64_t bytes, bool finalizable)
{
    struct swp_schedule *schedule = schedule_of(heap);
    bool news = finalizable && !uk_atomic_swap(&schedule->dead_finalizable, true);
    if (uk_atomic_add(&schedule->dead_bytes, bytes) == 0 || news)
        uk_pool_wake(&heap->base);
}

/* A sift may have passed between an object's death and the arrival of its entry, so the dead ask
 * again. One that dies just as it arrives may still be missed, and then waits for
 * the collection. */
bool uk_swp_enqueue(struct swp_thread *me, enum swp_queue queue, struct uk_list *list)
{
    uint64_t dead = 0;
    bool finalizable = false;
    for (const struct uk_chunk *chunk = list->top; queue >= SWP_COSTLY && chunk;
         chunk = chunk->next) {
        for (size_t i = 0; i < chunk->count; i++) {
            const uk_object *object = uk_entry_object(chunk->entries[i]);
            dead += uk_has(object, UK_LISTED | UK_CONDEMNED) ? uk_page_of(object)->stride : 0;
            finalizable |= uk_has(object, UK_CONDEMNED);
        }
    }
    bool was_empty = add(me, queue, list);
    if (dead != 0)
        ask_for_sift(swp_heap_of(me), dead, finalizable);
    return was_empty;
}

bool uk_swp_take_shared(struct swp_thread *me, enum swp_queue queue, struct uk_list *list)
{
    struct swp_heap *heap = swp_heap_of(me);
    struct swp_schedule *schedule = schedule_of(heap);
    struct swp_shared_queue *shared = &schedule->queues[queue];
    if (uk_tally_get(&schedule->queued[queue]) == 0) /* whoever adds to it then wakes a thread */
        return false;
    uk_lock(&heap->mutex);
    if (shared->older.length == 0)
        uk_list_move_all(&me->base.cache, &shared->older, &shared->newer);
    bool taken = shared->older.length != 0 && uk_swp_may_take(me, queue);
    if (taken)
        uk_list_move_some(&me->base.cache, list, &shared->older,
                          UK_MIN((shared->older.length + 1) / 2, 8 * SWP_BATCH));
    publish_length(schedule, queue);
    bool more = taken && uk_tally_get(&schedule->queued[queue]) != 0;
    uk_unlock(&heap->mutex);
    if (more)
        uk_pool_wake(&heap->base);
    return taken;
}

void uk_swp_take_queue(struct swp_thread *me, enum swp_queue queue, struct uk_list *list)
{
    struct swp_schedule *schedule = schedule_of(swp_heap_of(me));
    uk_list_move_all(&me->base.cache, list, &schedule->queues[queue].older);
    uk_list_move_all(&me->base.cache, list, &schedule->queues[queue].newer);
    publish_length(schedule, queue);
}

/* ---- Sifting ---- */

void uk_swp_died_waiting(struct swp_thread *me, const uk_object *object)
{
    ask_for_sift(swp_heap_of(me), uk_page_of(object)->stride, uk_has(object, UK_CONDEMNED));
}

uint64_t uk_swp_sift_delay(struct swp_heap *heap, uint64_t now)
{
    struct swp_schedule *schedule = schedule_of(heap);
    if (uk_tally_get(&schedule->unsifted) != 0)
        return 0;
    uint64_t last = uk_tally_get(&schedule->sifted_at);
    return uk_sift_delay(
        uk_tally_get(&schedule->queued[SWP_COSTLY]) + uk_tally_get(&schedule->queued[SWP_TENURED]),
        uk_atomic_load(&schedule->dead_bytes, seq_cst),
        uk_atomic_load(&schedule->dead_finalizable, seq_cst), now - UK_MIN(last, now));
}

/* Returns the queue that the entries came from. Begins a sift if none is under way. */
static enum swp_queue take_unsifted(struct swp_thread *me, struct uk_list *list, uint64_t now)
{
    struct swp_heap *heap = swp_heap_of(me);
    struct swp_schedule *schedule = schedule_of(heap);
    struct swp_shared_queue *queues = schedule->queues;
    uk_lock(&heap->mutex);
    bool allowed = uk_swp_may_take(me, SWP_COSTLY);
    if (allowed && uk_tally_get(&schedule->unsifted) == 0) {
        uk_tally_set(&schedule->sifted_at, now);
        uk_atomic_store(&schedule->dead_finalizable, false, seq_cst);
        uk_atomic_store(&schedule->dead_bytes, 0, seq_cst);
        for (enum swp_queue queue = SWP_COSTLY; queue <= SWP_TENURED; queue++)
            uk_list_move_all(&me->base.cache, &queues[queue].older, &queues[queue].newer);
    }
    enum swp_queue queue = queues[SWP_COSTLY].older.length != 0 ? SWP_COSTLY : SWP_TENURED;
    uk_list_move_some(&me->base.cache, list, &queues[queue].older, allowed ? SWP_STEP_UNITS : 0);
    publish_length(schedule, queue);
    uk_unlock(&heap->mutex);
    return queue;
}

size_t uk_swp_sift(struct swp_thread *me)
{
    struct swp_heap *heap = swp_heap_of(me);
    uint64_t now = uk_os_now();
    if (uk_swp_sift_delay(heap, now) != 0)
        return 0;
    struct uk_list entries = {0};
    struct uk_list waiting = {0};
    struct uk_list condemned = {0};
    enum swp_queue queue = take_unsifted(me, &entries, now);
    size_t units = entries.length;
    for (uk_object *object; (object = uk_pop(&me->base.cache, &entries));) {
        if (uk_has(object, UK_LISTED))
            uk_unlist(&me->base, object);
        else
            uk_push(&me->base.cache, uk_has(object, UK_CONDEMNED) ? &condemned : &waiting, object);
    }
    if (waiting.length != 0)
        add(me, queue, &waiting);
    if (condemned.length != 0) {
        add(me, SWP_COSTLY, &condemned);
        uk_atomic_store(&schedule_of(heap)->urgent, true, seq_cst);
    }
    return units;
}
