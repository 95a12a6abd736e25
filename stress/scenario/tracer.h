/* A small, precise, incremental mark-and-sweep collector: the host of the scenarios, the tests and
 * the benchmarks, and a model for connecting another.
 *
 * Any thread may make any call. One lock stands for stopping the host's own threads; calls on the
 * counted heap go on regardless. Running out of memory ends the program. */
#ifndef SCENARIO_TRACER_H
#define SCENARIO_TRACER_H

#include <unknot/host.h>

typedef struct tracer tracer;
typedef struct traced traced;

enum algorithm {
    SEMI_INCREMENTAL, /* the counted side is copied, marked and swept in one step */
    INCREMENTAL,
    ONE_SIDED /* no cycle detection: every half is a root */
};

struct tracer_config {
    enum algorithm algorithm;
    size_t step;                  /* objects and pointers, for both sides; zero is 4096 */
    void (*on_free)(void *bytes); /* optional; runs with the lock held */
};

/* NULL if uk_host_new fails. */
tracer *tracer_new(uk_heap *heap, const struct tracer_config *config);
/* Frees every object. Free the heap first, since its last finalizers may use them. */
void tracer_free(tracer *host);

/* A zeroed object with one root. */
traced *traced_new(tracer *host, size_t fields, size_t bytes);
void *traced_bytes(traced *object);

/* Objects passed to these must be reachable. Roots are counted. NULL is fine where it
 * makes sense. */
traced *traced_root(tracer *host, traced *object);
void traced_unroot(tracer *host, traced *object);
void traced_store(tracer *host, traced *owner, size_t field, traced *target);
/* The target with a new root. */
traced *traced_load(tracer *host, traced *owner, size_t field);

/* Neither may have been paired before. */
void traced_pair(tracer *host, traced *half, void *object);
/* A counted proxy, with one root, for a half that has not been paired. */
void *traced_proxy(tracer *host, traced *half);
/* The counted object of a half, uncounted, or NULL. */
void *traced_partner(tracer *host, traced *half);

/* One step, which begins a collection if none is in progress. True if it ended one. */
bool tracer_step(tracer *host);
/* Steps until a collection ends. */
void tracer_collect(tracer *host);
size_t tracer_count(tracer *host);

#endif
