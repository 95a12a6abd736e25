/* Weak references, read sections and kept cycles: the ways to an object that no root may lead
 * to. */
#include <string.h>

#include "calls.h"
#include "paths.h"
#include "report.h"
#include "scheduler.h"

static struct weak {
    uk_weak *reference;
    node object, holder;
    bool watches, cleared, called;
    bool late; /* made after the object was finalized, and so revived */
} weaks[MOST_WEAK];

static _Thread_local unsigned read_depth;

void upgrades_begin(void)
{
    memset(weaks, 0, sizeof weaks);
}

static void expect_dead(node object, const char *sign)
{
    REQUIRE(oracle_was_unreachable(object), "oracle/upgrade",
            "%s for object %u, which has always been reachable", sign, object);
}

static void on_death(void *holder, void *context)
{
    struct weak *weak = context;
    TRACE(CALLS, "death of %u", weak->object);
    REQUIRE(!weak->called, "oracle/once", "a death callback runs twice");
    REQUIRE(oracle_find(holder) == weak->holder, "oracle/callback", "one has the wrong holder");
    set outer = oracle_callback_begins(weak->holder);
    expect_dead(weak->object, "a death callback runs");
    weak->called = weak->cleared = true;
    fiber_step();
    oracle_callback_ends(outer);
}

void call_weak_new(unsigned slot, node object, bool watch, node holder)
{
    struct weak *weak = &weaks[slot];
    if (weak->object != NONE || object == NONE)
        return;
    *weak = (struct weak){.object = object, .holder = holder, .watches = watch};
    struct call call = {.name = "uk_weak_new", .target = object};
    oracle_enter(&call);
    void *payload = oracle_payload(object);
    weak->reference = watch ? uk_weak_watch(payload, oracle_payload(holder), on_death, weak)
                            : uk_weak_new(payload);
    if (!weak->reference)
        expect_refusal(call.name);
    oracle_leave(&call);
    weak->late = oracle_was_unreachable(object);
}

node call_weak_get(unsigned slot)
{
    struct weak *weak = &weaks[slot];
    if (!weak->reference)
        return NONE;
    bool cleared = weak->cleared || (!weak->late && oracle_is_finalized(weak->object));
    struct call call = {.name = "uk_weak_get", .target = cleared ? NONE : weak->object};
    oracle_enter(&call);
    const void *payload = uk_weak_get(weak->reference);
    oracle_leave(&call);
    if (!payload) {
        expect_dead(weak->object, "uk_weak_get fails");
        paths_note(PATH_REFUSED_UPGRADE);
        weak->cleared = true;
        return NONE;
    }
    REQUIRE(!cleared && oracle_find(payload) == weak->object, "oracle/upgrade",
            "a weak reference to object %u works after it was cleared", weak->object);
    oracle_gain_root(weak->object);
    return weak->object;
}

void call_weak_free(unsigned slot)
{
    uk_weak *reference = weaks[slot].reference;
    weaks[slot].reference = NULL;
    uk_weak_free(reference);
}

void expect_death_callbacks(void)
{
    for (const struct weak *weak = weaks; weak < weaks + MOST_WEAK; weak++) {
        bool due = weak->reference && weak->watches && !has(oracle_survivors(), weak->object) &&
                   (weak->holder == NONE || !oracle_was_unreachable(weak->holder));
        REQUIRE(weak->called || !due, "oracle/once", "the death callback of object %u never runs",
                weak->object);
    }
}

void call_read_begin(void)
{
    uk_read_begin(the_heap());
    read_depth++;
}

void call_read_end(void)
{
    if (--read_depth == 0)
        oracle_peek(NONE);
    uk_read_end(the_heap());
}

bool is_reading(void)
{
    return read_depth != 0;
}

node call_peek(struct place place)
{
    node target = oracle_target(place); /* the oracle has just compared it with uk_peek */
    if (target == NONE || !(oracle_type(target)->flags & UK_PEEKABLE))
        return NONE;
    oracle_peek(target);
    return target;
}

node call_try_retain(node object)
{
    if (object == NONE)
        return NONE;
    struct call call = {.name = "uk_try_retain", .target = object};
    oracle_enter(&call);
    const void *payload = uk_try_retain(oracle_payload(object));
    oracle_leave(&call);
    if (!payload) {
        expect_dead(object, "uk_try_retain fails");
        paths_note(PATH_REFUSED_UPGRADE);
        return NONE;
    }
    oracle_gain_root(object);
    return object;
}

node call_take_kept(void)
{
    struct call call = {.name = "uk_take_kept"};
    oracle_enter(&call);
    const void *payload = uk_take_kept(the_heap());
    oracle_leave(&call);
    node object = oracle_find(payload);
    if (object == NONE)
        return NONE;
    expect_dead(object, "uk_take_kept succeeds");
    REQUIRE(oracle_type(object)->flags & UK_KEEP_CYCLES && !oracle_is_finalized(object),
            "oracle/upgrade", "object %u has no reason to be kept", object);
    oracle_gain_root(object);
    paths_note(PATH_KEPT);
    return object;
}
