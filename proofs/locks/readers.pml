/* Read sections: the epochs of lib/lifetimes/sections.[ch], on memory with store buffers.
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

hidden byte intact;

active [READERS] proctype reader() {
    byte seen;
    do
    :: seen = epoch;
        store(_pid, seen, RELEASE);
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

/* It makes each thread's stores so far visible. */
inline barrier() {
    for (r : 0 .. READERS - 1) {
        drained(r)
    }
}

active proctype check_readers() {
    byte r, value;
end:
    do
    :: awaited > clear ->
        if
        :: announced < awaited ->
#ifdef EPOCH_AFTER_BARRIER
            barrier();
            value = epoch;
#else
            value = epoch;
#ifndef NO_BARRIER
            barrier();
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
