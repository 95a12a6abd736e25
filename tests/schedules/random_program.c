/* Random programs. Each thread has variables of its own, and all share a few hubs, which stay
 * rooted through the race. The graphs are small and dense, so that threads and collections collide.
 */
#include <stdarg.h>
#include <stdio.h>

#include "paths.h"
#include "program.h"
#include "property/dice.h"
#include "report.h"

enum { OWN_VARIABLES = 4, HUBS = 2, OWN_WEAK = 2, SCRIPT_BYTES = 4096 };

/* A pattern is script text with blanks: %k is a kind, %v a variable of the thread, %r the same one
 * again, %o an object, %l a link, %L the same one again, %w a weak reference of the thread and %W
 * any that is never freed. */
struct move {
    unsigned weight;
    bool rare; /* in most programs it is left out, so that it does not drown the others */
    const char *pattern;
};

static const struct move moves[] = {
    {6, false, "%k %v"},
    {8, false, "%k %v; store %r0 %o; store %l %r"},
    {4, false, "%k %v; store %r0 %r; store %r1 %o; release %r"},
    {12, false, "store %l %o"},
    {8, false, "clear %l"},
    {5, false, "give %h %v"},
    {14, false, "load %v %l"},
    {6, false, "load %v %l; clear %L"},
    {2, false, "load %v %l; swap %L %r %o"},
    {3, false, "exchange %v %l %o"},
    {3, false, "retain %v %o"},
    {14, false, "release %v"},
    {7, false, "poll"},
    {3, true, "collect"},
    {3, true, "verify"},
    {3, true, "nap"},
    {2, true, "own %o %v"},
    {1, true, "permanent %o"},
    {2, true, "tenure %o"},
    {1, true, "flood %o"},
    {2, true, "external %o"},
    {2, true, "finalizers"},
    {4, true, "weak %w %o; release %v; get %v %w"},
    {3, true, "watch %w %o %o"},
    {2, true, "forget %w"},
    {8, true, "get %v %W"},
    {6, true, "peek %l; hop; try %v; end"},
    {4, true, "peek %l; clear %L; poll; try %v"},
};

enum { MOVES = sizeof moves / sizeof *moves };

static const char *const rare_kinds[] = {"bare",     "leaf",     "sized", "fat",     "wide",
                                         "peekable", "peekable", "final", "phoenix", "nosy"};

enum { RARE_KINDS = sizeof rare_kinds / sizeof *rare_kinds };

struct writer {
    struct dice dice;
    unsigned threads, thread;
    char *text;
    size_t length;
    const char *kinds[4];
    unsigned weights[MOVES], total_weight;
    char variable, link[8]; /* the last ones */
};

__attribute__((format(printf, 2, 3))) static void write(struct writer *writer, const char *format,
                                                        ...)
{
    va_list arguments;
    va_start(arguments, format);
    writer->length += (size_t)vsnprintf(writer->text + writer->length,
                                        SCRIPT_BYTES - writer->length, format, arguments);
    va_end(arguments);
    REQUIRE(writer->length < SCRIPT_BYTES, "harness", "a script is too long");
}

static char own_variable(struct writer *writer)
{
    return (char)('a' + writer->thread * OWN_VARIABLES + roll(&writer->dice, OWN_VARIABLES));
}

static char hub(struct writer *writer)
{
    return (char)('y' + roll(&writer->dice, HUBS));
}

static const char *kind(struct writer *writer)
{
    return writer->kinds[roll(&writer->dice, sizeof writer->kinds / sizeof *writer->kinds)];
}

static char digit(struct writer *writer)
{
    return (char)('0' + roll(&writer->dice, one_in(&writer->dice, 3) ? 7 : 2));
}

/* A name and at least `least` digits. */
static void make_path(struct writer *writer, char *path, char name, unsigned least)
{
    *path++ = name;
    for (unsigned length = 0; length < 3 && (length < least || one_in(&writer->dice, 3)); length++)
        *path++ = digit(writer);
    *path = '\0';
}

static char any_variable(struct writer *writer)
{
    if (one_in(&writer->dice, 3))
        return hub(writer);
    return own_variable(writer);
}

static void fill_blank(struct writer *writer, char blank)
{
    char object[sizeof writer->link];
    switch (blank) {
    case 'k':
        write(writer, "%s", kind(writer));
        break;
    case 'v':
        writer->variable = own_variable(writer);
        /* fall through */
    case 'r':
        write(writer, "%c", writer->variable);
        break;
    case 'o':
        make_path(writer, object, any_variable(writer), 0);
        write(writer, "%s", object);
        break;
    case 'h':
        make_path(writer, object, hub(writer), 1);
        write(writer, "%s", object);
        break;
    case 'l':
        make_path(writer, writer->link, any_variable(writer), 1);
        /* fall through */
    case 'L':
        write(writer, "%s", writer->link);
        break;
    case 'w':
        write(writer, "%c", 'A' + writer->thread * OWN_WEAK + roll(&writer->dice, OWN_WEAK));
        break;
    default:
        write(writer, "%c", 'W' + roll(&writer->dice, 4));
    }
}

static void write_pattern(struct writer *writer, const char *pattern)
{
    for (; *pattern; pattern++) {
        if (*pattern == '%')
            fill_blank(writer, *++pattern);
        else
            write(writer, "%c", *pattern);
    }
    write(writer, "; ");
}

static void write_move(struct writer *writer)
{
    unsigned move = 0;
    for (unsigned left = roll(&writer->dice, writer->total_weight); left >= writer->weights[move];)
        left -= writer->weights[move++];
    write_pattern(writer, moves[move].pattern);
}

/* Links the thread's objects to each other and to what earlier threads left on the hubs. */
static void write_scene(struct writer *writer)
{
    if (writer->thread == 0)
        write(writer, "new x; sized y z; retain w x; give y2 w; nest x; ");
    for (unsigned i = 0; i < OWN_VARIABLES; i++)
        write(writer, "%s %c; ", kind(writer), 'a' + writer->thread * OWN_VARIABLES + i);
    for (unsigned i = 2 + roll(&writer->dice, 5); i > 0; i--)
        write_pattern(writer, "store %v0 %o; store %v1 %v; store %l %v");
    write_pattern(writer, "store %h %v");
    for (unsigned move = 0; move < MOVES; move++)
        if (writer->weights[move] != 0 && moves[move].pattern[0] == 'g' && moves[move].rare)
            write_pattern(writer, "weak %W %v");
    for (unsigned i = roll(&writer->dice, 4); i > 0; i--)
        write_pattern(writer, "release %v");
}

static void choose_mix(struct writer *writer)
{
    for (unsigned move = 0; move < MOVES; move++) {
        bool in = !moves[move].rare || one_in(&writer->dice, 3);
        writer->weights[move] = in ? moves[move].weight * (1 + roll(&writer->dice, 3)) : 0;
        writer->total_weight += writer->weights[move];
    }
    for (size_t i = 0; i < sizeof writer->kinds / sizeof *writer->kinds; i++)
        writer->kinds[i] =
            one_in(&writer->dice, 3) ? rare_kinds[roll(&writer->dice, RARE_KINDS)] : "new";
}

static void write_options(struct writer *writer)
{
    static const char *const extras[] = {",assist=off", ",limit=384K", ",tenure=3",
                                         ",finalizers=manual"};
    write(writer, "threads=%u", roll(&writer->dice, 3));
    for (size_t i = 0; i < sizeof extras / sizeof *extras; i++)
        if (one_in(&writer->dice, 8))
            write(writer, "%s", extras[i]);
}

const struct program *random_program(uint64_t seed)
{
    static char texts[MOST_THREADS + 1][SCRIPT_BYTES];
    static struct program program;
    struct writer writer = {.dice = {seed}, .text = texts[MOST_THREADS]};
    program = (struct program){.name = "random", .options = writer.text, .paths = ALL_PATHS};
    write_options(&writer);
    choose_mix(&writer);
    unsigned threads = 2 + roll(&writer.dice, MOST_THREADS - 1);
    for (writer.thread = 0; writer.thread < threads; writer.thread++) {
        program.scripts[writer.thread] = writer.text = texts[writer.thread];
        writer.length = 0;
        write_scene(&writer);
        write(&writer, "| ");
        for (unsigned i = 4 + roll(&writer.dice, 20); i > 0; i--)
            write_move(&writer);
        if (writer.thread != 0 && one_in(&writer.dice, 2))
            write(&writer, "exit");
    }
    return &program;
}
