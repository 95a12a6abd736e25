/* lib/lifetimes/finalization: what becomes of a dead set in the finalization queue, and a thread in a read section.
 *
 *   FINALIZERS  objects may have one, which may give its object to the program
 *   WATCHES     the program may add a death callback, which is treated as a finalizer is
 *   READERS     objects may be UK_PEEKABLE */

byte peekable;
byte to_wake, calling, to_call, to_cut, to_release; /* members, by stage */
byte awaiting_reader; /* locks/readers.pml checks the epochs behind this */
byte peeked;          /* the object that the open section has peeked, as a set */

hidden byte grown;

/* Grows `grown` along links within a set: forwards, and with `both` also backwards. */
inline grow_within(set, both) {
    each(k, OBJECTS - 1) {
        each(i, OBJECTS) {
            each(j, LINKS) {
                peer = target_of(object[i].link[j]);
                when(object[i].link[j] && IN(set, i) && IN(set, peer),
                    when(IN(grown, i), add(grown, peer));
                    when(both && IN(grown, peer), add(grown, i)))
            }
        }
    }
    skip
}

/* What the reader may be looking at. */
inline find_view() {
    closure = peeked;
    close_over_links()
}

/* The stages UK_SURVEY and UK_SPLIT. Nothing else can reach the members meanwhile. */
inline survey_and_split() {
    grown = arrived & callback_due;
#ifndef WAKE_ONLY_FINALIZABLE
    grow_within(arrived, true);
#endif
    to_wake = to_wake | grown;
    to_cut = to_cut | (arrived & ~grown);
    grown = arrived & peekable;
#ifndef WAIT_ONLY_FOR_PEEKABLE
    grow_within(arrived, false);
#endif
    grow_within(to_wake, true);
#ifndef NO_GRACE_PERIOD
    when(peeked, awaiting_reader = awaiting_reader | grown);
#endif
    arrived = 0
}

#ifdef NO_SECOND_GRACE_PERIOD
#define stays_finalizable(o) false
#else
#define stays_finalizable(o) IN(peekable, o)
#endif

/* One connected part. Its weak references are cleared and its readers gone, so this is one step. */
inline wake() {
    grown = BIT(o);
    grow_within(to_wake, true);
    calling = grown;
    to_wake = to_wake & ~grown;
    to_call = callback_due & grown;
    callback_due = callback_due & ~grown;
    each(i, OBJECTS) {
        when(IN(calling, i),
#ifndef STAYS_CONDEMNED
            object[i].condemned = 0;
#endif
            object[i].finalizable = stays_finalizable(i))
    }
    skip
}

/* uk_store of NULL in the next link. */
inline cut() {
    find_view();
    require(intact, !IN(closure | reachable, o) && !object[o].phantomized);
    skip_empty_links(o);
    if
    :: AT(o) < LINKS ->
        bits = object[o].link[AT(o)];
        object[o].link[AT(o)] = 0;
        drop_link(bits)
    :: else ->
        object[o].finalizable = 0;
        remove(peekable, o);
        remove(to_cut, o);
        add(to_release, o)
    fi;
    AT(o) = 0
}

inline let_go() {
    remove(to_release, o);
    remove(condemned_set, o);
    drop_root(o);
    settle(o, false);
    skip
}

proctype finalization() {
    byte o;
end:
    do
    :: atomic {
        if
        :: d_step { arrived -> survey_and_split() }
        :: !calling && (to_wake & ~awaiting_reader) ->
            pick(o, to_wake & ~awaiting_reader);
            d_step { wake() }
        :: pick(o, to_call);
            remove(to_call, o);
            if
            :: skip
            :: !IN(rooted, o) -> d_step { retain(o); find_reachable() }
            fi
        :: d_step { calling && !to_call -> move(to_release, calling) }
        :: pick(o, to_cut & ~awaiting_reader);
            d_step { cut() }
        :: pick(o, to_release);
            d_step { let_go() }
        fi;
        o = 0
    }
    od
}

#ifdef READERS
/* A section that began sooner would only hold up more, so each begins with its first peek. */
proctype reader() {
    byte o, next;
end:
    do
    :: atomic {
        !peeked && (reachable & peekable);
        pick(o, reachable & peekable);
        peeked = BIT(o);
        o = 0
    }
    :: d_step { peeked -> peeked = 0; awaiting_reader = 0 }
#ifndef LIVENESS
    :: atomic { /* on to another object, through whatever the first leads to */
        peeked;
        d_step { find_view(); o = (closure | reachable) & peekable | peeked }
        pick(next, o);
        peeked = BIT(next);
        next = 0;
        o = 0
    }
#endif
    od
}
#endif
