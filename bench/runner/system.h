/* What the harness needs from a memory manager. Each runner links one implementation. */
#ifndef BENCH_SYSTEM_H
#define BENCH_SYSTEM_H

#include "runner/harness.h"

#ifdef __cplusplus
extern "C" {
#endif

struct counter {
    const char *name;
    uint64_t value;
};

/* Any function may be NULL, for nothing to do. */
struct system {
    void (*start)(const struct settings *settings);
    void (*stop)(void);
    void (*enter_thread)(void);
    void (*leave_thread)(void);
    /* Does the work that the garbage made so far still owes. */
    void (*collect)(void);
    size_t (*count_objects)(void);
    /* Writes up to `capacity` running totals, always in one order, and returns how many. */
    size_t (*read_counters)(struct counter *counters, size_t capacity);
};

extern const struct system system_under_test;

#ifdef __cplusplus
}
#endif

#endif
