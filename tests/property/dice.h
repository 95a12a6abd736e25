/* Seeded random numbers: SplitMix64, by Steele, Lea and Flood. Any state is a good seed. */
#ifndef TESTS_DICE_H
#define TESTS_DICE_H

#include <stdbool.h>
#include <stdint.h>

struct dice {
    uint64_t state;
};

/* A number below `sides`. */
static inline unsigned roll(struct dice *dice, uint64_t sides)
{
    uint64_t bits = dice->state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return (unsigned)((bits >> 32) * sides >> 32);
}

static inline bool one_in(struct dice *dice, unsigned sides)
{
    return roll(dice, sides) == 0;
}

#endif
