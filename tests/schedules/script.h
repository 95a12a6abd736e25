/* What one thread does, as text:
 *
 *     new a b; store a0 b, b0 a; release b | load c a0; clear a00; release c; collect
 *
 * A small letter is a variable, which all threads share. It is empty or holds a root; assigning to
 * it releases what it held. Each digit after it follows that link, so `a0` is the first link of a,
 * or that link's target where an object is wanted. Such an object has no root of its own. A capital
 * is a weak reference, and `-` is no object. An instruction repeats for further operands, and is
 * skipped if it lacks an object that it needs. script.c lists the instructions.
 *
 * What comes before `|` sets the scene, one thread after the other. The rest is the race. */
#ifndef SCHEDULES_SCRIPT_H
#define SCHEDULES_SCRIPT_H

#include <stdbool.h>
#include <stdint.h>

enum { MOST_OPERANDS = 3, LONGEST_PATH = 4, MOST_INSTRUCTIONS = 240 };

struct operand {
    char name;
    uint8_t length;
    uint8_t path[LONGEST_PATH];
};

struct instruction {
    const struct action *action;
    struct operand operands[MOST_OPERANDS];
};

struct script {
    unsigned length, race; /* where the race begins */
    bool exits;            /* it ends in `exit`; otherwise its thread outlives the heap */
    struct instruction instructions[MOST_INSTRUCTIONS];
};

void script_parse(struct script *script, const char *text);

void variables_begin(void);
void variables_release(void);

void script_set_scene(const struct script *script);
void script_race(const struct script *script);

#endif
