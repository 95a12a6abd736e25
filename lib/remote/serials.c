#include "serials.h"

#include <stdlib.h>
#include <string.h>

/* How many runs begin at or before `serial`. */
static size_t runs_up_to(const struct uk_serials *set, uint64_t serial)
{
    size_t low = 0, high = set->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (set->runs[middle].first <= serial)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool uk_serials_has(const struct uk_serials *set, uint64_t serial)
{
    size_t at = runs_up_to(set, serial);
    return at > 0 && serial < set->runs[at - 1].end;
}

bool uk_serials_reserve(struct uk_serials *set)
{
    if (set->count < set->capacity)
        return true;
    size_t capacity = set->capacity * 2 + 2;
    struct uk_run *runs = realloc(set->runs, capacity * sizeof *runs);
    if (!runs)
        return false;
    set->runs = runs;
    set->capacity = capacity;
    return true;
}

void uk_serials_add(struct uk_serials *set, uint64_t serial)
{
    size_t at = runs_up_to(set, serial), later = set->count - at;
    struct uk_run *next = &set->runs[at];
    bool joins_previous = at > 0 && next[-1].end == serial;
    bool joins_next = later > 0 && next->first == serial + 1;

    if (joins_previous && joins_next) {
        next[-1].end = next->end;
        memmove(next, next + 1, (later - 1) * sizeof *next);
        set->count--;
    } else if (joins_previous) {
        next[-1].end++;
    } else if (joins_next) {
        next->first--;
    } else {
        memmove(next + 1, next, later * sizeof *next);
        *next = (struct uk_run){serial, serial + 1};
        set->count++;
    }
}

void uk_serials_destroy(struct uk_serials *set)
{
    free(set->runs);
}
