/* One complete collection, for uk_collect.
 *
 * While `full_caller` is set, no other thread takes work from a backlog or a queue. The caller
 * waits for the work that they had taken, so that all garbage hangs from some list, and gathers the
 * lists. Once the thorough collection has those candidates, others may go on: what they can reach
 * links to no garbage as old as the call. */
#include "collectors/swp/policy/policy.h"

static void begin_full(struct swp_heap *heap)
{
    for (;;) {
        uint32_t ticket = uk_event_ticket(&schedule_of(heap)->changed);
        const void *nobody = NULL;
        if (uk_atomic_cas(&schedule_of(heap)->full_caller, &nobody, uk_this_thread()))
            return;
        uk_event_wait(&schedule_of(heap)->changed, ticket, UK_FOREVER);
    }
}

static void gather_backlogs(struct swp_heap *heap)
{
    struct swp_thread *me = swp_enter(&heap->base);
    for (struct swp_thread *thread = swp_first_thread(heap); thread;
         thread = swp_next_thread(thread))
        uk_swp_share_backlog(me, thread, SWP_DYING);
    /* Whoever took from a queue without seeing the caller is now visibly inside a call. */
    uk_lock(&heap->mutex);
    uk_unlock(&heap->mutex);
    uk_leave(&me->base);
}

/* A thread that will not help is not woken for each piece of spare work. */
static struct uk_event *news(struct swp_heap *heap, bool helping)
{
    return helping ? &schedule_of(heap)->changed : &schedule_of(heap)->ended;
}

/* One step towards the end of the open collections: our own, or a wait for another thread's. */
static void help_or_wait(struct swp_heap *heap, bool helping, uint32_t ticket)
{
    size_t units = 0;
    if (helping) {
        struct swp_thread *me = swp_enter(&heap->base);
        me->comes_back = true;
        units = uk_swp_help(me);
        me->comes_back = false;
        uk_leave(&me->base);
        uk_atomic_add(&schedule_of(heap)->pacing.worked, units);
    }
    if (units == 0)
        uk_event_wait(news(heap, helping), ticket, UK_FOREVER);
}

static void finish_open_collections(struct swp_heap *heap)
{
    for (;;) {
        bool helping = swp_assists(&heap->base);
        uint32_t ticket = uk_event_ticket(news(heap, helping));
        if (uk_atomic_load(&heap->open_count, seq_cst) == 0)
            return;
        help_or_wait(heap, helping, ticket);
    }
}

/* Dying objects still count as support, so they must go before the candidates are judged. */
static void finish_cascades(struct swp_heap *heap)
{
    for (size_t units = 1; units != 0;) {
        struct swp_thread *me = swp_enter(&heap->base);
        if (!uk_swp_take_own(me, SWP_DYING, &me->dying)) {
            uk_lock(&heap->mutex);
            uk_swp_take_queue(me, SWP_DYING, &me->dying);
            uk_unlock(&heap->mutex);
        }
        units = uk_swp_cascade(me, SWP_STEP_UNITS);
        uk_leave(&me->base);
        uk_atomic_add(&schedule_of(heap)->pacing.worked, units);
    }
}

/* Returns the value that `major_turn` has while the collection runs, if one was needed. */
static uint64_t start_thorough(struct swp_heap *heap)
{
    struct swp_thread *me = swp_enter(&heap->base);
    uk_swp_share_backlog(me, me, SWP_DYING);
    uk_lock(&heap->mutex);
    UK_ASSERT("one-major", uk_atomic_load(&schedule_of(heap)->major_turn, seq_cst) % 2 == 0);
    uk_swp_start_major(me, true);
    uint64_t turn = uk_atomic_load(&schedule_of(heap)->major_turn, seq_cst);
    uk_atomic_store(&schedule_of(heap)->full_caller, NULL, seq_cst);
    uk_unlock(&heap->mutex);
    uk_leave(&me->base);
    uk_event_signal(&schedule_of(heap)->changed, true);
    if (!heap->base.options.assist)
        uk_pool_wake(&heap->base);
    return turn;
}

/* Small garbage is cheaper in minor collections, which pass over it once while it is in cache. So
 * those go on for as long as they are gaining on the queue and find nothing alive. */
static void let_minors_catch_up(struct swp_heap *heap)
{
    const size_t recovered = offsetof(struct swp_thread, links[SWP_RECOVER]);
    uint64_t live_links = uk_sum_threads(&heap->base, recovered);
    for (uint64_t before = UINT64_MAX;;) {
        uint64_t queued = uk_tally_get(&schedule_of(heap)->queued[SWP_FRESH]);
        if (queued <= SWP_STEP_UNITS || queued >= before ||
            uk_sum_threads(&heap->base, recovered) != live_links)
            return;
        before = queued;
        uk_os_sleep(UK_MILLISECONDS(2));
    }
}

void uk_swp_collect(uk_heap *base)
{
    struct swp_heap *heap = (struct swp_heap *)base;
    if (!swp_assists(&heap->base))
        let_minors_catch_up(heap);
    begin_full(heap);
    gather_backlogs(heap);
    uk_await_calls(base);
    finish_open_collections(heap);
    uk_await_calls(base);
    gather_backlogs(heap);
    finish_cascades(heap);
    uint64_t turn = start_thorough(heap);
    for (;;) {
        bool helping = swp_assists(&heap->base);
        uint32_t ticket = uk_event_ticket(news(heap, helping));
        if (turn % 2 == 0 || uk_atomic_load(&schedule_of(heap)->major_turn, seq_cst) != turn)
            break;
        help_or_wait(heap, helping, ticket);
    }
    /* Others may have been left waiting for work that this thread kept from them, or meant to do.
     */
    if (uk_swp_has_shared_work(heap) || uk_swp_major_delay(heap) != UK_FOREVER)
        uk_swp_call_for_help(heap);
    uk_await_calls(base); /* for destroy callbacks on other threads */
}
