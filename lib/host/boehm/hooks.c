/* Drives the bridge from inside Boehm GC's full collections. Its allocation lock is held in every
 * hook, so they run one at a time, except for the mark procedure on parallel markers.
 *
 *     before the world stops    take the snapshot
 *     world stopped             seal, and mark both sides; only calls that never wait
 *     world running again       decide, and mark for finalizers; sweep
 *
 * Any other collection treats every half as a root. */
#include <gc/gc_mark.h>
#include <pthread.h>
#include <stdlib.h>

#include "adapter.h"

/* Halves that one call puts on Boehm's mark stack. Each of them calls again when it comes off, so
 * marking cannot end while the bridge has work. */
enum { PUSHES = 16 };

/* uk_host_decide may ask for two more rounds of marking. Boehm GC traces each toggle reference to
 * the end before it turns to finalization, so each of these buys one. */
enum { TRIGGERS = 2 };

static uk_host *host;
static uint32_t attachment;
static enum { RESTING, MARKING, DECIDING } phase;
static int half_kind;
static uk_boehm_wrapper *triggers[TRIGGERS];
static unsigned fired; /* triggers, in this collection */
static _Atomic(uk_boehm_wrapper *) fresh;
static _Atomic uint64_t sweeps;
/* Only markers take it, and they are never stopped. */
static pthread_mutex_t marking = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t forking = PTHREAD_MUTEX_INITIALIZER;

/* The program's strong toggle references that come after the triggers. Boehm GC would trace them
 * only after the decision, so they are marked with the roots. */
static struct {
    void **objects;
    size_t count, room;
    bool incomplete;
} late;

static GC_on_collection_event_proc next_on_event;
static GC_push_other_roots_proc next_push_roots;
static GC_toggleref_func next_toggle;

uk_boehm_wrapper *uk_boehm_new_half(void)
{
    uk_boehm_wrapper *half = GC_generic_malloc(sizeof *half, half_kind);
    if (half)
        half->attachment = attachment;
    return half;
}

void uk_boehm_keep_fresh(uk_boehm_wrapper *half)
{
    half->next = atomic_load(&fresh);
    while (!atomic_compare_exchange_weak(&fresh, &half->next, half))
        continue;
}

uint64_t uk_boehm_sweeps(void)
{
    return atomic_load(&sweeps);
}

static bool is_trigger(const void *half)
{
    return half == triggers[0] || half == triggers[1];
}

/* ---- Marking ---- */

/* `top` is NULL among the roots, where Boehm GC offers no stack pointer. */
struct pushes {
    struct GC_ms_entry *top, *limit;
    unsigned count;
};

static bool push_half(void *half, void *context)
{
    struct pushes *pushes = context;
    if (pushes->top) {
        struct GC_ms_entry *before = pushes->top;
        pushes->top = GC_mark_and_push(half, before, pushes->limit, &half);
        pushes->count += pushes->top != before;
    } else if (!GC_is_marked(half)) {
        GC_push_all_eager(&half, &half + 1);
        pushes->count++;
    }
    return pushes->count < PUSHES;
}

static void mark_some(struct pushes *pushes)
{
    while (!uk_host_mark(host, push_half, pushes) && pushes->count < PUSHES)
        continue;
}

/* Boehm GC traces a toggle reference with nothing else left to mark, and only then marks it. So a
 * trigger that comes here marked was found by a pointer, or by the rescan after an overflow of the
 * mark stack. Its turn is still to come. */
static void meet_trigger(uk_boehm_wrapper *trigger)
{
    if (fired > (unsigned)(trigger == triggers[1]))
        return;
    if (GC_is_marked(trigger)) {
        GC_clear_mark_bit(trigger);
    } else {
        fired++;
        uk_host_decide(host);
    }
}

static void begin_deciding(void)
{
    for (size_t i = 0; i < TRIGGERS; i++)
        GC_clear_mark_bit(triggers[i]);
    fired = 0;
    phase = DECIDING;
}

/* A stale pointer can bring a free or dead half here. Its `object` is only an address. */
static struct GC_ms_entry *mark_half(GC_word *address, struct GC_ms_entry *top,
                                     struct GC_ms_entry *limit, GC_word unused)
{
    (void)unused;
    uk_boehm_wrapper *half = (uk_boehm_wrapper *)address;
    struct pushes pushes = {GC_MARK_AND_PUSH(half->held, top, limit, &half->held), limit, 0};
    if (phase == RESTING)
        return pushes.top;
    pthread_mutex_lock(&marking);
    if (half->object && half->attachment == attachment)
        uk_host_reach(host, half->object);
    else if (phase == DECIDING && is_trigger(half))
        meet_trigger(half);
    mark_some(&pushes);
    pthread_mutex_unlock(&marking);
    return pushes.top;
}

static void push_roots(void)
{
    if (next_push_roots)
        next_push_roots();
    if (!host)
        return;
    struct pushes pushes = {0};
    if (phase != RESTING)
        for (uk_boehm_wrapper *half = atomic_load(&fresh); half; half = half->next)
            push_half(half, &pushes);
    if (phase == MARKING && late.count != 0)
        GC_push_all_eager(late.objects, late.objects + late.count);
    pushes.count = 0;
    mark_some(&pushes);
}

static void note_late(void *object)
{
    if (late.count == late.room) {
        size_t room = 2 * late.room + PUSHES;
        void **objects = realloc(late.objects, room * sizeof *objects);
        if (!objects) {
            late.incomplete = true;
            return;
        }
        late.objects = objects;
        late.room = room;
    }
    late.objects[late.count++] = object;
}

/* Boehm GC asks about each toggle reference in the order of their adding, before it stops the
 * world. */
static GC_ToggleRefStatus toggle(void *object)
{
    if (is_trigger(object)) {
        late.count = 0;
        late.incomplete = false;
        return GC_TOGGLE_REF_STRONG;
    }
    GC_ToggleRefStatus status = next_toggle ? next_toggle(object) : GC_TOGGLE_REF_STRONG;
    if (status == GC_TOGGLE_REF_STRONG)
        note_late(object);
    return status;
}

/* ---- A collection's beginning and end, with the world running ---- */

static void end_collection(void)
{
    while (!uk_host_sweep(host))
        continue;
    phase = RESTING;
}

/* The first trigger is marked at all times but just after Boehm GC has cleared every mark. Only
 * then will each live half come to the mark procedure. */
static void before_stop(void)
{
    if (GC_is_marked(triggers[0]))
        return;
    GC_set_mark_bit(triggers[0]);
    end_collection(); /* one that Boehm GC gave up */
    atomic_store(&fresh, NULL);
    if (late.incomplete)
        return;
    while (!uk_host_snapshot(host))
        continue;
    phase = MARKING;
}

static void on_event(GC_EventType event)
{
    if (next_on_event)
        next_on_event(event);
    if (host && event == GC_EVENT_PRE_STOP_WORLD) {
        before_stop();
    } else if (event == GC_EVENT_POST_STOP_WORLD && phase == MARKING) {
        uk_host_seal(host, true);
    } else if (event == GC_EVENT_MARK_END && phase == MARKING) {
        begin_deciding();
    } else if (event == GC_EVENT_POST_START_WORLD && phase == MARKING) {
        uk_host_seal(host, false); /* it ran out of time, and will stop the world again */
    } else if (event == GC_EVENT_RECLAIM_END && phase == DECIDING) {
        end_collection();
        atomic_fetch_add(&sweeps, 1);
    }
}

static void *switch_host(void *next)
{
    if (host)
        end_collection();
    host = next;
    attachment++;
    atomic_store(&fresh, NULL);
    GC_set_mark_bit(triggers[0]);
    return NULL;
}

void uk_boehm_serve(uk_host *next)
{
    GC_call_with_alloc_lock(switch_host, next);
}

/* ---- Setting up ---- */

/* A fork closes the heap's gate and then takes the allocation lock; the hooks do the reverse. So
 * collections are disabled meanwhile. Boehm GC's own handler waits for an incremental one to end,
 * which it then could not, so that is finished first. */
static void disable_for_fork(void)
{
    pthread_mutex_lock(&forking);
    bool can_finish = !GC_is_disabled() && GC_is_incremental_mode() && GC_thread_is_registered();
    GC_disable();
    while (can_finish && GC_collect_a_little()) { /* when disabled, it only reports */
        GC_enable();
        while (!GC_is_disabled() && GC_collect_a_little())
            continue;
        can_finish = !GC_is_disabled();
        GC_disable();
    }
}

static void enable_in_parent(void)
{
    GC_enable();
    pthread_mutex_unlock(&forking);
}

/* The allocation lock may belong to a thread that is gone. */
static void enable_in_child(void)
{
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    GC_dont_gc--;
#pragma GCC diagnostic pop
    pthread_mutex_unlock(&forking);
}

static void *chain_roots(void *unused)
{
    next_push_roots = GC_get_push_other_roots();
    GC_set_push_other_roots(push_roots);
    return unused;
}

static void chain_hooks(void)
{
    half_kind = (int)GC_new_kind(GC_new_free_list(), GC_MAKE_PROC(GC_new_proc(mark_half), 0), 0, 1);
    GC_call_with_alloc_lock(chain_roots, NULL);
    next_on_event = GC_get_on_collection_event();
    GC_set_on_collection_event(on_event);
    next_toggle = GC_get_toggleref_func();
    GC_set_toggleref_func(toggle);
}

bool uk_boehm_install_hooks(void)
{
    static bool chained;
    static size_t added;
    if (!chained) {
        if (pthread_atfork(disable_for_fork, enable_in_parent, enable_in_child) != 0)
            return false;
        chain_hooks();
        chained = true;
    }
    for (; added < TRIGGERS; added++) {
        triggers[added] = uk_boehm_new_half();
        if (!triggers[added] || GC_toggleref_add(triggers[added], 1) != GC_SUCCESS)
            return false;
    }
    return true;
}
