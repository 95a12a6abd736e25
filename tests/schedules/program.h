/* The programs that run under the scheduler. */
#ifndef SCHEDULES_PROGRAM_H
#define SCHEDULES_PROGRAM_H

#include <stdint.h>

enum { MOST_THREADS = 4 };

struct program {
    const char *name;
    const char *options;
    const char *scripts[MOST_THREADS]; /* see script.h; the first is the main thread's */
    unsigned paths;                    /* that some schedule must take; see paths.h */
};

/* The last has no name. */
extern const struct program small_programs[];

/* Good until the next call. */
const struct program *random_program(uint64_t seed);

#endif
