#include "driver/targets.h"

#include "driver/workloads.h"

#include <math.h>
#include <string.h>

/* clang-format off */
#define CASE(workload, system, threads, size) {workload, system, threads, size, 0, NULL}

/* Ours over a peer's, with one mutator and with two. */
#define VERSUS(name, metric, workload, size, peer, relation, one, two) \
    {name, metric, CASE(workload, "unknot", 1, size), CASE(workload, peer, 1, size), relation, one}, \
    {name, metric, CASE(workload, "unknot", 2, size), CASE(workload, peer, 2, size), relation, two}

#define VERSUS_BOEHM(name, metric, workload, size, one, two) \
    VERSUS(name " / Boehm GC", metric, workload, size, "boehm", AT_MOST, one, two)

#define TIME(name, workload, one, two) \
    VERSUS_BOEHM(name ", wall time", "wall_s", workload, 0, one, two)

#define PAUSE(name, workload) \
    {name ", longest pause / incremental Boehm GC", "pause_max_us", \
     CASE(workload, "unknot", 1, LARGE_LIVE_HEAP), \
     CASE(workload, "boehm-incremental", 1, LARGE_LIVE_HEAP), BELOW, 0.1}

#define FLAT(threads) \
    {"Rings, wall time, 8M live / none", "wall_s", CASE("rings", "unknot", threads, LARGE_LIVE_HEAP), \
     CASE("rings", "unknot", threads, 0), WITHIN, 0.1}

#define SPEED_UP(name, workload, least) \
    {name ", time with 1 collector thread / 2", "wall_s", \
     {workload, "unknot", 1, MIDDLE_SHAPE, 1, NULL}, {workload, "unknot", 1, MIDDLE_SHAPE, 2, NULL}, \
     AT_LEAST, least}

#define GROWTH(name, workload) \
    {name ", 10M / 100k", "ns_per_operation", CASE(workload, "unknot", 1, LARGE_SHAPE), \
     CASE(workload, "unknot", 1, SMALL_SHAPE), BELOW, 2}

#define ABSOLUTE(name, metric, workload, threads, relation, limit) \
    {name, metric, CASE(workload, "unknot", threads, 0), CASE(NULL, NULL, 0, 0), relation, limit}

static const struct target targets[] = {
    TIME("Splay tree", "splay", 1.7, 1.7),
    TIME("Document", "dom", 2, 2),
    TIME("Messages", "mail", 1.5, 1.5),
    TIME("Hash table", "table", 1.5, 1.5),
    TIME("Closures", "closures", 1.5, 1.5),
    TIME("Persistent tree", "persistent", 1.5, 1.5),
    TIME("Private moving graph", "moving", 3, 3),
    TIME("Shared moving graph", "social", 4, 4),
    TIME("Binary trees", "trees", 0.58, 0.44),
    TIME("GCBench", "gcbench", 0.8, 0.6),
    VERSUS_BOEHM("Rings, 8M live, wall time", "wall_s", "rings", LARGE_LIVE_HEAP, 0.9, 0.7),
    VERSUS_BOEHM("Pointing rings, 8M live, wall time", "wall_s", "pointing-rings", LARGE_LIVE_HEAP, 1, 1),
    PAUSE("Rings, 8M live", "rings"),
    PAUSE("Pointing rings, 8M live", "pointing-rings"),
    VERSUS_BOEHM("Rings, 8M live, peak memory", "peak_mib", "rings", LARGE_LIVE_HEAP, 0.9, 0.9),
    VERSUS_BOEHM("Pointing rings, 8M live, peak memory", "peak_mib", "pointing-rings", LARGE_LIVE_HEAP, 0.9, 0.9),
    FLAT(1),
    FLAT(2),
    VERSUS("LRU, wall time / shared_ptr", "wall_s", "lru", 0, "shared_ptr", BELOW, 1, 1),
    VERSUS("Read sections, wall time / raw pointers", "wall_s", "readers", 0, "malloc", AT_MOST, 1.2, 1.2),
    SPEED_UP("Separate rings", "separate-rings", 1.7),
    SPEED_UP("Chained rings", "chained-rings", 1.3),
    SPEED_UP("Random graph", "random-graph", 1.3),
    GROWTH("Separate rings, time per object", "separate-rings"),
    GROWTH("Chained rings, time per object", "chained-rings"),
    GROWTH("One cycle, time per object", "cycle"),
    GROWTH("Doubly linked list, time per object", "list"),
    GROWTH("Clique, time per link", "clique"),
    VERSUS("Rings, wall time / bacon-rajan", "wall_s", "rings", 0, "bacon-rajan", BELOW, 1, 1),
    ABSOLUTE("Small cycles flat out, peak MiB", "peak_mib", "flood", FLOOD_THREADS, BELOW, 96),
    ABSOLUTE("Self-linked 24 MiB objects, peak MiB", "peak_mib", "huge", 1, BELOW, 256),
    ABSOLUTE("Idle program, ms until its last cycle is gone", "idle_ms", "idle", 1, AT_MOST, 100),
};
/* clang-format on */

enum { TARGET_COUNT = sizeof targets / sizeof targets[0] };

const struct target *all_targets(size_t *count)
{
    *count = TARGET_COUNT;
    return targets;
}

static bool uses(const struct target *target, const struct key *key)
{
    if (strcmp(key->workload, "noise") == 0)
        return strcmp(target->metric, "pause_max_us") == 0 && key->threads == target->ours.threads;
    struct key other = target->base;
    other.system = other.system ? other_setting(other.system) : NULL;
    return key_equal(key, &target->ours) ||
           (other.workload && (key_equal(key, &target->base) || key_equal(key, &other)));
}

bool targets_need(const struct key *key, const char *metric)
{
    for (size_t i = 0; i < TARGET_COUNT; i++)
        if (uses(&targets[i], key) && (!metric || strcmp(metric, targets[i].metric) == 0))
            return true;
    return false;
}

static bool meets(const struct target *target, double value)
{
    switch (target->relation) {
    case AT_MOST:
        return value <= target->limit;
    case BELOW:
        return value < target->limit;
    case AT_LEAST:
        return value >= target->limit;
    default:
        return fabs(value - 1) <= target->limit;
    }
}

struct verdict target_verdict(const struct suite *suite, const struct target *target)
{
    const struct trial *ours = suite_find(suite, target->ours);
    struct summary measured = summarize(ours, target->metric);
    if (target->base.workload) {
        struct summary base =
            summarize(suite_find(suite, at_its_fastest(suite, target->base)), target->metric);
        measured.median /= base.median;
        measured.least /= base.most;
        measured.most /= base.least;
    }
    if (isnan(measured.median) && (!ours || ours->outcome == FINE))
        return (struct verdict){measured, "not measured"};
    return (struct verdict){measured, meets(target, measured.median) ? "met" : "missed"};
}

struct label target_label(const struct target *target)
{
    static const char *const words[] = {"at most", "below", "at least"};
    if (target->relation == WITHIN)
        return label("%g to %g", 1 - target->limit, 1 + target->limit);
    return label("%s %g", words[target->relation], target->limit);
}
