/* One round of cycle collection: where its candidates come from, how far it looks, and what becomes
 * of the dead. Whoever runs it has all counts and colours to itself.
 *
 * The dead stay intact, with their links subtracted, until the round ends. Only then is it known
 * whether one of them needs finalization, and so whether they are all destroyed or all go into the
 * finalization queue. */
#ifndef UK_COLLECTORS_COMMON_ROUND_H
#define UK_COLLECTORS_COMMON_ROUND_H

#include "collectors/common/walk.h"

/* How many entries of a list ahead memory is asked for. */
enum { UK_LOOKAHEAD = UK_MIN(12, UK_CHUNK_ENTRIES / 2) };

/* What a heap keeps from one round to the next. */
struct uk_agenda {
    struct uk_suspects suspects;
    struct uk_list tenured; /* candidates for the next thorough round */
};

struct uk_round {
    struct uk_thread *me;
    struct uk_agenda *agenda;
    bool thorough;        /* it enters tenured and acyclic objects, and must leave no garbage */
    bool finalizable;     /* one of the dead does */
    struct uk_list roots; /* its candidates; the oldest is on top */
    struct uk_list dead;
    uint64_t visited; /* links */
    /* In objects plus their link slots. The difference is work that found nothing. */
    uint64_t traced, reclaimed;
};

UK_INLINE void push(struct uk_round *round, struct uk_list *list, uk_object *object)
{
    uk_push(&round->me->cache, list, object);
}

UK_INLINE void put_off(struct uk_round *round, struct uk_stack *stack, uk_object *object)
{
    stack_entry(round->me, stack, (uintptr_t)object);
}

UK_INLINE uk_object *take_up(struct uk_round *round, struct uk_stack *stack)
{
    return uk_entry_object(unstack_entry(round->me, stack));
}

/* Also asks memory for an object that will be popped soon. */
UK_INLINE uk_object *pop(struct uk_round *round, struct uk_list *list)
{
    if (list->length != 0 && list->top->count > UK_LOOKAHEAD)
        __builtin_prefetch(uk_entry_object(list->top->entries[list->top->count - UK_LOOKAHEAD]), 1);
    return uk_pop(&round->me->cache, list);
}

/* Whether a traversal goes on into the object. One that is tenured is remembered instead, since a
 * dead cycle through it may have no other candidate. Ask once: uk_tenure may run at any time. */
UK_INLINE bool enters(struct uk_round *round, uk_object *object)
{
    if (object->roots != 0)
        return false;
    if (round->thorough)
        return true;
    if (is_acyclic(object))
        return false;
    if (UK_LIKELY(!uk_has(object, UK_TENURED)))
        return true;
    paint(object, PURPLE);
    buffer(round->me, &round->agenda->tenured, object);
    return false;
}

/* Whether a traversal begins at an object taken off the roots. If not, it may stay a candidate only
 * because it is tenured. An upgrade or uk_unspill_roots may have given it a root. */
UK_INLINE bool begins_at(struct uk_round *round, uk_object *object)
{
    if (is_candidate(object) && object->roots != 0)
        paint(object, BLACK);
    return is_candidate(object) && enters(round, object);
}

/* Both begin a walk of the object's links: its first in this round, and its last. */

UK_INLINE struct uk_walk trace(struct uk_round *round, const uk_object *object)
{
    struct uk_walk walk = walk_links(object);
    round->traced += 1 + walk.end;
    return walk;
}

/* The object must be DEAD. The caller sees to it that its links are subtracted. */
UK_INLINE struct uk_walk reclaim(struct uk_round *round, uk_object *object)
{
    struct uk_walk walk = walk_links(object);
    round->reclaimed += 1 + walk.end;
    round->finalizable |= uk_has(object, UK_FINALIZABLE);
    push(round, &round->dead, object);
    return walk;
}

/* Empties a list of BUFFERED objects, and adds those that are still candidates to the roots. */
void uk_take_candidates(struct uk_round *round, struct uk_list *list);

/* Adds an unreferenced object to the dead, with all that only it referred to. */
void uk_condemn(struct uk_round *round, uk_object *object);

/* The same for each object of a list, which it empties. */
void uk_condemn_finalizable(struct uk_round *round, struct uk_list *finalizable);

/* If one of the dead needs finalization, makes them all ordinary objects again, for
 * uk_queue_finalization. */
void uk_ready_for_finalization(struct uk_round *round);

/* Queues the dead for finalization, if they are ready for that, or else disposes of them. */
void uk_end_round(struct uk_round *round);

#endif
