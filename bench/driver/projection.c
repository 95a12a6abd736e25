#include "driver/projection.h"

#include <math.h>
#include <string.h>

static bool is_widest(const struct suite *suite, const struct key *key)
{
    for (size_t i = 0; i < suite->trial_count; i++) {
        const struct key *other = &suite->trials[i].key;
        if (strcmp(other->workload, key->workload) != 0 || strcmp(other->system, key->system) != 0)
            continue;
        if (other->collectors > key->collectors || other->threads > key->threads ||
            (other->collectors == key->collectors && other->size > key->size))
            return false;
    }
    return true;
}

bool project(const struct suite *suite, const struct trial *trial, struct projection *projection)
{
    bool is_churn = strcmp(trial->key.workload, "rings") == 0 ||
                    strcmp(trial->key.workload, "pointing-rings") == 0;
    bool is_shape = trial->key.size && strcmp(trial->key.workload, "ring-sizes") != 0;
    if (trial->contender->kind != DEFAULT_COLLECTOR || !(is_churn || is_shape) ||
        !is_widest(suite, &trial->key))
        return false;
    projection->work = summarize(trial, "work").median;
    projection->span = summarize(trial, "span").median;
    projection->lock_waits = summarize(trial, "lock_waits").median;
    return projection->work > 0 && projection->span > 0 && projection->lock_waits >= 0;
}

static double serial_fraction(const struct projection *projection)
{
    return fmin(1, (projection->span + projection->lock_waits) / projection->work);
}

double best_speed_up(const struct projection *projection, double cores)
{
    return fmin(cores, 1 / serial_fraction(projection));
}

double greedy_speed_up(const struct projection *projection, double cores)
{
    double serial = serial_fraction(projection);
    return 1 / ((1 - serial) / cores + serial);
}
