/* A runner: one workload on one system, in this process. Prints "name value" lines. */
#include "runner/harness.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const char *value_of(const char *argument, const char *prefix)
{
    return strncmp(argument, prefix, strlen(prefix)) == 0 ? argument + strlen(prefix) : NULL;
}

static double number(const char *argument, double least, double most)
{
    return parse_number(argument, strchr(argument, '=') + 1, least, most);
}

static void apply(struct settings *settings, const char *argument)
{
    if (value_of(argument, "threads="))
        settings->threads = (unsigned)number(argument, 1, 4096);
    else if (value_of(argument, "size="))
        settings->size = (size_t)number(argument, 0, 1e9);
    else if (value_of(argument, "scale="))
        settings->scale = number(argument, 1e-6, 4);
    else if (value_of(argument, "options="))
        settings->options = value_of(argument, "options=");
    else if (value_of(argument, "graph="))
        settings->graph = value_of(argument, "graph=");
    else if (strcmp(argument, "pauses") == 0)
        settings->pauses = true;
    else if (strcmp(argument, "incremental") == 0)
        settings->incremental = true;
    else if (strcmp(argument, "initial-heap") == 0)
        settings->initial_heap = true;
    else
        fail("unknown setting '%s'", argument);
}

static int usage(const char *program)
{
    fprintf(stderr, "usage: %s WORKLOAD [SETTING...]\n", program);
    fprintf(stderr, "unknot-bench runs this program; its --list shows how. Workloads:");
    for (const struct workload *workload = workloads; workload->name; workload++)
        fprintf(stderr, " %s", workload->name);
    fprintf(stderr, "\n");
    return 2;
}

/* The driver puts the case's name before it. */
static void report_stop(int status, const char *message)
{
    (void)status;
    write_pieces(STDERR_FILENO, (const char *[]){message, "\n", NULL});
}

int main(int argc, char **argv)
{
    report_stops_with(report_stop);
    const struct workload *workload = workloads;
    while (workload->name && (argc < 2 || strcmp(workload->name, argv[1]) != 0))
        workload++;
    if (!workload->name)
        return usage(argv[0]);
    struct settings settings = {.threads = 1, .scale = 1};
    for (int i = 2; i < argc; i++)
        apply(&settings, argv[i]);
    harness_run(workload, &settings);
    return 0;
}
