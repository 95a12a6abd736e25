/* Who does which work, and how much at a time. */
#include "collectors/swp/policy/policy.h"

/* An allocating thread does one unit of work for this many bytes, which outruns any garbage that it
 * could make with them. */
enum { BYTES_PER_UNIT = 2 };

/* It waits for other threads' callbacks at most this long for each byte. */
enum { PATIENCE_NS_PER_BYTE = 30 };
enum { SLOWEST_UNIT_NS = 250 };
#define NAP UK_MICROSECONDS(100)

static void run_phase(struct swp_packet *packet, size_t units)
{
    if (packet->phase == SWP_PHANTOMIZE)
        uk_swp_phantomize(packet, units);
    else if (packet->phase == SWP_RECOVER)
        uk_swp_recover(packet, units);
    else
        uk_swp_clean_up(packet, units);
}

/* Ends a step that began at `started`. Letting go of objects may have left some dying. */
static size_t end_step(struct swp_thread *me, size_t units, uint64_t started)
{
    uk_tally_add(&me->work, units);
    if (me->dying.length != 0)
        units += uk_swp_cascade(me, SWP_STEP_UNITS);
    uk_swp_share_backlog(me, me, SWP_COSTLY);
    uk_tally_add(&me->base.collector_ns, uk_os_now() - started);
    return units;
}

/* Sees its collection through unless merges make it too large, and then leaves it open. Returns the
 * units spent. */
static size_t collect_minor(struct swp_thread *me, struct uk_list *candidates)
{
    struct swp_packet packet = {.me = me, .collection = uk_swp_begin(me), .todo = *candidates};
    if (!packet.collection) {
        uk_swp_defer_all(me, SWP_COSTLY, &packet.todo);
        return 1;
    }
    uk_swp_phantomize(&packet, SWP_STEP_UNITS);
    if (packet.todo.length != 0) /* only candidates are left */
        uk_swp_defer_all(me, SWP_FRESH, &packet.todo);
    const size_t most = (size_t)4 * (SWP_STEP_UNITS + SWP_CANDIDATE_UNITS);
    size_t units = packet.units;
    while (uk_swp_return_work(&packet, units < most)) {
        run_phase(&packet, most - units);
        units += packet.units;
    }
    return units;
}

/* Frees what it can privately, and starts a collection for the rest. Empties the list. */
static size_t run_minor(struct swp_thread *me, struct uk_list *candidates)
{
    uint64_t started = uk_os_now();
    struct uk_list rest = {0};
    size_t units = 0;
    while (candidates->length != 0 && units < SWP_STEP_UNITS) {
        uk_object *candidate = uk_pop(&me->base.cache, candidates);
        units++;
        if (!uk_swp_collect_privately(me, candidate, &units))
            uk_push(&me->base.cache, &rest, candidate);
    }
    if (candidates->length != 0)
        uk_swp_defer_all(me, SWP_FRESH, candidates);
    if (rest.length != 0)
        units += collect_minor(me, &rest);
    else
        uk_tally_add(&me->base.rounds, 1);
    return end_step(me, units, started);
}

void uk_swp_call_for_help(struct swp_heap *heap)
{
    uk_pool_wake(&heap->base);
    uk_event_signal(&schedule_of(heap)->changed, true);
}

void uk_swp_open_ended(struct swp_heap *heap)
{
    uk_event_signal(&schedule_of(heap)->ended, true);
    uk_swp_call_for_help(heap); /* the next major collection may be due */
}

size_t uk_swp_help(struct swp_thread *me)
{
    struct swp_packet packet;
    if (!uk_swp_take_work(me, &packet))
        return 0;
    uint64_t started = uk_os_now();
    run_phase(&packet, SWP_STEP_UNITS);
    size_t units = packet.units;
    packet.findings.units = units;
    /* A step that took far too long was not running for most of that time. */
    packet.findings.nanoseconds = UK_MIN(uk_os_now() - started, units * SLOWEST_UNIT_NS);
    uk_tally_add(&me->span, units / packet.width);
    uk_swp_return_work(&packet, false);
    /* Spare chunks from long lists lie all over the scratch space, and would keep it in memory. */
    if (packet.major)
        uk_chunk_cache_empty(&me->base.cache);
    return end_step(me, units, started);
}

void uk_swp_start_major(struct swp_thread *me, bool thorough)
{
    struct swp_heap *heap = swp_heap_of(me);
    struct swp_collection *major = uk_swp_begin_major(heap);
    major->thorough = thorough;
    uk_swp_take_queue(me, SWP_COSTLY, &major->todo);
    if (thorough) {
        uk_swp_take_queue(me, SWP_FRESH, &major->todo);
        uk_swp_take_queue(me, SWP_TENURED, &major->todo);
    }
    if (major->todo.length == 0)
        return;
    uk_swp_pace_major_start(heap);
    uk_atomic_add(&schedule_of(heap)->major_turn, 1);
    uk_swp_open(heap, major); /* publishes it; until now no other thread looked past `open` */
}

static void start_major_if_due(struct swp_thread *me)
{
    struct swp_heap *heap = swp_heap_of(me);
    if (uk_swp_major_delay(heap) != 0)
        return;
    uk_lock(&heap->mutex);
    if (uk_atomic_load(&schedule_of(heap)->major_turn, seq_cst) % 2 == 0 &&
        !uk_atomic_load(&schedule_of(heap)->full_caller, seq_cst))
        uk_swp_start_major(me, uk_swp_thorough_is_due(heap));
    uk_unlock(&heap->mutex);
}

void uk_swp_run_batch(struct swp_thread *me)
{
    struct uk_list candidates = {0};
    me->batch_ready = false;
    if (!swp_assists(uk_thread_heap(&me->base)))
        uk_swp_share_backlog(me, me, SWP_FRESH);
    else if (uk_swp_take_own(me, SWP_FRESH, &candidates))
        run_minor(me, &candidates);
}

/* Both do a step of each kind of work, so that none holds back another, and return the units spent.
 */

static size_t step_own(struct swp_thread *me, bool cycles)
{
    struct uk_list candidates = {0};
    size_t units = 0;
    if (uk_swp_take_own(me, SWP_DYING, &me->dying))
        units += uk_swp_cascade(me, SWP_STEP_UNITS);
    if (cycles && uk_swp_take_own(me, SWP_FRESH, &candidates))
        units += run_minor(me, &candidates);
    me->batch_ready = false;
    uk_swp_share_backlog(me, me, cycles ? SWP_COSTLY : SWP_FRESH);
    return units;
}

static size_t step_shared(struct swp_thread *me)
{
    struct uk_list candidates = {0};
    size_t units = 0;
    if (uk_swp_take_shared(me, SWP_DYING, &me->dying))
        units += uk_swp_cascade(me, SWP_STEP_UNITS);
    if (uk_swp_take_shared(me, SWP_FRESH, &candidates))
        units += run_minor(me, &candidates);
    start_major_if_due(me);
    units += uk_swp_help(me);
    if (units != 0)
        uk_atomic_add(&schedule_of(swp_heap_of(me))->pacing.worked, units);
    return units;
}

uint64_t uk_swp_work(uk_heap *base)
{
    struct swp_heap *heap = (struct swp_heap *)base;
    struct swp_thread *me = swp_enter(base);
    uint64_t delay = uk_swp_tick(me);
    me->comes_back = true;
    size_t units = step_shared(me);
    me->comes_back = false;
    /* What it leaves is for every collector thread, and counts towards back-pressure. */
    uk_swp_share_backlog(me, me, SWP_DYING);
    if (units != 0 && me->base.destroy_queue)
        uk_pool_wake(base); /* a destroy callback may keep this thread for any time */
    uk_leave(&me->base);
    if (units != 0)
        return 0;
    /* A full collection wakes a collector thread when it is done. */
    uint64_t major_delay = uk_atomic_load(&schedule_of(heap)->full_caller, seq_cst)
                               ? UK_FOREVER
                               : uk_swp_major_delay(heap);
    return UK_MIN(delay, major_delay);
}

/* Back-pressure. Returns once the thread's share of work is done, by it or by others. Another
 * thread's packet always comes back, but a full collection may be waiting for a callback that waits
 * for us. */
static void help_or_wait(struct swp_heap *heap, size_t bytes)
{
    uint64_t share = bytes / BYTES_PER_UNIT;
    uint64_t goal = uk_atomic_add(&schedule_of(heap)->pacing.owed, share) + share;
    uint64_t patience = (uint64_t)bytes * PATIENCE_NS_PER_BYTE;
    while (uk_atomic_load(&schedule_of(heap)->pacing.worked, seq_cst) < goal &&
           uk_swp_is_behind(heap)) {
        uint32_t ticket = uk_event_ticket(&schedule_of(heap)->changed);
        struct swp_thread *me = swp_enter(&heap->base);
        size_t units = step_shared(me);
        if (units != 0)
            uk_swp_share_backlog(me, me, SWP_DYING);
        uk_leave(&me->base);
        if (units != 0)
            continue;
        if (uk_atomic_load(&heap->open_count, seq_cst) == 0) {
            if (patience < NAP) {
                uk_swp_forgive(heap);
                return;
            }
            patience -= NAP;
        }
        uk_event_wait(&schedule_of(heap)->changed, ticket, NAP);
    }
}

void uk_swp_poll(uk_heap *base, size_t bytes)
{
    struct swp_heap *heap = (struct swp_heap *)base;
    uk_atomic_add(&schedule_of(heap)->pacing.allocated, bytes);
    if (uk_swp_tick_is_neglected(heap)) {
        struct swp_thread *me = swp_enter(base);
        uk_swp_tick(me);
        uk_leave(&me->base);
    }
    for (size_t spent = 0, units = 1; units != 0 && spent < bytes / BYTES_PER_UNIT;
         spent += units) {
        struct swp_thread *me = swp_enter(base);
        units = uk_call_is_spent(&me->base) ? 0 : step_own(me, swp_assists(base));
        uk_leave(&me->base);
    }
    if (uk_swp_is_behind(heap))
        help_or_wait(heap, bytes);
    else if (uk_swp_has_shared_work(heap))
        uk_pool_wake(base);
}
