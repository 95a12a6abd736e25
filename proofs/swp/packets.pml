/* collection.c and schedule.c: threads that begin collections, take their work and return it. Each
 * stands for a collector thread or for a program's thread that assists. It may return work after
 * any step and any other may take it, which covers the hand-over to the pool. */

#define WORKERS COLLECTORS
#define MINE packet[id].work
#define HOME packet[id].from
#define STEP packet[id].step
#define IS_MAJOR false
#define MAY_FALL_SHORT true

#include "phases.pml"

#define WITH_WORK (has_work(0) | has_work(1) << 1 | has_work(2) << 2)

/* Unused collections are alike, and so are idle threads, so only the first of each is used. */
#define FIRST_UNUSED (!is_running(0) -> 0 : (!is_running(1) -> 1 : (!is_running(2) -> 2 : 3)))
#define IS_FIRST_IDLE (is_idle(id) && (id < 1 || !is_idle(0)) && (id < 2 || !is_idle(1)))

inline lend() {
    HOME = c;
    STEP = collection[c].phase;
    collection[c].busy++
}

#define take(list, wanted) \
    MINE.list = collection[c].work.list & wanted; \
    collection[c].work.list = collection[c].work.list & ~wanted

#ifdef DECIDE_WHILE_BUSY
#define is_through(c) (!has_work(c) && (!collection[c].busy || collection[c].phase == RECOVER))
#else
#define is_through(c) (!has_work(c) && !collection[c].busy)
#endif

inline return_work() {
    c = follow(HOME);
    move_work(collection[c].work, MINE);
    collection[c].busy--;
    HOME = NONE;
    STEP = 0;
    when(is_through(c), advance(c))
}

proctype collector(byte id) {
    byte o, c, luck;
end:
    do
    :: atomic {
        if
        :: IS_FIRST_IDLE && fresh_queue && FIRST_UNUSED < COLLECTIONS ->
            choose_batch();
            d_step {
                c = FIRST_UNUSED;
                collection[c].phase = PHANTOMIZE;
                lend();
                MINE.candidates = o;
                fresh_queue = fresh_queue & ~o
            }
        :: IS_FIRST_IDLE && WITH_WORK ->
            pick(c, WITH_WORK);
            if
            :: o = ALL
            :: pick(o, todo(collection[c].work)); o = BIT(o)
            fi;
            d_step { lend(); take(candidates, o); take(members, o); take(notices, o) }
        :: d_step { !is_idle(id) -> return_work(); skip }
        :: run_phase()
        fi;
        d_step { o = 0; c = 0; luck = 0 }
    }
    od
}
