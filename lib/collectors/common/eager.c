/* The program's calls with eager counts: first under locks, then the same steps in a window. */
#include "collectors/common/sequential.h"

typedef struct uk_sequential_thread thread;

static thread *enter(const uk_object *object)
{
    return (thread *)uk_enter_to_lock(uk_heap_of(object));
}

UK_INLINE void leave(thread *me)
{
    uk_end_locking(&me->base.allocator);
    if (UK_UNLIKELY(me->suspects.candidates.length + me->suspects.finalizable.length >
                    me->unannounced))
        uk_announce_and_leave(me);
    else
        uk_leave(&me->base);
}

UK_INLINE struct uk_lock lock(thread *me, uk_object *object)
{
    return uk_lock_object(&me->base.allocator, object);
}

/* Returns whether the caller must release the target. */
static inline bool drop_link(struct uk_thread *me, uk_object *target)
{
    struct uk_lock locked = lock((thread *)me, target);
    uncount_link(target);
    bool dead = settle(me, &((thread *)me)->suspects, target);
    uk_unlock_object(locked);
    return dead;
}

static void release(thread *me, uk_object *object)
{
    release_dead(&me->base, object, drop_link);
}

/* ---- Under locks ---- */

static UK_NOINLINE void retain_locked(uk_object *object)
{
    thread *me = enter(object);
    struct uk_lock locked = lock(me, object);
    UK_ASSERT("dead-unreachable", !(object->state & DEAD));
    gain_root(object);
    uk_unlock_object(locked);
    uk_end_locking(&me->base.allocator);
    uk_leave(&me->base);
}

static UK_NOINLINE void release_locked(uk_object *object)
{
    thread *me = enter(object);
    struct uk_lock locked = lock(me, object);
    uncount_root(object);
    bool dead = settle(&me->base, &me->suspects, object);
    uk_unlock_object(locked);
    if (dead)
        release(me, object);
    leave(me);
}

void *uk_eager_try_retain(void *payload)
{
    uk_object *object = uk_object_of(payload);
    if (uk_has(object, UK_PERMANENT))
        return payload;
    thread *me = enter(object);
    struct uk_lock locked = lock(me, object);
    bool alive = can_upgrade(object);
    if (alive)
        gain_root(object);
    uk_unlock_object(locked);
    uk_end_locking(&me->base.allocator);
    uk_leave(&me->base);
    return alive ? payload : NULL;
}

/* The added root is never dropped, so calls that have yet to see the trait cannot free it. The gate
 * keeps the trait from changing in the middle of a round. */
void uk_eager_make_permanent(void *payload)
{
    uk_object *object = uk_object_of(payload);
    struct uk_thread *me = uk_enter(uk_heap_of(object));
    retain_locked(object);
    uk_set_traits(object, UK_PERMANENT);
    uk_leave(me);
}

/* The source's lock keeps the link, and so its target, in place until the target has the root. */
static UK_NOINLINE void *load_locked(uk_object *source, const uk_link *link)
{
    thread *me = enter(source);
    void *payload = NULL;
    struct uk_lock first = lock(me, source);
    struct uk_lock second = {.after = UK_LOCKED};
    for (uk_object *target; (target = counted(payload = (void *)uk_link_read(link)));) {
        if (uk_lock_second(&me->base.allocator, &first, target, &second)) {
            gain_root(target);
            uk_unlock_object(second);
            break;
        }
    }
    uk_unlock_object(first);
    uk_end_locking(&me->base.allocator);
    uk_leave(&me->base);
    return payload;
}

/* A root that is given to a source with a root of its own leaves no garbage behind. */
UK_INLINE void count_store(thread *me, const uk_object *source, uk_object *target, bool give)
{
    gain_link(uk_thread_heap(&me->base), target);
    if (!give)
        return;
    uncount_root(target);
    if (source->roots == 0)
        possible_root(&me->base, &me->suspects, target);
}

/* Stores unless `expected` is given and the link points elsewhere. */
static UK_NOINLINE bool store_locked(uk_object *source, uk_link *link, void *payload, bool give,
                                     void *const *expected)
{
    thread *me = enter(source);
    uk_object *target = counted(payload);
    struct uk_lock first = lock(me, source);
    struct uk_lock second = {.after = UK_LOCKED};
    while (target && !uk_lock_second(&me->base.allocator, &first, target, &second))
        continue;
    void *old = (void *)uk_link_read(link);
    bool stored = !expected || old == *expected;
    if (stored && target)
        count_store(me, source, target, give);
    if (stored)
        uk_link_write(link, (uintptr_t)payload);
    uk_unlock_object(second);
    uk_unlock_object(first);
    uk_object *dropped = stored ? counted(old) : NULL;
    if (dropped && drop_link(&me->base, dropped))
        release(me, dropped);
    leave(me);
    return stored;
}

bool uk_eager_compare_store(void *owner, uk_link *link, void *expected, void *target)
{
    return store_locked(uk_object_of(owner), link, target, false, &expected);
}

/* ---- Fast paths, for private objects when nothing dies. Each decides before it writes, so a call
 * happens wholly in its window or wholly under locks. ---- */

/* Whether a call may add its two candidates without announcing them. */
UK_INLINE bool has_room(const thread *me)
{
    return me->suspects.candidates.length + 2 <= me->unannounced;
}

/* Whether a private object can lose one reference in a window. */
UK_INLINE bool can_lose(const thread *me, const uk_object *object, uint32_t roots_left)
{
    return roots_left != 0 || (object->roots + links_to(object) > 1 && has_room(me));
}

void *uk_eager_retain(void *payload)
{
    uk_object *object = counted(payload);
    if (!object)
        return payload;
    struct uk_bias *bias = &uk_current->allocator.bias;
    bool done = uk_is_private(object, uk_window_open(bias));
    if (done)
        gain_root(object);
    uk_window_close(bias);
    if (UK_UNLIKELY(!done))
        retain_locked(object);
    return payload;
}

void uk_eager_release(void *payload)
{
    uk_object *object = counted(payload);
    if (!object)
        return;
    struct uk_thread *base = uk_current;
    bool done = uk_is_private(object, uk_window_open(&base->allocator.bias)) &&
                object->roots != 0 && can_lose((thread *)base, object, object->roots - 1);
    if (done && --object->roots == 0)
        possible_root(base, &((thread *)base)->suspects, object);
    uk_window_close(&base->allocator.bias);
    if (!done)
        release_locked(object);
}

void *uk_eager_load(void *owner, const uk_link *link)
{
    uk_object *source = uk_object_of(owner);
    struct uk_bias *bias = &uk_current->allocator.bias;
    uint32_t rights = uk_window_open(bias);
    void *payload = (void *)uk_link_read(link);
    bool done = !payload;
    if (payload && uk_is_private(source, rights)) {
        uk_object *target = counted(payload);
        done = !target || uk_is_private(target, rights);
        if (done && target)
            gain_root(target);
    }
    uk_window_close(bias);
    return UK_LIKELY(done) ? payload : load_locked(source, link);
}

UK_INLINE bool store_private(thread *me, uk_object *source, uk_link *link, void *payload, bool give,
                             uint32_t rights)
{
    uk_object *target = counted(payload);
    if (target && (!uk_is_private(target, rights) ||
                   (give && (source->roots == 0 || source == target) && !has_room(me))))
        return false;
    uk_object *old = counted((void *)uk_link_read(link));
    if (old && (old == target || !uk_is_private(old, rights) || !can_lose(me, old, old->roots)))
        return false;
    if (target)
        count_store(me, source, target, give);
    uk_link_write(link, (uintptr_t)payload);
    if (old) {
        uncount_link(old);
        possible_root(&me->base, &me->suspects, old);
    }
    return true;
}

UK_INLINE void store(void *owner, uk_link *link, void *target, bool give)
{
    uk_object *source = uk_object_of(owner);
    struct uk_thread *base = uk_current;
    uint32_t rights = uk_window_open(&base->allocator.bias);
    bool done = uk_is_private(source, rights) &&
                store_private((thread *)base, source, link, target, give, rights);
    uk_window_close(&base->allocator.bias);
    if (UK_UNLIKELY(!done))
        store_locked(source, link, target, give, NULL);
}

void uk_eager_store(void *owner, uk_link *link, void *target)
{
    store(owner, link, target, false);
}

void uk_eager_give(void *owner, uk_link *link, void *target)
{
    store(owner, link, target, true);
}
