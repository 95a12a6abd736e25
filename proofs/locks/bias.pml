/* Private objects: lib/platform/bias.[ch], lib/memory/ownership.[ch] and object_lock.[ch].
 *
 * There is one object, and two tokens. For ever, the owner updates the object in a window or under
 * its lock, and reviews its token. VISITORS other threads each lock and update it, VISITS times.
 * Every load and store is a step, on memory with store buffers. */

#include "require.pml"

#ifndef VISITORS
#define VISITORS 1
#endif
#ifndef VISITS
#define VISITS 1
#endif

#define THREADS (1 + VISITORS)
#define OWNER 0 /* its _pid */

/* Values of the lock and of the rights, after the tokens 0 and 1. */
#define SHARED 2
#define LOCKED 3
#define NO_TOKEN 2
#define DISARMED 3

/* The cells. At first the owner holds token 0, and the object has it. */
#define WINDOW 0
#define RIGHTS 1
#define MUTEX 2
#define LOCK 3
#define HEADER 4
#define HOLDER(t) (5 + t)
#define CELLS 7
#define HELD(t) (t)
#define is_held(t) (t < SHARED && load(HOLDER(t)) == HELD(t))

#include "memory.pml"

byte token; /* the owner's, guarded by the mutex */

/* One thread at a time is in the object's critical section, and sees what the last one wrote. */
hidden byte exclusive;
bit inside, latest;

inline update() {
    d_step {
        require(exclusive, !inside && load(HEADER) == latest);
        inside = 1;
        latest = !latest
    }
    atomic { store(HEADER, latest, RELAXED); inside = 0 }
}

inline window_open(rights) {
#ifdef NO_COMPILER_FENCE
    rights = load(RIGHTS);
    store(WINDOW, 1, RELAXED)
#else
    store(WINDOW, 1, RELAXED);
    rights = load(RIGHTS)
#endif
}

inline window_close() {
#ifdef RELAXED_CLOSE
    store(WINDOW, 0, RELAXED)
#else
    store(WINDOW, 0, RELEASE)
#endif
}

inline unlock_with(c, value) {
#ifdef RELAXED_UNLOCK
    store(c, value, RELAXED)
#else
    store(c, value, RELEASE)
#endif
}

/* A swap that finds it locked changes nothing. */
inline swap_lock(before) {
    d_step { drained(_pid) && memory[LOCK] != LOCKED; before = memory[LOCK]; memory[LOCK] = LOCKED }
}

inline give_up_token() {
    if
    :: token != NO_TOKEN -> store(HOLDER(token), !HELD(token), RELEASE); token = NO_TOKEN
    :: else
    fi
}

#define take_token(t) \
    d_step { token == NO_TOKEN && drained(_pid) && !is_held(t); memory[HOLDER(t)] = HELD(t); token = t }

inline review(rights) {
    lock(MUTEX);
    if
    :: give_up_token()
    :: skip
    fi;
    if
    :: take_token(0)
    :: take_token(1)
    :: skip
    fi;
#ifdef ARM_WITHOUT_MUTEX
    rights = token;
    unlock_with(MUTEX, 0);
    store(RIGHTS, rights, RELAXED)
#else
    store(RIGHTS, token, RELAXED);
    unlock_with(MUTEX, 0)
#endif
}

inline revoke(revoked) {
    lock(MUTEX);
    if
    :: load(RIGHTS) == DISARMED
    :: load(RIGHTS) != DISARMED ->
        store(RIGHTS, DISARMED, RELAXED);
        drained(_pid); /* all that a fence on this core alone would give */
#ifndef NO_MEMBARRIER
        drained(OWNER);
#endif
#ifndef NO_WINDOW_WAIT
        !load(WINDOW)
#endif
    fi;
    if
    :: token == revoked -> give_up_token()
    :: else
    fi;
    unlock_with(MUTEX, 0)
}

/* It may leave a token in the lock that it no longer holds. */
active proctype owner() {
    byte seen;
    do
    :: window_open(seen);
        if
        :: seen < NO_TOKEN && load(LOCK) == seen -> update()
        :: else
        fi;
        atomic { window_close(); seen = 0 }
    :: swap_lock(seen);
        update();
        atomic { select(seen : 0 .. SHARED); unlock_with(LOCK, seen); seen = 0 }
    :: review(seen); seen = 0
    od
}

active [VISITORS] proctype visitor() {
    byte before, visits;
    bit held;
    do
    :: atomic { visits < VISITS -> visits++ }
#ifdef HOLDER_BEFORE_LOCK
        held = is_held(0) || is_held(1);
        swap_lock(before);
#else
        swap_lock(before);
        held = is_held(before);
#endif
        if
        :: !held -> update()
        :: held -> revoke(before); update()
        :: held /* uk_try_lock_atomically puts the token back */
            unlock_with(LOCK, before);
            goto next
        fi;
        if
        :: unlock_with(LOCK, before) /* it only borrows */
        :: unlock_with(LOCK, SHARED)
        fi;
next:   atomic { before = 0; held = 0 }
    :: else -> break
    od
}

active [THREADS] proctype core() {
end:
    drain(_pid - THREADS)
}
