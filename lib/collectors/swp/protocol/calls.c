/* What the program's calls do: first under locks, then the same steps in a window. */
#include "collectors/swp/protocol/counts.h"

static struct swp_thread *enter(const uk_object *object)
{
    return swp_enter(uk_heap_of(object));
}

/* A call that dropped a reference does a bounded amount of the work that follows from it. */
UK_INLINE void finish(struct swp_thread *me)
{
    if (me->dying.length != 0)
        uk_swp_cascade(me, uk_call_is_spent(&me->base) ? 0 : SWP_STEP_UNITS);
    if (UK_UNLIKELY(me->batch_ready) && !uk_call_is_spent(&me->base))
        uk_swp_run_batch(me);
    uk_leave(&me->base);
}

/* For an object that the program can reach. */
UK_INLINE void notice_live(struct swp_thread *me, uk_object *object)
{
    bool alive = notice(me, object);
    UK_ASSERT("dead-unreachable", alive && !(object->state & DYING));
}

/* ---- Roots, under locks ---- */

static UK_NOINLINE void *retain_locked(uk_object *object)
{
    struct swp_thread *me = enter(object);
    lock(me, object);
    notice_live(me, object);
    add_root(object);
    uk_unlock_object(object);
    uk_leave(&me->base);
    return uk_payload(object);
}

static UK_NOINLINE void release_locked(uk_object *object)
{
    struct swp_thread *me = enter(object);
    lock(me, object);
    drop_root(object);
    settle(me, object, false);
    uk_unlock_object(object);
    finish(me);
}

void *uk_swp_try_retain(void *payload)
{
    uk_object *object = uk_object_of(payload);
    if (uk_has(object, UK_PERMANENT))
        return payload;
    struct swp_thread *me = enter(object);
    lock(me, object);
    bool alive = !(object->state & DYING) && !uk_has(object, UK_CONDEMNED) && notice(me, object);
    if (alive)
        add_root(object);
    uk_unlock_object(object);
    uk_leave(&me->base);
    return alive ? payload : NULL;
}

/* The added root is never dropped. Links that were counted before stay counted until they go. */
void uk_swp_make_permanent(void *payload)
{
    uk_object *object = uk_object_of(payload);
    struct swp_thread *me = enter(object);
    lock(me, object);
    notice_live(me, object);
    add_root(object);
    uk_set_traits(object, UK_PERMANENT);
    uk_unlock_object(object);
    uk_leave(&me->base);
}

/* ---- Links, under locks ---- */

/* The source's lock keeps the link, and so its target, in place until the target has the root. */
static UK_NOINLINE void *load_locked(uk_object *source, const uk_link *link)
{
    struct swp_thread *me = enter(source);
    uintptr_t bits = 0;
    lock(me, source);
    while ((bits = uk_link_read(link)) != 0 && !uk_has(uk_target(bits), UK_PERMANENT)) {
        uk_object *target = uk_target(bits);
        if (lock_second(me, source, target)) {
            notice_live(me, target);
            add_root(target);
            uk_unlock_second(source, target);
            break;
        }
    }
    uk_unlock_object(source);
    uk_leave(&me->base);
    return bits ? uk_payload(uk_target(bits)) : NULL;
}

/* A store proves that its source is alive, and takes the link away from any collection.
 * Returns false if the store must start again. */
static bool reclaim_link(struct swp_thread *me, uk_object *source, uk_link *link, uintptr_t old)
{
    if ((source->state & (PHANTOMIZED | HELD)) == PHANTOMIZED) {
        notice_live(me, source);
        uk_swp_hold(me, source);
    }
    if (!is_phantomized_link(old))
        return true;
    uk_object *target = uk_target(old);
    if (lock_second(me, source, target)) {
        notice_live(me, target);
        uk_swp_rebuild_link(me, source, link);
        uk_unlock_second(source, target);
    }
    return false;
}

/* With the source locked. Returns false if the store must start again. */
UK_INLINE bool write_link(struct swp_thread *me, uk_object *source, uk_link *link, void *payload,
                          bool give)
{
    if (!payload || uk_has(uk_object_of(payload), UK_PERMANENT)) {
        uk_link_write(link, payload ? (uintptr_t)payload | UNCOUNTED : 0);
        return true;
    }
    uk_object *target = uk_object_of(payload);
    if (!lock_second(me, source, target))
        return false;
    notice_live(me, target);
    if (earns_tenure(uk_heap_of(target), target))
        uk_set_traits(target, UK_TENURED);
    uk_link_write(link, count_new_link(me, source, target));
    if (give) {
        drop_root(target);
        settle(me, target, false);
    }
    uk_unlock_second(source, target);
    return true;
}

/* Stores unless `expected` is given and the link points elsewhere. */
static UK_NOINLINE bool store_locked(uk_object *source, uk_link *link, void *target, bool give,
                                     void *const *expected)
{
    struct swp_thread *me = enter(source);
    uintptr_t old = 0;
    bool stored = false;
    lock(me, source);
    while (!stored) {
        old = uk_link_read(link);
        if (expected && (old & ~UK_TAG_MASK) != (uintptr_t)*expected)
            break;
        stored = (UK_LIKELY(!is_marked(source)) || reclaim_link(me, source, link, old)) &&
                 write_link(me, source, link, target, give);
    }
    uk_unlock_object(source);
    if (stored && is_plain(old))
        drop_link(me, old);
    finish(me);
    return stored;
}

bool uk_swp_compare_store(void *owner, uk_link *link, void *expected, void *target)
{
    return store_locked(uk_object_of(owner), link, target, false, &expected);
}

/* ---- Fast paths: the cases in which nothing is noticed, held or freed. Each decides before it
 * writes, so a call happens wholly in its window or wholly under locks. ---- */

/* Private to this thread, and in no collection. */
UK_INLINE bool is_exclusive(const uk_object *object, uintptr_t token)
{
    return uk_is_private(object, token) && !is_marked(object);
}

UK_INLINE bool retain_privately(uk_object *object, uintptr_t token)
{
    if (!is_exclusive(object, token) || object->roots == UK_MOST_ROOTS)
        return false;
    object->roots++;
    return true;
}

void *uk_swp_retain(void *payload)
{
    uk_object *object = uk_object_of(payload);
    if (uk_has(object, UK_PERMANENT))
        return payload;
    struct uk_bias *bias = &uk_current->allocator.bias;
    bool done = retain_privately(object, uk_window_open(bias));
    uk_window_close(bias);
    return UK_LIKELY(done) ? payload : retain_locked(object);
}

void uk_swp_release(void *payload)
{
    uk_object *object = uk_object_of(payload);
    if (uk_has(object, UK_PERMANENT))
        return;
    struct uk_bias *bias = &uk_current->allocator.bias;
    bool done = uk_is_private(object, uk_window_open(bias)) &&
                (object->roots > 1 || has_strong_link(object));
    if (done)
        drop_root(object);
    uk_window_close(bias);
    if (!done)
        release_locked(object);
}

void *uk_swp_load(void *owner, const uk_link *link)
{
    uk_object *source = uk_object_of(owner);
    struct uk_bias *bias = &uk_current->allocator.bias;
    uintptr_t token = uk_window_open(bias);
    uintptr_t bits = uk_link_read(link);
    /* An empty link, or one to a permanent object, needs no lock whoever's the source is. */
    bool done = bits == 0 || tag_of(bits) == UNCOUNTED ||
                (uk_is_private(source, token) && retain_privately(uk_target(bits), token));
    uk_window_close(bias);
    return UK_LIKELY(done) ? (void *)(bits & ~UK_TAG_MASK) : load_locked(source, link);
}

UK_INLINE bool can_drop_privately(uintptr_t old, uintptr_t token, const void *new_payload)
{
    uk_object *target = uk_target(old);
    return is_plain(old) && uk_payload(target) != new_payload && is_exclusive(target, token) &&
           !(target->state & OVERFLOWED) &&
           stays_supported(target, target->word - one_count(tag_of(old)));
}

UK_INLINE bool store_privately(uk_object *source, uk_link *link, void *payload, bool give,
                               uintptr_t token)
{
    if (!is_exclusive(source, token))
        return false;
    uintptr_t old = uk_link_read(link);
    if (old != 0 && !can_drop_privately(old, token, payload))
        return false;
    uintptr_t bits = 0;
    if (payload) {
        uk_object *target = uk_object_of(payload);
        if (!is_exclusive(target, token) || uk_has(target, UK_PERMANENT) ||
            earns_tenure(uk_heap_of(source), target))
            return false;
        unsigned tag = tag_for_new_link(source, target);
        bool unsupported =
            (tag != strong_tag(target)) & (target->roots == 1) & !(target->state & HELD);
        if (count_of(target, tag) == MOST_COUNT || (give && unsupported))
            return false;
        target->word += one_count(tag);
        target->roots -= give;
        set_flags(source, LINKED);
        bits = uk_link_bits(target, tag);
    }
    uk_link_write(link, bits);
    if (old != 0)
        uk_target(old)->word -= one_count(tag_of(old));
    return true;
}

static UK_NOINLINE void store_any(uk_object *source, uk_link *link, void *target, bool give)
{
    struct uk_bias *bias = &uk_current->allocator.bias;
    bool done = store_privately(source, link, target, give, uk_window_open(bias));
    uk_window_close(bias);
    if (!done)
        store_locked(source, link, target, give, NULL);
}

/* The commonest case of store_privately: an empty link gets an object that only roots have held. */
UK_INLINE bool store_first_link(uk_object *source, uk_link *link, uk_object *target, bool give,
                                uintptr_t token)
{
    if (!is_exclusive(source, token) || uk_link_read(link) != 0 || !uk_is_private(target, token) ||
        target->word != 0 || (target->state & WHICH) || source == target ||
        uk_has(target, UK_PERMANENT))
        return false;
    if ((target->state & LINKED) && has_strong_link(source))
        return false;
    target->word = one_count(0);
    target->roots -= give;
    set_flags(source, LINKED);
    uk_link_write(link, uk_link_bits(target, 0));
    return true;
}

UK_INLINE void store(void *owner, uk_link *link, void *target, bool give)
{
    struct uk_bias *bias = &uk_current->allocator.bias;
    uintptr_t token = uk_window_open(bias);
    bool done =
        target && store_first_link(uk_object_of(owner), link, uk_object_of(target), give, token);
    uk_window_close(bias);
    if (UK_UNLIKELY(!done))
        store_any(uk_object_of(owner), link, target, give);
}

void uk_swp_store(void *owner, uk_link *link, void *target)
{
    store(owner, link, target, false);
}

void uk_swp_give(void *owner, uk_link *link, void *target)
{
    store(owner, link, target, true);
}
