#include "report.h"

#include <cli.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { LINE_WIDTH = 100 };

static const char *const event_names[EVENT_KINDS] = {"revivals", "upgrades", "refused_upgrades"};

static bool json, shows_progress;
static size_t results_printed;
static _Atomic(const char *) current_shape;

/* `out` has room for six times the text, and three bytes more. */
static const char *quote(char *out, const char *text)
{
    char *end = out;
    *end++ = '"';
    for (; *text; text++) {
        unsigned char byte = (unsigned char)*text;
        if (byte < ' ' || byte == '"' || byte == '\\') {
            end = stpcpy(end, "\\u00");
            *end++ = "0123456789abcdef"[byte / 16];
            *end++ = "0123456789abcdef"[byte % 16];
        } else {
            *end++ = *text;
        }
    }
    stpcpy(end, "\"");
    return out;
}

static void print_quoted(const char *text)
{
    char quoted[6 * PATH_MAX + 3];
    fputs(strlen(text) <= PATH_MAX ? quote(quoted, text) : "null", stdout);
}

static void flush(void)
{
    if (fflush(stdout) != 0)
        give_up("cannot write the summary: %s", strerror(errno));
}

/* Ends the output early. Safe in a signal handler. */
static void report_stop(int status, const char *message)
{
    bool is_fault = status == EXIT_FAULT;
    const char *shape = current_shape ? current_shape : "";
    char quoted[6 * MAX_MESSAGE + 3];
    if (json)
        write_pieces(STDOUT_FILENO, (const char *[]){"\n], \"passed\": false, \"shape\": \"", shape,
                                                     "\", \"", is_fault ? "fault" : "error",
                                                     "\": ", quote(quoted, message), "}\n", NULL});
    complain_in_pieces(
        (const char *[]){is_fault ? "FAULT in " : "", shape, *shape ? ": " : "", message, NULL});
}

void report_begin(const struct flags *flags, const char *heap_options)
{
    json = flags->json;
    report_stops_with(report_stop);
    if (json) {
        printf("{\"seed\": %" PRIu64 ", \"mutators\": %u, \"options\": ", flags->seed,
               flags->mutators);
        print_quoted(heap_options);
        if (flags->graph) {
            printf(", \"file\": ");
            print_quoted(flags->graph);
        } else {
            printf(", \"size\": %zu", flags->size);
        }
        printf(", \"runs\": [");
    } else {
        printf("seed %" PRIu64 "\nheap %s\nmutators %u, ", flags->seed, heap_options,
               flags->mutators);
        if (flags->graph)
            printf("file %s\n", flags->graph);
        else
            printf("size %zu\n", flags->size);
    }
    /* Progress would erase an unfinished line of JSON. */
    shows_progress = !json || !isatty(STDOUT_FILENO);
    flush();
}

void report_shape(const char *name)
{
    current_shape = name;
}

void report_progress(double now, uint64_t operations, size_t objects)
{
    static double first, last;
    if (!shows_progress || now - last < 0.1)
        return;
    if (first == 0)
        first = now;
    last = now;
    show_progress("%.1f s  %s: %" PRIu64 " operations, %zu objects", now - first, current_shape,
                  operations, objects);
}

static double ratio(uint64_t amount, uint64_t per)
{
    return per ? (double)amount / (double)per : 0;
}

static uint64_t stat_named(const struct result *result, const char *name)
{
    for (size_t i = 0; i < result->stat_count; i++)
        if (strcmp(result->stats[i].name, name) == 0)
            return result->stats[i].value;
    return 0;
}

static double links_per_object_freed(const struct result *result)
{
    return ratio(stat_named(result, "links_visited"), stat_named(result, "objects_freed"));
}

static void print_json_graph(const struct result *result)
{
    printf(", \"nodes\": %zu, \"edges\": %zu, \"header_line\": %zu, \"waves\": [",
           result->graph->node_count, result->graph->edge_count, result->graph->header_line);
    for (size_t i = 0; i < result->wave_count; i++)
        printf("%s{\"roots\": %zu, \"survivors\": %zu}", i ? ", " : "", result->waves[i].roots,
               result->waves[i].survivors);
    printf("]");
}

static void print_json(const struct result *result)
{
    printf(
        "%s\n{\"shape\": \"%s\", \"seconds\": %.3f, \"operations\": %" PRIu64
        ", \"links_per_operation\": %.3f, \"links_per_object_freed\": %.3f, \"audits\": %" PRIu64,
        results_printed ? "," : "", result->shape, result->seconds, result->operations,
        ratio(result->links_visited, result->operations), links_per_object_freed(result),
        result->audits);
    for (size_t i = 0; i < EVENT_KINDS; i++)
        printf(", \"%s\": %" PRIu64, event_names[i], result->events[i]);
    if (result->graph)
        print_json_graph(result);
    printf(", \"statistics\": {");
    for (size_t i = 0; i < result->stat_count; i++)
        printf("%s\"%s\": %" PRIu64, i ? ", " : "", result->stats[i].name, result->stats[i].value);
    printf("}}");
}

static void print_wrapped(int *column, const char *name, uint64_t value)
{
    if (*column + snprintf(NULL, 0, "  %s=%" PRIu64, name, value) > LINE_WIDTH) {
        printf("\n");
        *column = 0;
    }
    *column += printf("  %s=%" PRIu64, name, value);
}

static void print_text_graph(const struct result *result)
{
    const struct edge_list *graph = result->graph;
    printf("  %zu nodes, %zu edges, ", graph->node_count, graph->edge_count);
    if (graph->header_line)
        printf("header on line %zu\n", graph->header_line);
    else
        printf("no header\n");
    for (size_t i = 0; i < result->wave_count; i++)
        printf("  roots %8zu: survivors %8zu, exactly the reachable\n", result->waves[i].roots,
               result->waves[i].survivors);
}

static void print_text(const struct result *result)
{
    printf("\n%s: ok, %" PRIu64 " operations in %.2f s, %" PRIu64 " audits\n", result->shape,
           result->operations, result->seconds, result->audits);
    if (result->graph)
        print_text_graph(result);
    printf("  links visited: %.2f per operation, %.2f per object freed\n",
           ratio(result->links_visited, result->operations), links_per_object_freed(result));
    int column = 0;
    for (size_t i = 0; i < EVENT_KINDS; i++)
        if (result->events[i])
            print_wrapped(&column, event_names[i], result->events[i]);
    for (size_t i = 0; i < result->stat_count; i++)
        print_wrapped(&column, result->stats[i].name, result->stats[i].value);
    printf("\n");
}

void report_result(const struct result *result)
{
    erase_progress();
    if (json)
        print_json(result);
    else
        print_text(result);
    results_printed++;
    flush();
}

void report_passed(void)
{
    fputs(json ? "\n], \"passed\": true}\n" : "\npassed\n", stdout);
    flush();
}
