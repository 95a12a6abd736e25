/* What one thread keeps for one heap, and the gate that its calls pass through.
 *
 * A thread is inside the gate between uk_enter and uk_leave. That costs it two plain stores.
 * Another thread can close the gate and have the heap to itself, as fork, inspection and the
 * sequential collectors must. So inside the gate a thread never calls the program or waits for a
 * thread that may be outside it, and the heap's locks are only held inside. */
#ifndef UK_HEAP_LOCAL_H
#define UK_HEAP_LOCAL_H

#include "heap/heap.h"
#include "memory/allocator.h"
#include "memory/list.h"

/* A thread polls the collector each time it has allocated this much. */
#ifndef UK_POLL_BYTES
#define UK_POLL_BYTES 32768
#endif

/* It lasts as long as its heap. When its thread ends, a later thread takes it over. */
struct uk_local {
    struct uk_allocator allocator;
    _Atomic(uk_heap *) heap; /* NULL once the heap is freed; the thread then frees the local */
    uint64_t next_poll;      /* in bytes allocated */
    unsigned depth;          /* of uk_enter */
    _Atomic uint32_t turn;   /* odd while inside the gate */
    struct uk_stock stock;

    _Atomic uint32_t burying; /* odd while this thread works through its graves */
    uk_object *graves;        /* dead, and waiting for their destroy callbacks */
    uk_object *in_destroy;
    size_t buried; /* by the current call */

    _Atomic uintptr_t announced[3]; /* see host/barrier.c */

    _Atomic uint64_t read_epoch; /* in which its outermost read section began, or zero */
    unsigned read_depth;
    /* Of a root of the reaper's, which a fork must wait for. A whole word, because gcc widens loads
     * of the flags below to one. */
    _Atomic uint32_t letting_go;

    bool borrowed; /* it is the heap's spare */
    bool attached; /* guarded by the registry's lock */
    struct uk_local *next_of_heap, *next_of_thread;

    uk_tally destroys;
    uk_tally rounds, links_visited, collector_ns; /* the collector adds to these */
};

/* The local that this thread used last. Never NULL: at first it is one that belongs to no heap. */
extern UK_THREAD_LOCAL struct uk_local *uk_current;

/* A value that no other running thread has. */
static inline const void *uk_this_thread(void)
{
    return uk_thread_identity(&uk_current);
}

/* Relaxed: it changes only when the heap is freed, which the program orders after its use. */
UK_INLINE uk_heap *uk_local_heap(const struct uk_local *local)
{
    return uk_atomic_load(&local->heap, relaxed);
}

/* For `for (local = uk_first_local(heap); local; local = local->next_of_heap)`, with no lock. */
static inline struct uk_local *uk_first_local(uk_heap *heap)
{
    return uk_atomic_load(&heap->locals, seq_cst);
}

/* The sum over all threads of the uk_tally at `offset` in their locals. */
uint64_t uk_sum_locals(uk_heap *heap, size_t offset);

/* ---- local.c ---- */

/* Makes this thread's local for the heap current. It cannot fail: it borrows the spare if it must.
 */
struct uk_local *uk_attach(uk_heap *heap);
void uk_return_spare(struct uk_local *me);
/* This thread's local for the heap, or NULL if it has none. */
struct uk_local *uk_own_local(uk_heap *heap);

/* Inside the gate, with the registry locked: passes on all that `local` has, and frees it for
 * reuse. */
void uk_detach(struct uk_local *me, struct uk_local *local);
void uk_thread_ends(void);
/* With the registry locked, when no thread will call the library again. */
void uk_free_all_orphans(void);

bool uk_locals_start(uk_heap *heap);
void uk_locals_end(uk_heap *heap);

/* ---- gate.c ---- */

void uk_wait_at_gate(struct uk_local *me, uk_heap *heap);
void uk_leave_slowly(struct uk_local *me);

/* Returns false, and is outside again, if the gate is closed. */
UK_INLINE bool uk_step_in(struct uk_local *me, uk_heap *heap)
{
    uint32_t turn = atomic_load_explicit(&me->turn, memory_order_relaxed); /* only we write it */
    /* Dekker's pattern against uk_close_gate, whose barrier stands in for the fence if it can. */
    if (UK_LIKELY(heap->barrier))
        uk_atomic_store(&me->turn, turn + 1, release);
    else
        uk_atomic_store(&me->turn, turn + 1, seq_cst);
    atomic_signal_fence(memory_order_seq_cst);
    if (UK_LIKELY(!uk_atomic_load(&heap->closed, seq_cst)))
        return true;
    uk_atomic_store(&me->turn, turn + 2, release);
    return false;
}

UK_INLINE void uk_step_out(struct uk_local *me)
{
    uint32_t turn = atomic_load_explicit(&me->turn, memory_order_relaxed);
    uk_atomic_store(&me->turn, turn + 1, release); /* pairs with await_even in gate.c */
}

/* Nests within one heap. */
UK_INLINE struct uk_local *uk_enter(uk_heap *heap)
{
    struct uk_local *me = uk_current;
    if (UK_UNLIKELY(uk_local_heap(me) != heap))
        me = uk_attach(heap);
    if (me->depth++ == 0 && UK_UNLIKELY(!uk_step_in(me, heap)))
        uk_wait_at_gate(me, heap);
    return me;
}

/* The outermost one runs the destroy callbacks of what this thread buried. Do not use `me` after
 * it. */
UK_INLINE void uk_leave(struct uk_local *me)
{
    if (UK_UNLIKELY(me->graves || me->borrowed))
        uk_leave_slowly(me);
    else if (--me->depth == 0)
        uk_step_out(me);
}

/* From outside the gate: enters, and returns when no other thread is inside or in a window. */
struct uk_local *uk_enter_alone(uk_heap *heap);
void uk_leave_alone(struct uk_local *me);

/* The same without entering. `me` is this thread's local, or NULL if it has none. */
void uk_close_gate(uk_heap *heap, struct uk_local *me);
void uk_open_gate(uk_heap *heap);

/* From outside the gate: returns when each other thread has finished the call that it was in, with
 * that call's destroy callbacks. It holds nobody up. */
void uk_await_calls(uk_heap *heap);

/* ---- bury.c. All inside the gate. ---- */

void uk_free_later(struct uk_local *me, uk_object *object);

/* Counts the object as gone and frees its slot, or leaves that to uk_unlist. */
UK_INLINE void uk_free_object(struct uk_local *me, uk_object *object)
{
    uk_tally_add(&me->allocator.objects_freed, 1);
    uk_tally_add(&me->allocator.bytes_freed, uk_page_of(object)->stride);
    /* Pairs with uk_unlist, after which its thread is done with the slot. */
    if (UK_UNLIKELY(uk_atomic_load(&object->traits, acquire) & (UK_LISTED | UK_CHECKED)))
        uk_free_later(me, object);
    else
        uk_free_slot(&me->allocator, object);
}

/* The object's destroy callback runs when this thread leaves the gate. */
UK_INLINE void uk_add_grave(struct uk_local *me, uk_object *object)
{
    object->next = me->graves;
    me->graves = object;
}

/* Ends an object that has no links left and that nothing refers to. The caller holds no object
 * lock. Until the slot is free, try_retain may still be called on it and must go by `state` or the
 * traits. */
UK_INLINE void uk_bury(struct uk_local *me, uk_object *object)
{
    if (uk_kind_of(object)->destroy || UK_UNLIKELY(uk_has(object, UK_ANNEXED)))
        uk_add_grave(me, object);
    else
        uk_free_object(me, object);
}

/* A collector that must bury an object while a list still names it sets UK_LISTED first, and calls
 * this when it takes the entry off. Whichever of the two comes second frees the slot. */
void uk_unlist(struct uk_local *me, uk_object *object);

/* How many destroy callbacks, of any heap, this thread is in. */
extern UK_THREAD_LOCAL unsigned uk_destroy_depth;
/* Outside the gate. */
void uk_run_destroy(uk_object *object);

/* Runs the callbacks of this thread's graves, stepping out of the gate for each. */
void uk_work_through_graves(struct uk_local *me);

/* Inside the gate, for a thread that has graves and may not run callbacks. */
void uk_pass_on_graves(struct uk_local *me);
/* Outside the gate: works through the graves that were passed on. */
void uk_tend_stray_graves(uk_heap *heap);

/* In the child of a fork: takes over the graves of a thread that is gone. */
void uk_adopt_graves(struct uk_local *me, struct uk_local *lost);

static inline bool uk_is_burying(const struct uk_local *me)
{
    return atomic_load_explicit(&me->burying, memory_order_relaxed) % 2 != 0; /* only we write it */
}

/* Destroy callbacks that release roots can keep one call going without end. A collector that bounds
 * its pauses starts no more work in this call once this is true. */
static inline bool uk_call_is_spent(const struct uk_local *me)
{
    return me->buried > 1024;
}

#endif
