/* Sets of numbers below 64. */
#ifndef SCHEDULES_SETS_H
#define SCHEDULES_SETS_H

#include <stdbool.h>
#include <stdint.h>

typedef uint64_t set;

static inline set only(unsigned member)
{
    return (set)1 << member;
}

static inline bool has(set members, unsigned member)
{
    return (members & only(member)) != 0;
}

/* 64 for the empty set. */
static inline unsigned first_of(set members)
{
    return members ? (unsigned)__builtin_ctzll(members) : 64;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): `member` is a name */
#define FOR_EACH(member, members)                                                                  \
    for (set rest_##member = (members), once_##member = 1; once_##member; once_##member = 0)       \
        for (unsigned member; (member = first_of(rest_##member)) < 64;                             \
             rest_##member &= rest_##member - 1)
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
