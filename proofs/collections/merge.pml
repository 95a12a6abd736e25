/* merge.c, collection.c and uk_swp_requeue, with every lock and atomic access a step.
 *
 * There are three objects and three collections. A thread begins a collection on an object that has
 * had none, or takes work from an open one. In Phantomize it may try to claim another object,
 * CLAIMS times in all. A thread of the program notices one object. Collections that end are used
 * again. */

#include "require.pml"

#ifndef THREADS
#define THREADS 2
#endif
#ifndef CLAIMS
#define CLAIMS 2
#endif
#ifndef OBJECTS
#define OBJECTS 3
#endif

#define NONE 7
#define BIT(o) (1 << (o))
#define IN(set, o) ((set) >> (o) & 1)
#define when(condition, body) if :: (condition) -> body :: else -> skip fi
#define pick(o, set) if :: IN(set, 0) -> o = 0 :: IN(set, 1) -> o = 1 :: IN(set, 2) -> o = 2 fi

#define PHANTOMIZE 0
#define RECOVER 1
#define CLEAN_UP 2
#define ENDED 3

typedef Collection {
    bit mutex, open, in_use;
    unsigned forward : 3 = NONE;
    unsigned phase : 2;
    unsigned busy : 2;
    unsigned todo : 3;
    unsigned done : 3;
    unsigned chain : 3 /* itself and those merged into it */
}
typedef Object {
    bit lock, queued;
    unsigned mark : 3 = NONE
}

Collection collection[3];
Object object[3];
byte open_count, begun, claims;

/* For the checks only: the collection that each thread's work is from. */
byte working_on[THREADS] = NONE;

hidden byte one_collection; /* a claim is granted on the same collection, refused only on another */
hidden byte busy_exact;     /* a phase ends only when none of its packets is out */
hidden byte noticed;        /* what was queued is examined before the decision */
hidden byte not_reused;     /* no thread acts on a collection that has ended */
hidden byte all_ends;       /* no work is lost */
hidden byte i;

#define step_of(c) (collection[c].forward == NONE -> c : collection[c].forward)
#define root_of(c) step_of(step_of(c))

#define lock(mutex) d_step { !mutex; mutex = 1 }

inline follow(c) {
    do
    :: d_step {
        collection[c].forward != NONE;
        require(not_reused, collection[c].in_use);
        c = collection[c].forward
    }
    :: collection[c].forward == NONE -> break
    od
}

#ifdef NO_RECHECK
#define is_current(c) true
#else
#define is_current(c) (collection[c].forward == NONE)
#endif

inline lock_collection(c) {
    do
    :: follow(c);
        atomic {
            lock(collection[c].mutex);
            require(not_reused, collection[c].in_use);
            if
            :: is_current(c) -> break
            :: else -> collection[c].mutex = 0
            fi
        }
    od
}

#define open_up(c) when(!collection[c].open, collection[c].open = 1; open_count++)

#define WINNER (ours < theirs -> ours : theirs)
#define LOSER (ours < theirs -> theirs : ours)

inline merge() {
    d_step {
        collection[WINNER].todo = collection[WINNER].todo | collection[LOSER].todo;
        collection[WINNER].done = collection[WINNER].done | collection[LOSER].done;
        collection[WINNER].chain = collection[WINNER].chain | collection[LOSER].chain;
        collection[LOSER].todo = 0;
        collection[LOSER].done = 0;
#ifndef BUSY_STAYS
        collection[WINNER].busy = collection[WINNER].busy + collection[LOSER].busy;
#endif
#ifndef OPEN_STAYS
        when(collection[LOSER].open, collection[LOSER].open = 0; open_up(WINNER); open_count--);
#endif
        skip
    }
#ifndef NO_FORWARD
    collection[LOSER].forward = WINNER
#endif
}

#ifdef NO_STALE_CHECK
#define IS_STALE false
#else
#define IS_STALE (collection[ours].forward != NONE || collection[theirs].forward != NONE)
#endif

inline try_merge() {
    do
    :: follow(ours);
        follow(theirs);
#ifdef NO_SAME_CHECK
        skip;
#else
        when(ours == theirs, same = true; break);
#endif
#ifdef NO_LOCK_ORDER
        lock(collection[ours].mutex);
        lock(collection[theirs].mutex);
#else
        lock(collection[WINNER].mutex);
        lock(collection[LOSER].mutex);
#endif
        atomic {
            stale = IS_STALE;
            same = !stale && collection[theirs].phase == PHANTOMIZE;
            when(same, merge())
        }
        atomic {
            collection[ours].mutex = 0;
            collection[theirs].mutex = 0;
            when(!stale, break)
        }
    od
}

/* uk_swp_claim_marked when it may not merge. */
inline compare() {
    do
    :: follow(ours);
        follow(theirs);
        atomic {
            same = ours == theirs;
#ifdef NO_SECOND_LOOK
            break
#else
            when(same || collection[ours].forward == NONE, break);
            theirs = object[o].mark
#endif
        }
    od
}

#define IS_OURS (root_of(working_on[_pid]) == root_of(object[o].mark))

inline claim() {
    d_step { ours = working_on[_pid]; theirs = object[o].mark; was_ours = IS_OURS }
    if
    :: try_merge()
    :: compare()
    fi;
    atomic {
        require(one_collection, (same -> IS_OURS : !was_ours));
        when(same, object[o].mark = working_on[_pid]);
        object[o].lock = 0;
        ours = 0; theirs = 0; o = 0; same = 0; stale = 0; was_ours = 0
    }
}

#define can_claim(o) (object[o].mark != NONE && !object[o].lock)
#define CLAIMABLE (can_claim(0) | can_claim(1) << 1 | can_claim(2) << 2)
#define is_unlocked(o) (!IN(todo, o) || !object[o].lock)

/* The whole packet at once, but for one claim that it may need first. */
inline run_phase() {
    if
    :: atomic {
        phase == PHANTOMIZE && claims < CLAIMS && CLAIMABLE ->
        pick(o, CLAIMABLE);
        object[o].lock = 1;
        claims++
    }
        claim()
    :: phase == PHANTOMIZE /* a major collection may stop anywhere */
    :: d_step {
        is_unlocked(0) && is_unlocked(1) && is_unlocked(2);
        for (i : 0 .. 2) {
            when(IN(todo, i) && phase == RECOVER, object[i].queued = 0);
            when(IN(todo, i) && phase == CLEAN_UP, object[i].mark = NONE)
        }
        done = (phase == CLEAN_UP -> 0 : todo);
        todo = 0
    }
    fi
}

inline lend() {
    working_on[_pid] = ours;
    phase = collection[ours].phase;
    todo = collection[ours].todo;
    collection[ours].todo = 0;
    collection[ours].busy++
}

inline advance() {
    when(!collection[ours].busy && !collection[ours].todo,
        for (i : 0 .. THREADS - 1) {
            require(busy_exact, working_on[i] == NONE || root_of(working_on[i]) != ours)
        }
        for (i : 0 .. 2) {
            when(collection[ours].phase != PHANTOMIZE && IN(collection[ours].done, i),
                require(noticed, !object[i].queued))
        }
        collection[ours].phase++;
        collection[ours].todo = collection[ours].done;
        collection[ours].done = 0)
}

inline end_collection() {
    for (i : 0 .. 2) {
        require(not_reused, object[i].mark == NONE || !IN(collection[ours].chain, object[i].mark));
        when(IN(collection[ours].chain, i), collection[i].in_use = 0)
    }
    when(was_open, open_count--)
}

/* The thread goes on with a closed collection, or opens it for the pool. */
inline return_work() {
    ours = working_on[_pid];
    lock_collection(ours);
    atomic {
        d_step {
            require(busy_exact, collection[ours].busy != 0 && collection[ours].forward == NONE);
            collection[ours].todo = collection[ours].todo | todo;
            collection[ours].done = collection[ours].done | done;
            collection[ours].busy--;
            working_on[_pid] = NONE;
            todo = 0; done = 0; phase = 0;
            advance();
            was_open = collection[ours].open;
            ended = collection[ours].phase == ENDED
        }
        if
        :: collection[ours].todo && !was_open -> lend()
        :: collection[ours].todo -> open_up(ours)
        :: ended -> collection[ours].open = 0
        :: else
        fi;
        collection[ours].mutex = 0;
        when(!ended, ours = 0; was_open = 0)
    }
    d_step { when(ended, end_collection()); ours = 0; was_open = 0; ended = 0 }
}

#define is_unused(c) (!collection[c].in_use)
#define has_spare(c) (!collection[c].mutex && collection[c].open && collection[c].todo)
#define WITH_SPARE (has_spare(0) | has_spare(1) << 1 | has_spare(2) << 2)

active [THREADS] proctype thread() {
    byte ours, theirs, o, phase, todo, done;
    bit same, stale, was_ours, was_open, ended;
end:
    do
    :: atomic {
        if
        :: d_step {
            begun < OBJECTS;
            ours = (is_unused(0) -> 0 : (is_unused(1) -> 1 : 2));
            collection[ours].in_use = 1;
            collection[ours].forward = NONE;
            collection[ours].phase = PHANTOMIZE;
            collection[ours].busy = 0;
            collection[ours].chain = BIT(ours);
            collection[ours].todo = BIT(begun);
            object[begun].mark = ours;
            object[begun].queued = 1;
            begun++
        }
        :: open_count && WITH_SPARE -> pick(ours, WITH_SPARE)
        fi;
        lend();
        ours = 0
    }
        do
        :: working_on[_pid] != NONE -> run_phase(); return_work()
        :: else -> break
        od
    od
}

#ifndef NO_PROGRAM
#define needs_notice(o) (object[o].mark != NONE && !object[o].lock && !object[o].queued)
#define NOTICEABLE (needs_notice(0) | needs_notice(1) << 1 | needs_notice(2) << 2)

active proctype program() {
    byte o, theirs;
end:
    atomic { pick(o, NOTICEABLE); object[o].lock = 1; theirs = object[o].mark }
#ifdef NOTICE_WITHOUT_LOCK
    follow(theirs);
#else
    lock_collection(theirs);
#endif
    if
    :: collection[theirs].phase < CLEAN_UP ->
        d_step {
            require(noticed, collection[theirs].phase < CLEAN_UP);
            object[o].queued = 1;
            collection[theirs].todo = collection[theirs].todo | BIT(o)
        }
    :: else
    fi;
    atomic {
#ifndef NOTICE_WITHOUT_LOCK
        collection[theirs].mutex = 0;
#endif
        object[o].lock = 0;
        o = 0; theirs = 0
    }
}
#endif

#define ALL_UNUSED (is_unused(0) && is_unused(1) && is_unused(2))
#define IS_LOCKED (collection[0].mutex || collection[1].mutex || collection[2].mutex)

active proctype at_the_end() {
    atomic {
        timeout;
        require(all_ends, IS_LOCKED || (open_count == 0 && ALL_UNUSED))
    }
}
