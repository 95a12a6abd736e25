/* Numbers the names of nodes from zero, in order of first appearance. */
#ifndef STRESS_NAMES_H
#define STRESS_NAMES_H

#include <stdbool.h>
#include <stddef.h>

/* Starts as all zeros. */
struct names {
    struct name_entry *entries;
    size_t capacity, count;
    bool seen_utf8, seen_other_encoding;
};

/* Spellings of one whole number, such as 1000, 1000.0, 1e+03 and "1 000", are one name. */
size_t number_of(struct names *names, const char *name);

/* Why `name` cannot be trusted to match its other mentions, or NULL if it can. */
const char *doubt_about(struct names *names, const char *name);

void free_names(struct names *names);

#endif
