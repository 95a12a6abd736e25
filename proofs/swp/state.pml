/* The state of lib/collectors/swp/protocol/state.h and lib/memory/object.h. A list is a set of objects, so
 * every order is covered. */

#define NONE 7
#define BIT(o) (1 << (o))
#define ALL (BIT(OBJECTS) - 1)
#define IN(set, o) ((set) >> (o) & 1)
#define add(set, o) set = set | BIT(o)
#define remove(set, o) set = set & ~BIT(o)
#define when(condition, body) if :: (condition) -> body :: else -> skip fi
#define each(i, n) for (i : 0 .. (n) - 1)

/* Any member of the set. It blocks on an empty one. */
inline pick(chosen, set) {
    if
    :: IN(set, 0) -> chosen = 0
    :: IN(set, 1) -> chosen = 1
    :: IN(set, 2) -> chosen = 2
#if OBJECTS > 3
    :: IN(set, 3) -> chosen = 3
    :: IN(set, 4) -> chosen = 4
#endif
    fi
}

/* A link is zero, or a target and a tag. Tags 0 and 1 are plain links by their which-bit. */
#define PHANTOM 2
#define ANCHOR 3
#define link_bits(o, tag) (((o) + 1) << 2 | (tag))
#define target_of(bits) (((bits) >> 2) - 1)
#define tag_of(bits) ((bits) & 3)
#define is_plain(bits) ((bits) != 0 && tag_of(bits) < PHANTOM)
#define is_phantomized_link(bits) (tag_of(bits) >= PHANTOM)

typedef Object {
    bit which, linked, held, phantomized, queued, costly, dying;
    bit in_use, finalizable, condemned, listed, destroyed;
    unsigned roots : 4;
    unsigned mark : 2;
    unsigned cursor : 2; /* every object is walked as a large one is, in slices of one link */
    byte count[3];       /* by tag */
    byte link[LINKS]
}
Object object[OBJECTS];

byte fresh_queue, costly_queue, dying_queue; /* all backlogs and queues together */

#define UNUSED 0
#define PHANTOMIZE 1
#define RECOVER 2
#define CLEAN_UP 3

typedef Work {
    byte candidates, members, notices; /* `todo`, by the tag of the entry */
    byte done;
    bit finalizes /* findings.needs finalization */
}
#define todo(work) (work.candidates | work.members | work.notices)

typedef Collection {
    unsigned phase : 2;
    unsigned forward : 2; /* itself, until it loses a merge */
    unsigned busy : 2;
    Work work
}
Collection collection[COLLECTIONS];

#define is_running(c) (c < COLLECTIONS && collection[c % COLLECTIONS].phase != UNUSED)
#define has_work(c) (c < COLLECTIONS && todo(collection[c % COLLECTIONS].work) != 0)
#define follow(c) collection[collection[c].forward].forward
#define marked_collection(o) follow(object[o].mark)

#ifdef COLLECTORS
typedef Packet {
    unsigned from : 3 = NONE; /* the collection, which may have been merged since */
    unsigned step : 2;        /* its phase */
    Work work
}
Packet packet[COLLECTORS];

#define is_idle(n) (packet[n].from == NONE)
#endif

byte detached_link[MUTATORS];

/* What the program and finalization know. The collector never reads these. */
byte rooted;    /* the program has a root */
byte reachable; /* from those roots */
byte condemned_set;  /* finalization has a root, or will get it when the collection ends */

byte arrived;   /* in the finalization queue, from collections that have ended */
byte callback_due; /* a finalizer or death callback has yet to run */

/* Scratch, used only within one step. */
hidden byte i, j, k, peer, at, bits, new_tag, ours, theirs, winner, loser, claimed, closure;

inline close_over_links() {
    each(k, OBJECTS - 1) {
        each(i, OBJECTS) {
            each(j, LINKS) {
                when(IN(closure, i) && object[i].link[j],
                    add(closure, target_of(object[i].link[j])))
            }
        }
    }
    skip
}

inline find_reachable() {
    closure = rooted;
    close_over_links();
    reachable = closure
}
