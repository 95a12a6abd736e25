/* The serial numbers of the tokens from one rank that have been used. They are kept as runs, so the
 * set grows only with the tokens that are still outstanding. All zero is the empty set. */
#ifndef UK_REMOTE_SERIALS_H
#define UK_REMOTE_SERIALS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct uk_run {
    uint64_t first, end;
};

struct uk_serials {
    struct uk_run *runs; /* ascending, with a gap between any two */
    size_t count, capacity;
};

bool uk_serials_has(const struct uk_serials *set, uint64_t serial);

/* Makes room for one uk_serials_add, or returns false. */
bool uk_serials_reserve(struct uk_serials *set);

/* The serial must not be there yet. */
void uk_serials_add(struct uk_serials *set, uint64_t serial);

void uk_serials_destroy(struct uk_serials *set);

#endif
