/* Who runs next. A schedule is a seed, or a list of departures from the plain schedule. */
#ifndef SCHEDULES_STRATEGY_H
#define SCHEDULES_STRATEGY_H

#include <stddef.h>

#include "sets.h"

enum situation { RUNNING, SPINNING, STOPPED };

struct choice {
    enum situation situation; /* of the current fiber */
    unsigned current;
    unsigned fair; /* the current one while it runs, else the ready one that has waited longest */
    set ready;
    set asleep; /* may be chosen too; the clock then jumps to its deadline */
};

unsigned strategy_choose(const struct choice *choice);

/* Departures and changes of priority fall within the race, whose steps count from one. */
void strategy_begin_race(void);
void strategy_end_race(void);
bool strategy_is_racing(void);
uint32_t strategy_race_length(void);

/* Whether a wait returns for no reason, as a futex may. */
bool strategy_wakes_early(void);

/* ---- Seeded ---- */

/* PCT, from Burckhardt, Kothari, Musuvathi and Nagarakatte, "A Randomized Scheduler with
 * Probabilistic Guarantees of Finding Bugs": the ready fiber of highest priority runs, and at
 * `changes` random steps of about `length` its priority falls. */
void strategy_use_pct(uint64_t seed, unsigned changes, uint32_t length);

/* Switches to a random fiber once in `period` steps. */
void strategy_use_random_walk(uint64_t seed, unsigned period);

/* ---- Prescribed. The plain schedule always makes the fair choice. ---- */

enum { MOST_TURNS = 64 };

struct turn {
    uint32_t step;
    unsigned fiber;
};

struct route {
    unsigned length;
    struct turn turns[MOST_TURNS];
};

/* A turn that was open to the schedule after the last one of its route. */
struct branch {
    struct turn turn;
    bool preempts; /* false if the current fiber had stopped and this one was ready */
};

/* `route` must last for the run. Branches that preempt are noted only if `may_preempt`. With
 * `strict`, every turn after the first step counts as a preemption. */
void strategy_use_route(const struct route *route, bool may_preempt, bool strict);

/* After the run. The caller frees the result. */
struct branch *strategy_take_branches(size_t *count);

#endif
