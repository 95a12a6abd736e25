/* References between three ranks to one object of rank 0: the rules of lib/remote/rules.c. Each
 * step is one critical section of a site. docs/mpi.md states the invariants.
 *
 * Tokens arrive in any order. The action queue releases its actions in any order and merges DECs at
 * will, which covers both the FIFO and the sorted queue. A rank has up to one live and one dying
 * proxy.
 *
 *   EXPORTS        how many tokens the programs make
 *   INDIRECT       indirect reference counting in place of rerooting
 *   NO_COLLAPSE    the paper's protocol: an INC_DEC is sent even if its proxy has died
 *   EXPECT_FLAT    asks `flat` of indirect counting, which does not have it
 *
 * Planted faults:
 *   UNORDERED      channels do not keep order
 *   OVERTAKE       with NO_COLLAPSE, the queue lets a DEC pass an INC_DEC
 *   TRUST_DYING    a token that finds a dying proxy is treated as a duplicate
 *   FORGET_DYING   a new proxy overwrites the entry of the dying one
 *   LOCAL_CANCEL   the sender of a token counts down by itself, though a copy may be imported
 *   KEEP_ROOT      the send table keeps its root on a proxy when the count reaches zero */
#include "require.pml"

#ifndef EXPORTS
#define EXPORTS 3
#endif
#define OWNER 0
#define PAIR(from, to) (3 * (from) + (to))

hidden byte owner_keeps, no_underflow, exact_counts, flat;

mtype = { DEC, INC_DEC };
chan net[9] = [2 * EXPORTS] of { mtype, byte };

typedef Entry {
    bool exists;
    bool inc_dec; /* is still queued */
    byte parent   /* has the count, or will once the INC_DEC has left */
};

bool holds[3] = { 1, 0, 0 }; /* the program has a root or a link */
byte sent[3];                /* the send table's count */
Entry live[3], dying[3];     /* the receive table */
byte tokens[9];              /* on their way */
byte decs[9];                /* queued */
byte orphans[3];             /* queued INC_DECs of dead proxies; only with NO_COLLAPSE */
bool stuck[3];               /* only with KEEP_ROOT */
byte exports, in_transit, unhandled;

/* With three ranks, the sender of a token that needs rerooting can only be the third. */
#define THIRD(rank) (3 - (rank))
#define PROXIES (live[1].exists + live[2].exists + dying[1].exists + dying[2].exists)
#define COUNTS (sent[0] + sent[1] + sent[2])

inline queue_dec(from, to)
{
    decs[PAIR(from, to)]++;
    unhandled++
}

inline count_down(amount)
{
    require(no_underflow, sent[me] >= amount);
    sent[me] = sent[me] - amount;
#ifdef KEEP_ROOT
    stuck[me] = true;
#endif
    require(owner_keeps, sent[OWNER] > 0 || (in_transit == 0 && !holds[1] && !holds[2] &&
                                             !live[1].exists && !live[2].exists))
}

inline check_when_quiet()
{
    if
    :: in_transit == 0 && unhandled == 0 ->
        require(exact_counts, COUNTS == PROXIES);
#if !defined(INDIRECT) || defined(EXPECT_FLAT)
        require(flat, sent[1] == 0 && sent[2] == 0)
#endif
    :: else
    fi
}

inline clear(entry)
{
    entry.exists = false;
    entry.inc_dec = false;
    entry.parent = 0
}

/* Rules R1 and R2. */
inline receive_first(from)
{
#ifdef FORGET_DYING
    clear(dying[me]);
#endif
    live[me].exists = true;
    live[me].parent = from;
#ifndef INDIRECT
    live[me].inc_dec = (from != OWNER);
    unhandled = unhandled + live[me].inc_dec
#endif
}

#ifdef TRUST_DYING
#define PRESENT (me == OWNER || live[me].exists || dying[me].exists)
#else
#define PRESENT (me == OWNER || live[me].exists)
#endif

/* Rule GC. */
inline collect()
{
    if
    :: dying[me].inc_dec ->
#ifdef NO_COLLAPSE
        orphans[me]++;
        dying[me].parent = OWNER
#else
        unhandled--
#endif
    :: else
    fi;
    queue_dec(me, dying[me].parent);
    clear(dying[me])
}

inline send_inc_dec(entry)
{
    net[PAIR(me, OWNER)] ! INC_DEC, entry.parent;
    entry.inc_dec = false;
    entry.parent = OWNER
}

#ifdef OVERTAKE
#define MAY_SEND_DEC(to) true
#else
#define MAY_SEND_DEC(to) ((to) != OWNER || orphans[me] == 0) /* inc-before-dec */
#endif

#ifdef UNORDERED
#define HAS(from, kind) net[PAIR(from, me)] ?? [kind, _]
#define TAKE(from, kind) net[PAIR(from, me)] ?? kind, argument
#else
#define HAS(from, kind) net[PAIR(from, me)] ? [kind, _]
#define TAKE(from, kind) net[PAIR(from, me)] ? kind, argument
#endif

#ifdef LOCAL_CANCEL
#define CANCELS_LOCALLY true
#else
#define CANCELS_LOCALLY false
#endif

#define STEP(guard, ...) :: d_step { guard -> __VA_ARGS__; argument = 0; check_when_quiet() }

/* Everything that rank `me` does with one other rank. The third step is a cancel, which takes
 * effect at the token's receiver whichever end asked for it. */
#define STEPS_WITH(peer) \
    STEP(holds[me] && exports < EXPORTS, \
         exports++; sent[me]++; tokens[PAIR(me, peer)]++; in_transit++) \
    STEP(tokens[PAIR(peer, me)] > 0, \
         tokens[PAIR(peer, me)]--; in_transit--; holds[me] = true; \
         if :: PRESENT -> queue_dec(me, peer) :: else -> receive_first(peer) fi) \
    STEP(tokens[PAIR(peer, me)] > 0, \
         tokens[PAIR(peer, me)]--; in_transit--; queue_dec(me, peer)) \
    STEP(CANCELS_LOCALLY && tokens[PAIR(me, peer)] > 0, count_down(1)) \
    STEP(decs[PAIR(me, peer)] > 0 && MAY_SEND_DEC(peer), \
         net[PAIR(me, peer)] ! DEC, 1; decs[PAIR(me, peer)]--) \
    STEP(decs[PAIR(me, peer)] > 1 && MAY_SEND_DEC(peer), \
         net[PAIR(me, peer)] ! DEC, decs[PAIR(me, peer)]; decs[PAIR(me, peer)] = 0) \
    STEP(HAS(peer, DEC), TAKE(peer, DEC); unhandled = unhandled - argument; count_down(argument)) \
    STEP(HAS(peer, INC_DEC), \
         TAKE(peer, INC_DEC); require(no_underflow, sent[me] > 0); sent[me]++; unhandled--; \
         queue_dec(me, argument))

active [3] proctype rank()
{
    byte me = _pid, argument;
end:
    do
    STEPS_WITH((me + 1) % 3)
    STEPS_WITH((me + 2) % 3)
    STEP(holds[me], holds[me] = false)
    /* The heap clears the weak reference, and later destroys the proxy. */
    STEP(live[me].exists && !holds[me] && sent[me] == 0 && !stuck[me] && !dying[me].exists,
         dying[me].exists = true; dying[me].inc_dec = live[me].inc_dec;
         dying[me].parent = live[me].parent; clear(live[me]))
    STEP(dying[me].exists, collect())
    STEP(live[me].inc_dec, send_inc_dec(live[me]))
    STEP(dying[me].inc_dec, send_inc_dec(dying[me]))
    STEP(orphans[me] > 0, net[PAIR(me, OWNER)] ! INC_DEC, THIRD(me); orphans[me]--)
    od
}

/* Every run is finite, so this needs no fairness. */
ltl all_freed { <> [] (COUNTS == 0 && PROXIES == 0 && in_transit == 0 && unhandled == 0) }
