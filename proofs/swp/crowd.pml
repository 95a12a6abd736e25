/* Any number of threads at once. Who has taken an entry makes no difference to the objects, so
 * here all entries stay on `todo`, any of them may take the next step, and a phase may end at any
 * time once none is left. There is a process for each collection, so that fairness applies to each.
 * packets.pml and collections/merge.pml check that `busy` gives this. */

#define WORKERS COLLECTIONS
#define MINE collection[follow(id)].work
#define HOME id
#define STEP collection[id].phase

#ifdef MAJORS
/* A minor collection that has merged into the major one keeps its own allowance. */
#define IS_MAJOR (id == 0)
#define MAY_FALL_SHORT (!IS_MAJOR || follow(1) == 0 || follow(COLLECTIONS - 1) == 0)
#define FIRST_MINOR 1
#else
#define IS_MAJOR false
#define MAY_FALL_SHORT true
#define FIRST_MINOR 0
#endif

#include "phases.pml"

/* Unused collections are alike, so only the first is used. */
#define IS_FIRST_UNUSED \
    (id >= FIRST_MINOR && !is_running(id) && (id == FIRST_MINOR || is_running(FIRST_MINOR)) && \
     (id < 2 || is_running(1)))
#define IS_UNDER_WAY (is_running(id) && follow(id) == id)

proctype collector(byte id) {
    byte o, luck;
end:
    do
    :: atomic {
        if
        :: IS_FIRST_UNUSED && fresh_queue ->
            choose_batch();
            d_step { STEP = PHANTOMIZE; MINE.candidates = o; fresh_queue = fresh_queue & ~o }
        :: d_step {
            IS_MAJOR && !is_running(id) && costly_queue ->
            STEP = PHANTOMIZE;
            move(MINE.candidates, costly_queue)
        }
        :: d_step { IS_UNDER_WAY && !has_work(id) -> advance(id); skip }
        :: IS_UNDER_WAY && has_work(id) -> run_phase()
        fi;
        d_step { o = 0; luck = 0 }
    }
    od
}
