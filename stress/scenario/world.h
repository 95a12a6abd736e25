/* One run of a scenario: its objects on both heaps, and what has happened to them. */
#ifndef SCENARIO_WORLD_H
#define SCENARIO_WORLD_H

#include <stdatomic.h>

#include "scenario.h"

/* A node in the flesh. Finalizers and death callbacks run on the main thread. */
struct actor {
    struct world *world;
    struct counted *counted;
    traced *half;
    atomic_bool destroyed;
    bool swept;
    bool lent; /* it has a root until the graph has changed */
    unsigned finalized;
    bool saw_damage; /* in its finalizer */
};

/* An edge in the flesh. */
struct tie {
    bool present;
    uk_weak *weak;
    unsigned callbacks;
};

/* Link or field i of a node is its i-th edge. */
struct counted {
    struct actor *actor;
    uk_link links[];
};

struct world {
    const struct scenario *scenario;
    uk_heap *heap;
    tracer *host;
    struct actor *actors;
    struct tie *ties;
    bool *reached; /* by world_flood */
    size_t *stack;
};

/* ---- world.c ---- */

/* Builds the graph as it is before marking. False, with uk_error, if the heap cannot be made. */
bool world_build(struct world *world, const struct scenario *scenario, enum algorithm algorithm,
                 const char *collector);
/* Makes the changes that take effect once marking has begun. */
void world_change(struct world *world);
void world_free(struct world *world);

/* Adds to `reached` all that the present, non-weak edges lead to from there. */
void world_flood(struct world *world);
/* Sets `reached` to what the file's roots lead to. */
void world_flood_from_roots(struct world *world);

#endif
