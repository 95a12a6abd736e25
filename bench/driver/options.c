#include "driver/options.h"

#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double quick_scale = 0.05;

static const char help[] =
    "usage: unknot-bench [OPTION...]\n"
    "Measures unknot and its peers, and prints the results as Markdown tables.\n"
    "\n"
    "  --quick                   a twentieth of every size, once\n"
    "  --targets                 only what the targets need\n"
    "  --workload LIST           only these workloads\n"
    "  --system LIST             only these systems, on all that they can do\n"
    "  --threads LIST            these numbers of mutators, in place of the sweep\n"
    "  --collector-threads LIST  the same for the shapes' collector threads, or 'default'\n"
    "  --size LIST               these live heaps or shape sizes, such as 0,100k,8M\n"
    "  --graph FILE              an edge list for the graph workload; may be repeated\n"
    "                            (default: those in $UNKNOT_TEST_DATA/graphs)\n"
    "  --repetitions N           runs of each case (default: 3)\n"
    "  --scale FACTOR            multiplies every size and step count\n"
    "  --timeout SECONDS         gives up on a run after this long\n"
    "  --no-pauses               leaves out the pause passes\n"
    "  --json FILE               also writes every sample as JSON\n"
    "  --plots FOLDER            also writes SVG plots\n"
    "  --list                    prints each case's command and runs nothing\n"
    "  --direct                  runs the one selected case in this process, for a profiler\n"
    "\n"
    "Lists are comma-separated. UNKNOT_OPTIONS applies to unknot's collectors.\n"
    "Exit status: 0 even if a target is missed, 1 if a run failed, 2 for a bad command.\n";

void refuse(const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fprintf(stderr, "unknot-bench: %s\n", message);
    exit(EXIT_USAGE);
}

bool names_contain(const struct names *names, const char *name)
{
    for (size_t i = 0; i < names->count; i++)
        if (strcmp(names->items[i], name) == 0)
            return true;
    return false;
}

bool numbers_contain(const struct numbers *numbers, size_t number)
{
    for (size_t i = 0; i < numbers->count; i++)
        if (numbers->items[i] == number)
            return true;
    return false;
}

static size_t parse_count(const char *option, const char *text, size_t least, size_t most)
{
    char *end;
    size_t value = strtoull(text, &end, 10);
    size_t unit = strcmp(end, "k") == 0 ? 1000 : strcmp(end, "M") == 0 ? 1000000 : 1;
    bool is_number = *text >= '0' && *text <= '9' && (unit > 1 || !*end);
    if (!is_number || value > most / unit || value * unit < least)
        refuse("--%s: '%s' is not a whole number from %zu to %zu", option, text, least, most);
    return value * unit;
}

static double parse_scale(const char *text)
{
    char *end;
    double scale = strtod(text, &end);
    if (*end || !(scale >= 1e-6 && scale <= 4))
        refuse("--scale: '%s' is not a number from 0.000001 to 4", text);
    return scale;
}

static void add_name(struct names *names, const char *option, const char *name)
{
    if (names->count == MAX_LIST)
        refuse("--%s takes at most %d values", option, MAX_LIST);
    if (!names_contain(names, name))
        names->items[names->count++] = name;
}

static void add_names(struct names *names, const char *option, char *list)
{
    while (list)
        add_name(names, option, strsep(&list, ","));
}

/* Keeps the list in rising order. `zero`, if not NULL, is a word that stands for 0. */
static void add_numbers(struct numbers *numbers, const char *option, char *list, size_t least,
                        size_t most, const char *zero)
{
    while (list) {
        const char *item = strsep(&list, ",");
        size_t value = zero && strcmp(item, zero) == 0 ? 0 : parse_count(option, item, least, most);
        if (numbers_contain(numbers, value))
            continue;
        if (numbers->count == MAX_LIST)
            refuse("--%s takes at most %d values", option, MAX_LIST);
        size_t at = numbers->count++;
        for (; at > 0 && numbers->items[at - 1] > value; at--)
            numbers->items[at] = numbers->items[at - 1];
        numbers->items[at] = value;
    }
}

static const struct option known[] = {
    {"quick", no_argument, NULL, 'q'},
    {"targets", no_argument, NULL, 'T'},
    {"workload", required_argument, NULL, 'w'},
    {"system", required_argument, NULL, 's'},
    {"threads", required_argument, NULL, 't'},
    {"collector-threads", required_argument, NULL, 'c'},
    {"size", required_argument, NULL, 'z'},
    {"graph", required_argument, NULL, 'g'},
    {"repetitions", required_argument, NULL, 'r'},
    {"scale", required_argument, NULL, 'x'},
    {"timeout", required_argument, NULL, 'o'},
    {"no-pauses", no_argument, NULL, 'n'},
    {"json", required_argument, NULL, 'j'},
    {"plots", required_argument, NULL, 'p'},
    {"list", no_argument, NULL, 'l'},
    {"direct", no_argument, NULL, 'd'},
    {"help", no_argument, NULL, 'h'},
    {NULL, 0, NULL, 0},
};

static void apply_value(struct options *options, const struct option *option, char *value)
{
    switch (option->val) {
    case 'w':
        add_names(&options->workloads, option->name, value);
        break;
    case 's':
        add_names(&options->systems, option->name, value);
        break;
    case 'g':
        add_name(&options->graphs, option->name, value);
        break;
    case 't':
        add_numbers(&options->threads, option->name, value, 1, 4096, NULL);
        break;
    case 'c':
        add_numbers(&options->collectors, option->name, value, 1, 4096, "default");
        break;
    case 'z':
        add_numbers(&options->sizes, option->name, value, 0, 1000000000, NULL);
        break;
    case 'r':
        options->repetitions = (unsigned)parse_count(option->name, value, 1, 99);
        break;
    case 'o':
        options->timeout_s = (unsigned)parse_count(option->name, value, 1, 86400);
        break;
    case 'x':
        options->scale = parse_scale(value);
        break;
    case 'j':
        options->json = value;
        break;
    default:
        options->plots = value;
    }
}

struct options options_parse(int argc, char **argv)
{
    struct options options = {0};
    int code, index = 0;
    while ((code = getopt_long(argc, argv, "", known, &index)) != -1) {
        if (code == '?')
            refuse("--help lists the options");
        if (code == 'h') {
            fputs(help, stdout);
            exit(0);
        }
        if (known[index].has_arg)
            apply_value(&options, &known[index], optarg);
        options.quick |= code == 'q';
        options.targets_only |= code == 'T';
        options.no_pauses |= code == 'n' || code == 'd';
        options.list |= code == 'l';
        options.direct |= code == 'd';
    }
    if (optind < argc)
        refuse("unexpected argument '%s'; --help lists the options", argv[optind]);
    if (options.scale == 0)
        options.scale = options.quick ? quick_scale : 1;
    if (options.quick && !options.repetitions)
        options.repetitions = 1;
    return options;
}
