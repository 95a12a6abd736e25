/* Random programs. Each thread has variables of its own, and all share a few hubs, which stay
 * rooted through the race. The graphs are small and dense, so that threads and collections
 * collide. */
#include <stdarg.h>
#include <stdio.h>

#include "paths.h"
#include "program.h"
#include "property/dice.h"
#include "report.h"

enum { OWN_VARIABLES = 4, HUBS = 2, OWN_WEAK = 2, SCRIPT_BYTES = 4096 };

/* Most programs leave out any one RARE move, so that those do not drown the others. Some programs
 * are narrow: all their threads work on one chain, with the NARROW moves and few others. */
enum use { COMMON, RARE, NARROW };

/* A pattern is script text with blanks: %k is a kind, %v a variable of the thread, %r the same one
 * again, %o an object, %l a link, %h one from a hub, %L the same one again, %w a weak reference of
 * the thread and %W any that is never freed. */
struct move {
    unsigned weight;
    enum use use;
    const char *pattern;
};

static const struct move moves[] = {
    {3, COMMON, "%k %v"},
    {6, COMMON, "%k %v; store %r0 %o; store %l %r"},
    {4, COMMON, "%k %v; store %r0 %r; store %r1 %o; release %r"},
    {8, COMMON, "store %l %o"},
    {4, COMMON, "clear %l"},
    {4, COMMON, "give %h %v"},
    {8, COMMON, "load %v %l"},
    {8, COMMON, "load %v %h; load %v %l; clear %h"},
    {4, COMMON, "load %v %l; clear %L"},
    {8, COMMON, "load %v %h; clear %L; store %r1 %o; give %h %r; poll"},
    {2, COMMON, "load %v %l; swap %L %r %o"},
    {2, COMMON, "exchange %v %l %o"},
    {2, COMMON, "retain %v %o"},
    {8, COMMON, "release %v"},
    {6, COMMON, "release %v; poll"},
    {40, NARROW, "load %v y0; store y0 %r0; store y0 %r; release %r; poll"},
    {20, NARROW, "new %v; store %r0 y0; store y0 %r; release %r; poll"},
    {40, NARROW, "new %v; store y1 %r, %r0 y0, y0 %r; release %r; poll"},
    {30, NARROW, "load %v y00; load %r %r0"},
    {20, NARROW, "load %v y0; load %v %r0; clear y00; store y0000 y0"},
    {20, NARROW, "store y001 %o"},
    {30, NARROW, "new %v; store %r0 %r, %r1 y00; release %r; poll"},
    {3, RARE, "collect"},
    {3, RARE, "verify"},
    {1, RARE, "why %o"},
    {6, RARE, "take %v; clear %r0"},
    {3, RARE, "nap"},
    {2, RARE, "own %o %v"},
    {1, RARE, "permanent %o"},
    {2, RARE, "tenure %o"},
    {1, RARE, "flood %o"},
    {2, RARE, "external %o"},
    {2, RARE, "finalizers"},
    {4, RARE, "weak %w %o; release %v; get %v %w"},
    {3, RARE, "watch %w %o %o"},
    {2, RARE, "forget %w"},
    {8, RARE, "get %v %W"},
    {6, RARE, "peek %l; hop; try %v; end"},
    {4, RARE, "peek %l; clear %L; poll; try %v"},
};

enum { MOVES = sizeof moves / sizeof *moves };

static const char *const rare_kinds[] = {"bare",    "leaf",     "sized",    "fat",
                                         "wide",    "peekable", "peekable", "final",
                                         "phoenix", "nosy",     "keeper"};

enum { RARE_KINDS = sizeof rare_kinds / sizeof *rare_kinds };

struct writer {
    struct dice dice;
    unsigned thread;
    bool narrow;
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

static char any_variable(struct writer *writer, bool hub)
{
    if (hub || one_in(&writer->dice, 3))
        return (char)('y' + roll(&writer->dice, HUBS));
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
        make_path(writer, object, any_variable(writer, false), 0);
        write(writer, "%s", object);
        break;
    case 'h':
    case 'l':
        make_path(writer, writer->link, any_variable(writer, blank == 'h'), 1);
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

/* Links the thread's objects to each other and to what earlier threads left on the hubs. A hub has
 * a link to it, so that its own links can be weak and collections run into live objects. */
static void write_scene(struct writer *writer)
{
    if (writer->thread == 0)
        write(writer, "new x; sized w y z; store w0 y, w1 z, y2 x; nest x; ");
    for (unsigned i = 0; i < OWN_VARIABLES; i++)
        write(writer, "%s %c; ", kind(writer), 'a' + writer->thread * OWN_VARIABLES + i);
    for (unsigned i = 2 + roll(&writer->dice, 5); i > 0; i--)
        write_pattern(writer, "store %v0 %o; store %v1 %v; store %l %v");
    write_pattern(writer, "store %h %v; store %h %v");
    if (writer->narrow && writer->thread == 0)
        write(writer, "new s t u v; give u0 v, t0 u, s0 t, y0 s; ");
    if (one_in(&writer->dice, 2))
        write_pattern(writer, "weak %W %v; weak %W %v");
    for (unsigned i = roll(&writer->dice, 4); i > 0; i--)
        write_pattern(writer, "release %v");
}

static void choose_mix(struct writer *writer)
{
    writer->narrow = one_in(&writer->dice, 2);
    for (unsigned move = 0; move < MOVES; move++) {
        enum use use = moves[move].use;
        bool in = use == RARE ? one_in(&writer->dice, 3) : use == COMMON || writer->narrow;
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
                                         ",finalizers=manual", ",check=on"};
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
        for (unsigned i = 3 + roll(&writer.dice, 16); i > 0; i--)
            write_move(&writer);
        if (writer.thread != 0 && one_in(&writer.dice, 2))
            write(&writer, "exit");
    }
    return &program;
}
