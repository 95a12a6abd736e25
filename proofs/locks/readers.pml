/* Read sections: the epochs of lib/lifetimes/readers.c, on memory with store buffers.
 *
 * READERS threads begin sections, peek at one link and use what they find, for ever. Another thread
 * replaces the link's target twice and takes each old one in as a group. It frees a group once
 * `clear` has reached the group's epoch. uk_check_readers runs on a thread of its own. */

#include "require.pml"

#ifndef READERS
#define READERS 1
#endif

#define THREADS READERS
#define CELLS READERS /* each one's `read_epoch` */

#include "memory.pml"

byte epoch = 1, awaited, announced, clear;
byte link = 1;  /* the target; the group that holds object n has epoch n + 1 */
byte freed;     /* objects up to this one */
bit in_rcu[READERS], awaited_by_rcu[READERS];

hidden byte intact;

active [READERS] proctype reader() {
    byte seen;
    do
    :: in_rcu[_pid] = 1;
        seen = epoch;
        store(_pid, seen, RELEASE);
        d_step { in_rcu[_pid] = 0; awaited_by_rcu[_pid] = 0; seen = 0 }
        seen = link;
        d_step { require(intact, seen > freed); seen = 0 }
        store(_pid, 0, RELEASE)
    od
}

active [READERS] proctype core() {
end:
    drain(_pid - READERS)
}

active proctype finalization() {
end:
    do
    :: link < 3 && epoch == link ->
#ifdef EPOCH_BEFORE_DEATH
        epoch++;
        link++;
#else
        link++;
        epoch++;
#endif
        awaited = epoch
    :: d_step { freed + 2 <= clear && freed + 1 < link -> freed++ }
    od
}

/* What liburcu promises: it waits for the sections that have begun, and makes their stores
 * visible. */
inline grace_wait() {
    for (r : 0 .. READERS - 1) {
        awaited_by_rcu[r] = in_rcu[r];
        !awaited_by_rcu[r];
#ifndef GRACE_WITHOUT_BARRIER
        drained(r)
#endif
    }
}

active proctype check_readers() {
    byte r, value;
end:
    do
    :: awaited > clear ->
        if
        :: announced < awaited ->
#ifdef EPOCH_AFTER_GRACE
            grace_wait();
            value = epoch;
#else
            value = epoch;
#ifndef NO_GRACE_WAIT
            grace_wait();
#endif
#endif
            announced = value
        :: else
        fi;
        value = announced;
        for (r : 0 .. READERS - 1) { /* oldest_section */
            d_step { value = (memory[r] != 0 && memory[r] < value -> memory[r] : value) }
        }
        skip;
        d_step { clear = (value > clear -> value : clear); value = 0; r = 0 }
    od
}
