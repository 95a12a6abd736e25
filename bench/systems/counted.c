#include "systems/counted.h"

#include "runner/system.h"

#include <string.h>

enum { MAX_STATS = 64 };

uk_heap *heap;
const uk_type node_type = {UK_LAYOUT(struct node, left, right)};
const uk_type record_type = {UK_LAYOUT(struct node, left, right), .flags = UK_PEEKABLE};
const uk_type vertex_type = {UK_LAYOUT(struct vertex, UK_TAIL(edges))};
const uk_type numbers_type = {UK_LAYOUT(double)};

static void start(const struct settings *settings)
{
    heap = made(uk_heap_new(&(uk_config){.options = settings->options}));
}

static uint64_t recovered_on_request;

static uint64_t recovered(void)
{
    return uk_stat_value(heap, "links_recovered");
}

/* Over the whole run, without the collections that the benchmark itself asks for. */
static void stop(void)
{
    if (recovered() != UINT64_MAX)
        report("recovered_per_object", (double)(recovered() - recovered_on_request) /
                                           (double)uk_stat_value(heap, "objects_allocated"));
    uk_heap_free(heap);
}

static void collect(void)
{
    uint64_t before = recovered();
    uk_collect(heap);
    recovered_on_request += recovered() - before;
}

static size_t count_objects(void)
{
    return uk_object_count(heap);
}

static bool is_running_total(const char *name)
{
    return strcmp(name, "objects") != 0 && !strstr(name, "bytes") && !strstr(name, "most_");
}

static size_t read_counters(struct counter *counters, size_t capacity)
{
    uk_stat stats[MAX_STATS];
    size_t available = uk_stats(heap, stats, MAX_STATS), count = 0;
    for (size_t i = 0; i < available && i < MAX_STATS && count < capacity; i++)
        if (is_running_total(stats[i].name))
            counters[count++] = (struct counter){stats[i].name, stats[i].value};
    return count;
}

const struct system system_under_test = {.start = start,
                                         .stop = stop,
                                         .collect = collect,
                                         .count_objects = count_objects,
                                         .read_counters = read_counters};
