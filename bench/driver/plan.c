#include "driver/plan.h"

#include "driver/launch.h"
#include "driver/targets.h"

#include <errno.h>
#include <glob.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <unknot.h>

static const struct contender peers[] = {
    {.name = "boehm", .kind = TRACING, .runner = "boehm"},
    {.name = "boehm-8M", .kind = TRACING, .runner = "boehm", .setting = "initial-heap"},
    {.name = "boehm-incremental", .kind = TRACING, .runner = "boehm", .setting = "incremental"},
    {.name = "malloc", .kind = MANUAL, .runner = "malloc"},
    {.name = "mimalloc", .kind = MANUAL, .runner = "mimalloc"},
    {.name = "shared_ptr", .kind = SHARED_PTR, .runner = "shared-ptr"},
    {.name = "shared_ptr-mimalloc", .kind = SHARED_PTR, .runner = "shared-ptr-mimalloc"},
};

static void add_contender(struct suite *suite, struct contender contender)
{
    char path[RUNNER_PATH_SIZE];
    runner_path(suite, &contender, path);
    contender.missing = access(path, X_OK) != 0;
    if (suite->contender_count < MAX_SYSTEMS)
        suite->contenders[suite->contender_count++] = contender;
}

static void find_contenders(struct suite *suite)
{
    if (!realpath("/proc/self/exe", suite->folder))
        give_up("cannot find this program's folder: %s", strerror(errno));
    suite->folder[file_name(suite->folder) - suite->folder] = '\0';
    for (size_t i = 0; uk_collector_name(i); i++)
        add_contender(suite, (struct contender){.name = i ? uk_collector_name(i) : "unknot",
                                                .kind = i ? OTHER_COLLECTOR : DEFAULT_COLLECTOR,
                                                .runner = "unknot",
                                                .collector = uk_collector_name(i)});
    if (suite->contender_count == 0 || suite->contenders[0].missing)
        give_up("unknot-bench-unknot is missing from %s", suite->folder);
    for (size_t i = 0; i < sizeof peers / sizeof peers[0]; i++)
        add_contender(suite, peers[i]);
}

static void check_names(const char *what, const struct names *given, const struct names *known)
{
    char choices[512] = "";
    for (size_t i = 0, at = 0; i < known->count && at < sizeof choices; i++)
        at += (size_t)snprintf(choices + at, sizeof choices - at, " %s", known->items[i]);
    for (size_t i = 0; i < given->count; i++)
        if (!names_contain(known, given->items[i]))
            give_up("there is no %s '%s'; choose from%s", what, given->items[i], choices);
}

static void check_options(const struct suite *suite)
{
    struct names workloads = {0}, systems = {0};
    for (const struct entry *entry = entries; entry->name; entry++)
        workloads.items[workloads.count++] = entry->name;
    for (size_t i = 0; i < suite->contender_count; i++)
        systems.items[systems.count++] = suite->contenders[i].name;
    check_names("workload", &suite->options.workloads, &workloads);
    check_names("system", &suite->options.systems, &systems);
    for (size_t i = 0; i < suite->options.graphs.count; i++)
        if (access(suite->options.graphs.items[i], R_OK) != 0)
            give_up("cannot read %s: %s", suite->options.graphs.items[i], strerror(errno));
    uk_heap *heap = uk_heap_new(NULL);
    if (!heap)
        give_up("%s", uk_error());
    uk_heap_free(heap);
}

static void find_graphs(struct names *graphs)
{
    static glob_t found; /* owns the names */
    const char *data = getenv("UNKNOT_TEST_DATA");
    if (graphs->count || !data)
        return;
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s/graphs/*.{csv,tsv,txt}", data);
    if (glob(pattern, GLOB_BRACE, NULL, &found) != 0)
        return;
    for (size_t i = 0; i < found.gl_pathc && i < MAX_LIST; i++)
        graphs->items[graphs->count++] = found.gl_pathv[i];
}

static size_t count_cores(void)
{
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (size_t)CPU_COUNT(&allowed);
    return (size_t)sysconf(_SC_NPROCESSORS_ONLN);
}

/* Powers of two, then the number of cores. The targets need 1 and 2 on any machine. */
static struct numbers sweep(const struct suite *suite)
{
    struct numbers numbers = {{1, 2}, 2};
    for (size_t threads = 4; threads < suite->cores; threads *= 2)
        numbers.items[numbers.count++] = threads;
    if (suite->cores > 2)
        numbers.items[numbers.count++] = suite->cores;
    return numbers;
}

static struct numbers given_or(const struct numbers *given, struct numbers otherwise)
{
    return given->count ? *given : otherwise;
}

/* The other collectors are baselines, and some take quadratic time on some workloads. Incremental
 * Boehm GC would spend minutes on several mutators with a small live heap. */
static bool runs_unasked(const struct entry *entry, const struct contender *contender,
                         const struct key *key)
{
    if (strcmp(contender->name, "bacon-rajan") == 0)
        return key->collectors == 0 && (sweeps_mutators(entry) || key->size <= MIDDLE_SHAPE);
    if (contender->kind == OTHER_COLLECTOR)
        return entry->compared && key->threads == 1 && key->size == 0;
    if (strcmp(contender->name, "boehm-incremental") == 0)
        return key->threads == 1 || key->size >= LARGE_LIVE_HEAP;
    return true;
}

static bool is_selected(const struct options *options, const struct entry *entry,
                        const struct trial *trial)
{
    const struct key *key = &trial->key;
    if (options->targets_only && !trial->for_target)
        return false;
    if (options->threads.count && !numbers_contain(&options->threads, key->threads))
        return false;
    if (options->collectors.count && !numbers_contain(&options->collectors, key->collectors))
        return false;
    if (strcmp(entry->name, "noise") == 0) /* it needs one runner, and belongs to no system */
        return strcmp(key->system, "malloc") == 0;
    if (options->systems.count)
        return names_contain(&options->systems, key->system);
    if (options->scaling)
        return trial->contender->kind == DEFAULT_COLLECTOR || strcmp(key->system, "boehm") == 0;
    return trial->for_target || runs_unasked(entry, trial->contender, key);
}

static void add_for_each_system(struct suite *suite, const struct entry *entry, struct key key)
{
    for (size_t i = 0; i < suite->contender_count; i++) {
        const struct contender *contender = &suite->contenders[i];
        key.system = contender->name;
        struct trial trial = {.key = key, .contender = contender};
        trial.for_target = targets_need(&key, NULL);
        trial.pauses = sweeps_mutators(entry) && entry->family != RING_SIZES &&
                       !suite->options.no_pauses &&
                       (!suite->options.targets_only || targets_need(&key, "pause_max_us"));
        if (contender->missing || !(entry->kinds & contender->kind) ||
            !is_selected(&suite->options, entry, &trial))
            continue;
        suite->trials = resize(suite->trials, suite->trial_count + 1, sizeof trial);
        suite->trials[suite->trial_count++] = trial;
    }
}

static void add_mutator_sweep(struct suite *suite, const struct entry *entry, struct key key)
{
    struct numbers threads = given_or(&suite->options.threads, sweep(suite));
    for (size_t i = 0; i < threads.count; i++) {
        key.threads = threads.items[i];
        if (key.threads >= entry->least_threads)
            add_for_each_system(suite, entry, key);
    }
}

static void add_sizes(struct suite *suite, const struct entry *entry, struct key key,
                      struct numbers sizes)
{
    sizes = given_or(&suite->options.sizes, sizes);
    for (size_t i = 0; i < sizes.count; i++) {
        key.size = sizes.items[i];
        add_mutator_sweep(suite, entry, key);
    }
}

static void add_shape(struct suite *suite, const struct entry *entry, struct key key)
{
    const struct options *options = &suite->options;
    struct numbers sizes = {{SMALL_SHAPE, MIDDLE_SHAPE, LARGE_SHAPE}, 3};
    sizes = given_or(&options->sizes, sizes);
    for (size_t i = 0; i < sizes.count; i++) {
        key.size = sizes.items[i];
        if (key.size && !options->scaling)
            add_for_each_system(suite, entry, key);
    }
    if (entry->family != WIDE_SHAPE && !options->collectors.count)
        return;
    struct numbers collectors = given_or(&options->collectors, sweep(suite));
    sizes = given_or(&options->sizes, (struct numbers){{MIDDLE_SHAPE}, 1});
    for (size_t i = 0; i < sizes.count * collectors.count; i++) {
        key.size = sizes.items[i / collectors.count];
        key.collectors = collectors.items[i % collectors.count];
        if (key.size && key.collectors)
            add_for_each_system(suite, entry, key);
    }
}

static void add_workload(struct suite *suite, const struct entry *entry)
{
    struct key key = {.workload = entry->name, .threads = entry->least_threads};
    switch (entry->family) {
    case SWEEP:
    case PROGRAM:
        add_mutator_sweep(suite, entry, key);
        break;
    case LIVE_HEAP:
        add_sizes(suite, entry, key, (struct numbers){{0, 1000000, LARGE_LIVE_HEAP}, 3});
        break;
    case RING_SIZES:
        add_sizes(suite, entry, key, (struct numbers){{2, 40, 1200, 100000}, 4});
        break;
    case GRAPHS:
        for (size_t i = 0; i < suite->options.graphs.count; i++) {
            key.graph = suite->options.graphs.items[i];
            add_mutator_sweep(suite, entry, key);
        }
        break;
    case SHAPE:
    case WIDE_SHAPE:
        add_shape(suite, entry, key);
        break;
    case UNASKED:
        add_for_each_system(suite, entry, key);
    }
}

static bool measures_pauses(const struct suite *suite)
{
    for (size_t i = 0; i < suite->trial_count; i++)
        if (suite->trials[i].pauses)
            return true;
    return false;
}

void plan(struct suite *suite)
{
    const struct names *named = &suite->options.workloads;
    suite->cores = count_cores();
    find_contenders(suite);
    check_options(suite);
    find_graphs(&suite->options.graphs);
    for (const struct entry *entry = entries; entry->name; entry++) {
        bool is_noise = strcmp(entry->name, "noise") == 0;
        bool scales = entry->family == PROGRAM || entry->family == WIDE_SHAPE;
        bool by_default = !named->count && (scales || !suite->options.scaling);
        if (names_contain(named, entry->name) || (is_noise ? measures_pauses(suite) : by_default))
            add_workload(suite, entry);
    }
    if (suite->trial_count == 0)
        give_up("no case fits these options: the system may be missing or unable to do the "
                "workload, and 'graph' needs --graph or UNKNOT_TEST_DATA");
}
