/* Read sections, in two layers, like Linux's sleepable RCU.
 *
 * A section announces the heap's epoch in its thread's local. Only that announcement is a liburcu
 * read section, so a liburcu grace period is always short, and after one the reaper can tell from
 * the locals who may have seen a group. It looks again later instead of blocking. So a long section
 * holds up no thread, no other heap and no fork. */
#include "heap/check.h"
#include "heap/reaper/state.h"
#include "platform/grace.h"

/* Sections of threads that could get no local of their own. They hold up every heap. */
static _Atomic unsigned strays;
static UK_THREAD_LOCAL unsigned own_strays;

static UK_NOINLINE struct uk_local *find_local(uk_heap *heap)
{
    struct uk_local *me = uk_own_local(heap);
    if (!me) {
        uk_leave(uk_enter(heap));
        me = uk_own_local(heap);
    }
    return me && !me->borrowed ? me : NULL;
}

UK_INLINE struct uk_local *local_for(uk_heap *heap)
{
    struct uk_local *me = uk_current;
    return UK_LIKELY(uk_local_heap(me) == heap && !me->borrowed) ? me : find_local(heap);
}

void uk_read_begin(uk_heap *heap)
{
    struct uk_local *me = local_for(heap);
    if (UK_LIKELY(me) && me->read_depth++ != 0)
        return;
    uk_grace_enter();
    if (UK_LIKELY(me)) {
        /* The load pairs with take_in_arrivals. The store pairs with oldest_section, for the sake
         * of this thread's last section. */
        uint64_t epoch = uk_atomic_load(&heap->reaper->epoch, acquire);
        uk_atomic_store(&me->read_epoch, epoch, release);
    } else {
        own_strays++;
        uk_atomic_add(&strays, 1);
    }
    uk_grace_leave();
}

static void end_sections(struct uk_local *local)
{
    local->read_depth = 0;
    uk_atomic_store(&local->read_epoch, 0, release); /* pairs with oldest_section */
}

/* Outside the checking mode, an end with no beginning is ignored. */
void uk_read_end(uk_heap *heap)
{
    struct uk_local *me = local_for(heap);
    if (UK_LIKELY(me && me->read_depth != 0)) {
        if (--me->read_depth == 0)
            end_sections(me);
    } else if (own_strays != 0) {
        own_strays--;
        uk_atomic_sub(&strays, 1);
    } else if (heap->options.check) {
        uk_check_unbalanced_end();
    }
}

bool uk_is_reading(uk_heap *heap)
{
    const struct uk_local *me = uk_own_local(heap);
    return own_strays != 0 || (me && me->read_depth != 0);
}

bool uk_is_reading_any_heap(void)
{
    const struct uk_local *me = uk_current;
    while (me && me->read_depth == 0)
        me = me->next_of_thread;
    return own_strays != 0 || me;
}

void uk_reaper_detach(struct uk_local *local)
{
    end_sections(local);
}

void uk_forget_lost_strays(void)
{
    uk_atomic_store(&strays, own_strays, seq_cst);
}

/* ---- The reaper's side ---- */

/* The lowest epoch that any section has announced, or `newest` if that is lower. */
static uint64_t oldest_section(uk_heap *heap, uint64_t newest)
{
    uint64_t oldest = uk_atomic_load(&strays, seq_cst) != 0 ? 0 : newest;
    for (struct uk_local *local = uk_first_local(heap); local; local = local->next_of_heap) {
        uint64_t epoch = uk_atomic_load(&local->read_epoch, seq_cst);
        if (epoch != 0 && epoch < oldest)
            oldest = epoch;
    }
    return oldest;
}

static void raise_to(_Atomic uint64_t *epoch, uint64_t value)
{
    uint64_t seen = uk_atomic_load(epoch, seq_cst);
    while (seen < value && !uk_atomic_cas(epoch, &seen, value))
        ;
}

void uk_check_readers(uk_heap *heap)
{
    struct uk_reaper *reaper = heap->reaper;
    uint64_t awaited = uk_atomic_load(&reaper->awaited, seq_cst);
    uint64_t clear = uk_atomic_load(&reaper->clear, seq_cst);
    if (awaited <= clear || oldest_section(heap, awaited) <= clear)
        return;
    if (uk_atomic_load(&reaper->announced, seq_cst) < awaited) {
        /* A section that loaded an earlier epoch has announced it by the end of this wait. */
        uint64_t epoch = uk_atomic_load(&reaper->epoch, seq_cst);
        uk_grace_wait();
        raise_to(&reaper->announced, epoch);
        uk_atomic_add(&reaper->grace_periods, 1);
    }
    raise_to(&reaper->clear, oldest_section(heap, uk_atomic_load(&reaper->announced, seq_cst)));
}
