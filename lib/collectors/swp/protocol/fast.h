/* The program's calls, in the cases where nothing is noticed, held, repaired or freed. They are
 * inlined into the public calls, and find the thread's rights before they know the object's heap.
 * Each decides before it changes a count, so a call happens wholly in its window or wholly in
 * calls.c. */
#ifndef UK_SWP_FAST_H
#define UK_SWP_FAST_H

#include "collectors/swp/protocol/strength.h"
#include "memory/hazard.h"

enum access { NO_ACCESS, BY_WINDOW, BY_LOCK };

UK_INLINE struct swp_thread *swp_current(void)
{
    return (struct swp_thread *)uk_current; /* used as one only if its rights are direct */
}

/* The lock of a shared object is taken only if it is free. It may be a free slot's;
 * see hazard.h. */
UK_INLINE enum access try_access(struct uk_allocator *allocator, uk_object *object, uint32_t rights)
{
    uint8_t value = (uint8_t)uk_lock_value(object);
    if (UK_LIKELY(value == uk_direct_token(rights)))
        return BY_WINDOW;
    if (value != uk_direct_shared(rights) || allocator->locks_to_review == 0)
        return NO_ACCESS;
    allocator->locks_to_review--;
    return uk_atomic_cas(&object->lock, &value, UK_LOCKED) ? BY_LOCK : NO_ACCESS;
}

UK_INLINE void end_access(uk_object *object, enum access access, uint32_t rights)
{
    if (access == BY_LOCK)
        uk_unlock_object((struct uk_lock){object, uk_direct_shared(rights)});
}

UK_INLINE bool is_direct(uint32_t rights)
{
    return !(rights & UK_INDIRECT);
}

/* ---- Roots ---- */

UK_INLINE bool add_root_at_once(uk_object *object)
{
    bool done = !needs_notice(object) && !is_full(object, ROOTS);
    if (UK_LIKELY(done))
        change_count(object, ROOTS, 1);
    return done;
}

UK_INLINE bool drop_root_at_once(uk_object *object)
{
    bool done =
        count_of(object, ROOTS) > 1 || (has_strong_link(object) && !(object->state & OVERFLOWED));
    if (done)
        change_count(object, ROOTS, -1);
    return done;
}

UK_INLINE bool change_roots(struct uk_allocator *allocator, uk_object *object, uint32_t rights,
                            int amount)
{
    if (UK_UNLIKELY(uk_has(object, UK_PERMANENT)))
        return is_direct(rights);
    enum access access = try_access(allocator, object, rights);
    bool done =
        access != NO_ACCESS && (amount > 0 ? add_root_at_once(object) : drop_root_at_once(object));
    end_access(object, access, rights);
    return done;
}

/* `amount` is 1 or -1. */
UK_INLINE bool swp_try_roots(uk_object *object, int amount)
{
    struct uk_allocator *allocator = &uk_current->allocator;
    bool done = change_roots(allocator, object, uk_window_open(&allocator->bias), amount);
    uk_window_close(&allocator->bias);
    return done;
}

/* ---- Loads ---- */

UK_INLINE bool is_counted(uintptr_t bits)
{
    return bits != 0 && tag_of(bits) != UNCOUNTED;
}

/* A link is counted before it is written and until after it is overwritten, each time under its
 * target's lock. So if it is still there while we have that lock, the target is alive. The acquire
 * loads keep the second look behind the lock on ARM and POWER. */
UK_INLINE bool load_without_source(struct uk_allocator *allocator, const uk_link *link,
                                   uintptr_t bits, uint32_t rights)
{
    uk_object *target = uk_target(bits);
    bool done = false;
    uk_set_hazard(allocator, target);
    if (UK_LIKELY(uk_link_read(link) == bits)) {
        bool permanent = uk_has(target, UK_PERMANENT);
        enum access access = permanent ? NO_ACCESS : try_access(allocator, target, rights);
        done = access != NO_ACCESS && uk_link_read(link) == bits && add_root_at_once(target);
        end_access(target, access, rights);
    }
    uk_clear_hazard(allocator);
    return done;
}

UK_INLINE bool swp_try_load(uk_object *source, const uk_link *link, void **payload)
{
    struct uk_thread *me = uk_current;
    struct uk_allocator *allocator = &me->allocator;
    uint32_t rights = uk_window_open(&allocator->bias);
    uintptr_t bits = 0;
    bool done = false;
    /* A shared source's header is not even read, as stores keep taking it to other cores. */
    if (allocator->has_hazard && is_direct(rights) && uk_heap_of(source) == uk_thread_heap(me)) {
        bits = uk_link_read(link);
        done = !is_counted(bits) || load_without_source(allocator, link, bits, rights);
    } else if (uk_lock_value(source) == uk_direct_token(rights)) {
        bits = uk_link_read(link);
        done = !is_counted(bits) || change_roots(allocator, uk_target(bits), rights, 1);
    }
    uk_window_close(&allocator->bias);
    *payload = (void *)(bits & ~UK_TAG_MASK);
    return done;
}

/* ---- Stores ---- */

/* Private to this thread, and in no collection. */
UK_INLINE bool is_exclusive(const uk_object *object, uint32_t rights)
{
    return uk_lock_value(object) == uk_direct_token(rights) && !is_marked(object);
}

UK_INLINE bool can_drop_at_once(uintptr_t old, const uk_object *new_target, uint32_t rights)
{
    const uk_object *target = uk_target(old);
    return tag_of(old) < PHANTOM && target != new_target && is_exclusive(target, rights) &&
           !needs_refill(target, tag_of(old) & WHICH) &&
           stays_supported(target, one_plain(tag_of(old) & WHICH), 0);
}

/* Returns the new link, which is counted, or zero. */
UK_INLINE uintptr_t count_at_once(struct swp_thread *me, uk_object *source, uk_link *link,
                                  uk_object *target, uintptr_t old, bool give)
{
    if (UK_UNLIKELY(uk_has(target, UK_PERMANENT) || (give && needs_refill(target, ROOTS)) ||
                    (me->base.tenures && has_plain_link(target)) || !has_ranks(me, source)))
        return 0;

    bool strong = can_be_strong(me, source, target, (struct link_facts){link, give, old != 0});
    unsigned tag = tag_for(target, strong);
    if (UK_UNLIKELY(is_full(target, tag)) ||
        (!strong && (is_only_support(target, give) || is_strong(old))))
        return 0;
    if (!strong)
        remember_weak_link(me, source, link, target);
    change_count(target, tag, 1);
    change_count(target, ROOTS, -give);
    set_flags(source, LINKED);
    return uk_link_bits(target, tag);
}

UK_INLINE bool store_at_once(struct swp_thread *me, uk_object *source, uk_link *link, void *payload,
                             bool give, bool fills, uint32_t rights)
{
    uk_object *target = payload ? uk_object_of(payload) : NULL;
    if (!is_exclusive(source, rights))
        return false;
    uintptr_t old = uk_link_read(link);
    if ((fills && old != 0) || (target && !is_exclusive(target, rights)))
        return false;
    uintptr_t bits = 0;
    if ((old != 0 && !can_drop_at_once(old, target, rights)) ||
        (target && !(bits = count_at_once(me, source, link, target, old, give))))
        return false;
    uk_link_write(link, bits);
    if (old != 0)
        change_count(uk_target(old), tag_of(old) & WHICH, -1);
    return true;
}

/* With `fills`, only into an empty link, which takes far less code. */
UK_INLINE bool swp_try_store(uk_object *source, uk_link *link, void *payload, bool give, bool fills)
{
    struct swp_thread *me = swp_current();
    struct uk_bias *bias = &me->base.allocator.bias;
    bool done = store_at_once(me, source, link, payload, give, fills, uk_window_open(bias));
    uk_window_close(bias);
    return done;
}

#endif
