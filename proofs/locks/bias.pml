/* Private pages: lib/platform/bias.[ch] and the object locks of lib/memory/allocator.[ch].
 *
 * One thread owns PAGES pages of one object each. For ever, it updates them by the fast path or
 * under the object's lock, and arms its bias. VISITORS other threads each lock and update any
 * object, VISITS times. Every load and store is a step, on memory with store buffers. */

#include "require.pml"

#ifndef VISITORS
#define VISITORS 1
#endif
#ifndef VISITS
#define VISITS 1
#endif
#ifndef PAGES
#define PAGES 1
#endif

#define THREADS (1 + VISITORS)
#define OWNER 0 /* its _pid */

/* The cells. Zero is armed, and private. */
#define WINDOW 0
#define DISARMED 1
#define MUTEX 2
#define SHARED(p) (3 + 3 * p)
#define LOCK(p) (4 + 3 * p)
#define HEADER(p) (5 + 3 * p)
#define CELLS (3 + 3 * PAGES)

#include "memory.pml"

/* One thread at a time is in an object's critical section, and sees what the last one wrote. */
hidden byte exclusive;
bit inside[PAGES], latest[PAGES];

inline update(p) {
    d_step {
        require(exclusive, !inside[p] && load(HEADER(p)) == latest[p]);
        inside[p] = 1;
        latest[p] = !latest[p]
    }
    atomic { store(HEADER(p), latest[p], RELAXED); inside[p] = 0 }
}

inline window_open(armed) {
#ifdef NO_COMPILER_FENCE
    armed = !load(DISARMED);
    store(WINDOW, 1, RELAXED)
#else
    store(WINDOW, 1, RELAXED);
    armed = !load(DISARMED)
#endif
}

inline window_close() {
#ifdef RELAXED_CLOSE
    store(WINDOW, 0, RELAXED)
#else
    store(WINDOW, 0, RELEASE)
#endif
}

inline unlock(c) {
#ifdef RELAXED_UNLOCK
    store(c, 0, RELAXED)
#else
    store(c, 0, RELEASE)
#endif
}

#ifdef NO_TOKEN_CHECK
#define is_private(p, armed) (!load(SHARED(p)))
#else
#define is_private(p, armed) (armed && !load(SHARED(p)))
#endif

inline bias_arm() {
#ifdef ARM_WITHOUT_MUTEX
    store(DISARMED, 0, RELAXED)
#else
    lock(MUTEX);
    store(DISARMED, 0, RELAXED);
    unlock(MUTEX)
#endif
}

inline bias_seize() {
    lock(MUTEX);
    if
    :: load(DISARMED)
    :: !load(DISARMED) ->
        store(DISARMED, 1, RELAXED);
        drained(_pid); /* all that a fence on this core alone would give */
#ifndef NO_MEMBARRIER
        drained(OWNER);
#endif
#ifndef NO_WINDOW_WAIT
        !load(WINDOW)
#endif
    fi
}

inline choose_page(p) {
    if
    :: p = 0
    :: PAGES > 1 -> p = 1
    fi
}

active proctype owner() {
    bit p, armed;
    do
    :: atomic { choose_page(p) } /* a fast path */
        window_open(armed);
        if
        :: is_private(p, armed) -> update(p)
        :: else
        fi;
        atomic { window_close(); p = 0; armed = 0 }
    :: atomic { choose_page(p) } /* uk_lock_object */
        window_open(armed);
        if
        :: is_private(p, armed) ->
#ifndef NO_PRIVATE_LOCK
            store(LOCK(p), 1, RELAXED);
#endif
            window_close()
        :: else ->
            window_close();
            lock(LOCK(p))
        fi;
        update(p);
        atomic { unlock(LOCK(p)); p = 0; armed = 0 }
    :: load(DISARMED) -> bias_arm()
    od
}

active [VISITORS] proctype visitor() {
    bit p;
    byte visits;
    do
    :: atomic { visits < VISITS -> visits++; choose_page(p) }
        if
        :: load(SHARED(p))
        :: !load(SHARED(p)) -> /* uk_share_page */
            bias_seize();
            store(SHARED(p), 1, RELEASE);
            unlock(MUTEX)
        fi;
        lock(LOCK(p));
        update(p);
        atomic { unlock(LOCK(p)); p = 0 }
    :: else -> break
    od
}

active [THREADS] proctype core() {
end:
    drain(_pid - THREADS)
}
