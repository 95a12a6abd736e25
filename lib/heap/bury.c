/* Destroy callbacks, and the last steps of an object's life. */
#include "heap/check.h"
#include "heap/reaper.h"

static void free_buried(struct uk_local *me, uk_object *object)
{
    if (uk_has(object, UK_CHECKED))
        uk_quarantine(me, object);
    else
        uk_free_slot(&me->allocator, object);
}

void uk_free_later(struct uk_local *me, uk_object *object)
{
    /* Before the slot is left to another thread. Only the header stays in use. */
    if (me->allocator.described)
        uk_describe_unusable(uk_payload(object), uk_slot_room(uk_page_of(object)));
    if (!(uk_set_traits(object, UK_BURIED) & UK_LISTED))
        free_buried(me, object);
}

void uk_unlist(struct uk_local *me, uk_object *object)
{
    if (uk_clear_traits(object, UK_LISTED) & UK_BURIED)
        free_buried(me, object);
}

UK_THREAD_LOCAL unsigned uk_destroy_depth;

void uk_run_destroy(uk_object *object)
{
    uk_destroy_depth++;
    uk_kind_of(object)->destroy(uk_payload(object));
    uk_destroy_depth--;
}

static void call_destroy(struct uk_local *me, uk_object *object)
{
    uk_heap *heap = uk_local_heap(me);
    me->in_destroy = object;
    me->depth = 0;
    uk_step_out(me);
    uk_run_destroy(object);
    uk_enter(heap);
    me->in_destroy = NULL;
    me->buried++;
    uk_tally_add(&me->destroys, 1);
}

/* A callback that releases roots only adds to the graves, so there is no recursion. */
void uk_work_through_graves(struct uk_local *me)
{
    uint32_t burying = atomic_load_explicit(&me->burying, memory_order_relaxed);
    /* Both stores pair with uk_await_calls. */
    uk_atomic_store(&me->burying, burying + 1, release);
    int cancel = uk_os_forbid_cancel();
    while (me->graves) {
        uk_object *object = me->graves;
        me->graves = object->next;
        if (uk_has(object, UK_ANNEXED))
            uk_drop_annex(me, object);
        if (uk_kind_of(object)->destroy)
            call_destroy(me, object);
        uk_free_object(me, object);
    }
    uk_os_allow_cancel(cancel);
    me->buried = 0;
    uk_atomic_store(&me->burying, burying + 2, release);
}

static void add_graves(struct uk_local *me, uk_object *graves)
{
    for (uk_object *next; graves; graves = next) {
        next = graves->next;
        uk_add_grave(me, graves);
    }
}

void uk_pass_on_graves(struct uk_local *me)
{
    uk_heap *heap = uk_local_heap(me);
    uk_object *graves = me->graves;
    me->graves = NULL;
    uk_object *last = graves;
    while (last->next)
        last = last->next;
    uk_object *others = uk_atomic_load(&heap->stray_graves, seq_cst);
    do
        last->next = others;
    while (!uk_atomic_cas(&heap->stray_graves, &others, graves));
    uk_pool_wake(heap);
}

void uk_tend_stray_graves(uk_heap *heap)
{
    if (!uk_atomic_load(&heap->stray_graves, seq_cst))
        return;
    struct uk_local *me = uk_enter(heap);
    add_graves(me, uk_atomic_swap(&heap->stray_graves, NULL));
    uk_leave(me);
}

void uk_adopt_graves(struct uk_local *me, struct uk_local *lost)
{
    if (lost->in_destroy) /* its callback has begun, and must not run twice */
        uk_free_object(me, lost->in_destroy);
    add_graves(me, lost->graves);
    lost->graves = NULL;
    lost->in_destroy = NULL;
    lost->buried = lost->depth = 0;
    uk_atomic_store(&lost->burying, 0, seq_cst);
    uk_atomic_store(&lost->turn, 0, seq_cst);
}
