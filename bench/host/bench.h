/* The microbenchmarks of section 5.1.1 of Beyer's thesis, on the test host. */
#ifndef BENCH_HOST_BENCH_H
#define BENCH_HOST_BENCH_H

#include <cli.h>

#include "tracer.h"

/* As in the paper, an object on either heap has five references and 1 KB of data. */
enum { FIELDS = 5, PAYLOAD = 1024 };

struct cell {
    uk_link links[FIELDS];
    char data[PAYLOAD];
};

struct run;

/* Builds one graph and returns with one root on it, on whichever side. */
struct graph {
    struct cell *counted;
    traced *half;
};

struct shape {
    const char *benchmark, *variant;
    struct graph (*build)(struct run *run, size_t first, size_t second);
    /* Which of the number of graphs, `first` and `second` is large; the others are ten. */
    enum { MANY_GRAPHS, LARGE_FIRST, LARGE_SECOND } large;
    bool idle_bridge; /* the counted side is tiny, so the paper leaves it out of its comparisons */
};

/* Ends with a NULL benchmark. */
extern const struct shape shapes[];

struct trial {
    const struct shape *shape;
    size_t size;
    unsigned percent_alive;
    enum algorithm algorithm;
};

enum figure {
    MEAN_MB,
    PEAK_MB,
    SECONDS,
    STEP_SECONDS,
    MEAN_STEP_MS,
    LONGEST_STEP_MS,
    LONGEST_WALL_MS,
    FIGURES
};

/* ---- measure.c ---- */

/* Runs in a process of its own. False, with a message, if it failed or the wrong
 * objects survived. */
bool measure(const struct trial *trial, double figures[FIGURES]);

/* Each returns an object with one root, and may first run a step of the collector. */
struct cell *new_cell(struct run *run, bool acyclic);
traced *new_traced(struct run *run);
tracer *host_of(struct run *run);

#endif
