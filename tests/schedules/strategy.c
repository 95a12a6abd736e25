#include "strategy.h"

#include <stdlib.h>

#include "property/dice.h"
#include "report.h"
#include "scheduler.h"

enum { MOST_CHANGES = 32, EARLY_WAKE_PERIOD = 32 };

static struct strategy {
    unsigned (*choose)(const struct choice *choice);
    bool racing;
    uint32_t step;
    struct dice dice;

    int64_t priorities[MOST_FIBERS], lowest;
    uint32_t changes[MOST_CHANGES + 1]; /* ascending, then zero */
    unsigned period;

    const struct route *route;
    unsigned taken; /* changes or turns */
    bool may_preempt, strict;
    struct branch *branches;
    size_t branch_count, branch_room;
} strategy;

unsigned strategy_choose(const struct choice *choice)
{
    strategy.step += strategy.racing;
    return strategy.choose(choice);
}

void strategy_begin_race(void)
{
    strategy.racing = true;
}

void strategy_end_race(void)
{
    strategy.racing = false;
}

bool strategy_is_racing(void)
{
    return strategy.racing;
}

uint32_t strategy_race_length(void)
{
    return strategy.step;
}

bool strategy_wakes_early(void)
{
    return !strategy.route && one_in(&strategy.dice, EARLY_WAKE_PERIOD);
}

/* ---- Seeded ---- */

static unsigned choose_by_priority(const struct choice *choice)
{
    bool falls = choice->situation == SPINNING;
    for (; strategy.racing && strategy.changes[strategy.taken] == strategy.step; strategy.taken++)
        falls = true;
    if (falls)
        strategy.priorities[choice->current] = --strategy.lowest;
    unsigned best = first_of(choice->ready);
    FOR_EACH (fiber, choice->ready & (choice->ready - 1))
        if (strategy.priorities[fiber] > strategy.priorities[best])
            best = fiber;
    return best;
}

void strategy_use_pct(uint64_t seed, unsigned changes, uint32_t length)
{
    REQUIRE(changes <= MOST_CHANGES, "harness", "too many changes of priority");
    strategy = (struct strategy){.choose = choose_by_priority, .dice = {seed}};
    for (unsigned fiber = 0; fiber < MOST_FIBERS; fiber++)
        strategy.priorities[fiber] = roll(&strategy.dice, UINT32_MAX);
    for (unsigned count = 0; count < changes; count++) {
        uint32_t step = 1 + roll(&strategy.dice, length);
        unsigned place = count;
        for (; place > 0 && strategy.changes[place - 1] > step; place--)
            strategy.changes[place] = strategy.changes[place - 1];
        strategy.changes[place] = step;
    }
}

static unsigned choose_at_random(const struct choice *choice)
{
    if (choice->situation == RUNNING && !one_in(&strategy.dice, strategy.period))
        return choice->current;
    set rest = choice->ready & ~only(choice->current);
    if (!rest)
        return choice->current;
    for (unsigned skip = roll(&strategy.dice, (unsigned)__builtin_popcountll(rest)); skip; skip--)
        rest &= rest - 1;
    return first_of(rest);
}

void strategy_use_random_walk(uint64_t seed, unsigned period)
{
    strategy = (struct strategy){.choose = choose_at_random, .dice = {seed}, .period = period};
}

/* ---- Prescribed ---- */

static void note_branch(unsigned fiber, bool preempts)
{
    if (strategy.branch_count == strategy.branch_room) {
        strategy.branch_room = 2 * strategy.branch_room + 64;
        strategy.branches =
            reallocarray(strategy.branches, strategy.branch_room, sizeof *strategy.branches);
        REQUIRE(strategy.branches, "harness", "out of memory");
    }
    strategy.branches[strategy.branch_count++] = (struct branch){{strategy.step, fiber}, preempts};
}

static unsigned choose_by_route(const struct choice *choice)
{
    set open = choice->ready | choice->asleep;
    if (!strategy.racing)
        return choice->fair;
    if (strategy.taken < strategy.route->length) {
        struct turn turn = strategy.route->turns[strategy.taken];
        if (turn.step != strategy.step)
            return choice->fair;
        REQUIRE(turn.fiber < MOST_FIBERS && has(open, turn.fiber), "replay",
                "thread %u cannot run here, so the route is not of this build", turn.fiber);
        strategy.taken++;
        return turn.fiber;
    }
    bool is_free = choice->situation == STOPPED && (!strategy.strict || strategy.step == 1);
    set unforced = is_free ? choice->ready : 0;
    FOR_EACH (fiber, (strategy.may_preempt ? open : unforced) & ~only(choice->fair))
        note_branch(fiber, !has(unforced, fiber));
    return choice->fair;
}

void strategy_use_route(const struct route *route, bool may_preempt, bool strict)
{
    strategy = (struct strategy){
        .choose = choose_by_route, .route = route, .may_preempt = may_preempt, .strict = strict};
}

struct branch *strategy_take_branches(size_t *count)
{
    REQUIRE(strategy.taken == strategy.route->length, "replay",
            "the race ended before its route, so the route is not of this build");
    *count = strategy.branch_count;
    return strategy.branches;
}
