/* The pauses that the machine causes by itself: steps of arithmetic, with no allocation. */
#include "workloads/workloads.h"

/* The pause pass lasts about as long as that of the rings. */
enum { STEPS = 10000000, MIXES = 16 };

static size_t spin(struct worker *worker, void *state, size_t steps)
{
    volatile uint64_t *result = state;
    for (size_t i = 0; i < steps; i++) {
        for (unsigned j = 0; j < MIXES; j++)
            *result = mix(*result);
        tick(worker);
    }
    return steps;
}

void run_noise(struct worker *worker)
{
    uint64_t result = 0;
    measure(worker, spin, &result, scaled(worker, STEPS));
}
