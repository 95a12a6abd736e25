/* Memory with store buffers, for THREADS threads and CELLS one-byte cells.
 *
 * A thread's stores wait in its buffer, where only it can see them. Stores to different cells leave
 * in any order, except that a release store leaves after all earlier ones. Loads are not reordered.
 * This is partial store order: weaker than x86, stronger than ARM. */

#define SLOTS 4
#define RELAXED 0
#define RELEASE 1

typedef Store {
    unsigned cell : 4;
    unsigned value : 2;
    bit order
}
typedef Buffer {
    byte length;
    Store slot[SLOTS]
}

byte memory[CELLS];
Buffer buffer[THREADS];
hidden byte at;

#define SLOT(t, i) buffer[t].slot[i]
#define PENDING(t, i, c) (i < buffer[t].length && SLOT(t, i).cell == (c))

/* The thread's newest store to the cell, or else what memory has. */
#define load(c)                                                                                    \
    (PENDING(_pid, 3, c) -> SLOT(_pid, 3).value :                                                  \
    (PENDING(_pid, 2, c) -> SLOT(_pid, 2).value :                                                  \
    (PENDING(_pid, 1, c) -> SLOT(_pid, 1).value :                                                  \
    (PENDING(_pid, 0, c) -> SLOT(_pid, 0).value : memory[c]))))

#define drained(t) (buffer[t].length == 0)

inline store(c, v, o) {
    d_step {
        buffer[_pid].length < SLOTS;
        at = buffer[_pid].length;
        SLOT(_pid, at).cell = c;
        SLOT(_pid, at).value = v;
        SLOT(_pid, at).order = o;
        buffer[_pid].length++
    }
}

/* uk_lock. The swap is sequentially consistent, and one that fails changes nothing. */
inline lock(c) {
    d_step { drained(_pid) && memory[c] == 0; memory[c] = 1 }
}

inline commit(t, i) {
    memory[SLOT(t, i).cell] = SLOT(t, i).value;
    for (at : i .. SLOTS - 2) {
        SLOT(t, at).cell = SLOT(t, at + 1).cell;
        SLOT(t, at).value = SLOT(t, at + 1).value;
        SLOT(t, at).order = SLOT(t, at + 1).order
    }
    SLOT(t, SLOTS - 1).cell = 0;
    SLOT(t, SLOTS - 1).value = 0;
    SLOT(t, SLOTS - 1).order = 0;
    buffer[t].length--
}

#define BEHIND(t, i, j) (j < i && SLOT(t, j).cell == SLOT(t, i).cell)
#define MAY_OVERTAKE(t, i)                                                                         \
    (i < buffer[t].length && SLOT(t, i).order == RELAXED &&                                        \
     !BEHIND(t, i, 0) && !BEHIND(t, i, 1) && !BEHIND(t, i, 2))

/* The body of the process that empties thread t's buffer. */
inline drain(t) {
    do
    :: d_step { !drained(t); commit(t, 0) }
    :: d_step { MAY_OVERTAKE(t, 1); commit(t, 1) }
    :: d_step { MAY_OVERTAKE(t, 2); commit(t, 2) }
    :: d_step { MAY_OVERTAKE(t, 3); commit(t, 3) }
    od
}
