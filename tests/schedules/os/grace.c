/* Grace periods that are as short as their promise allows. */
#include "platform/grace.h"

#include "os/system.h"
#include "report.h"
#include "scheduler.h"

/* Odd while the fiber is in a bracket. */
static unsigned brackets[MOST_FIBERS];

static bool is_inside(unsigned fiber)
{
    return brackets[fiber] % 2 != 0;
}

void uk_grace_enter(void)
{
    fiber_step();
    REQUIRE(!is_inside(fiber_self()), "grace", "brackets nest");
    brackets[fiber_self()]++;
}

void uk_grace_leave(void)
{
    fiber_step();
    REQUIRE(is_inside(fiber_self()), "grace", "no bracket is open");
    brackets[fiber_self()]++;
}

void uk_grace_wait(void)
{
    unsigned seen[MOST_FIBERS];
    fiber_step();
    REQUIRE(!is_inside(fiber_self()), "grace", "a thread waits for its own bracket");
    stores_flush();
    for (unsigned fiber = 0; fiber < MOST_FIBERS; fiber++)
        seen[fiber] = brackets[fiber];
    for (unsigned fiber = 0; fiber < MOST_FIBERS; fiber++)
        while (is_inside(fiber) && brackets[fiber] == seen[fiber])
            fiber_spin();
    stores_flush_all();
}

bool uk_grace_works(void)
{
    return true;
}

void uk_grace_after_fork(void) {}
