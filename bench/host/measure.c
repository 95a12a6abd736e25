/* One trial: builds the graphs while the host collects, and times each of its steps. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "bench.h"

enum {
    SMALL = 10,
    OBJECTS_PER_STEP = 32,
    OBJECTS_PER_SAMPLE = 1024,
    /* A collection begins when the heaps have doubled since the last, or grown by this much. */
    LEAST_GROWTH = 8192
};

struct run {
    uk_heap *heap;
    tracer *host;
    bool collecting;
    size_t made, next_collection, steps, samples;
    double *figures;
};

static const uk_type cell_types[] = {{UK_LAYOUT(struct cell, links)},
                                     {UK_LAYOUT(struct cell, links), .flags = UK_ACYCLIC}};

static double milliseconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static void raise_to(double *figure, double value)
{
    if (value > *figure)
        *figure = value;
}

static size_t objects(struct run *run)
{
    return uk_object_count(run->heap) + tracer_count(run->host);
}

static void timed_step(struct run *run)
{
    double wall = milliseconds(CLOCK_MONOTONIC);
    double cpu = milliseconds(CLOCK_THREAD_CPUTIME_ID);
    run->collecting = !tracer_step(run->host);
    cpu = milliseconds(CLOCK_THREAD_CPUTIME_ID) - cpu;
    raise_to(&run->figures[LONGEST_WALL_MS], milliseconds(CLOCK_MONOTONIC) - wall);
    raise_to(&run->figures[LONGEST_STEP_MS], cpu);
    run->figures[STEP_SECONDS] += cpu / 1e3;
    run->steps++;
}

static void sample_memory(struct run *run)
{
    char text[128];
    FILE *file = fopen("/proc/self/statm", "r");
    const char *resident = file && fgets(text, sizeof text, file) ? strchr(text, ' ') : NULL;
    if (!resident)
        fail("cannot read /proc/self/statm");
    fclose(file);
    double megabytes = strtod(resident, NULL) * (double)sysconf(_SC_PAGESIZE) / 1e6;
    run->figures[MEAN_MB] += megabytes;
    raise_to(&run->figures[PEAK_MB], megabytes); /* the kernel's own peak lags a little */
    run->samples++;
}

/* Dead counted objects go a little after their collection, so the threshold follows them down. */
static void tick(struct run *run)
{
    if (run->made++ % OBJECTS_PER_STEP != 0)
        return;
    if (run->made % OBJECTS_PER_SAMPLE == 1)
        sample_memory(run);
    size_t count = objects(run);
    size_t threshold = count + (count > LEAST_GROWTH ? count : LEAST_GROWTH);
    if (run->collecting || count >= run->next_collection) {
        timed_step(run);
        run->next_collection = SIZE_MAX;
    } else if (threshold < run->next_collection) {
        run->next_collection = threshold;
    }
}

struct cell *new_cell(struct run *run, bool acyclic)
{
    tick(run);
    struct cell *cell = uk_new(run->heap, &cell_types[acyclic]);
    if (!cell)
        fail("%s", uk_error());
    memset(cell->data, 'c', PAYLOAD);
    return cell;
}

traced *new_traced(struct run *run)
{
    tick(run);
    traced *object = traced_new(run->host, FIELDS, PAYLOAD);
    memset(traced_bytes(object), 't', PAYLOAD);
    return object;
}

tracer *host_of(struct run *run)
{
    return run->host;
}

/* Returns how many of the graphs it kept. */
static size_t build_graphs(struct run *run, const struct trial *trial, size_t graphs)
{
    const struct shape *shape = trial->shape;
    size_t kept = 0;
    for (size_t i = 1; i <= graphs; i++) {
        struct graph graph = shape->build(run, shape->large == LARGE_FIRST ? trial->size : SMALL,
                                          shape->large == LARGE_SECOND ? trial->size : SMALL);
        if (kept < i * trial->percent_alive / 100) {
            kept++;
        } else {
            uk_release(graph.counted);
            traced_unroot(run->host, graph.half);
        }
    }
    return kept;
}

static void finish_collection(struct run *run)
{
    while (run->collecting)
        timed_step(run);
}

/* All graphs are alike, so the survivors must be their share of all that was made. */
static void check_survivors(struct run *run, const struct trial *trial, size_t kept, size_t graphs)
{
    for (int i = 0; i < 2; i++) {
        uk_collect(run->heap);
        tracer_collect(run->host);
    }
    uk_collect(run->heap);
    uint64_t owed = uk_stat_value(run->heap, "objects_allocated") / graphs * kept;
    size_t left = uk_object_count(run->heap);
    if (left < owed || (left > owed && trial->algorithm != ONE_SIDED))
        fail("the wrong number of objects survived");
}

static void run_trial(const struct trial *trial, double *figures)
{
    struct run run = {.heap = uk_heap_new(NULL), .next_collection = SIZE_MAX, .figures = figures};
    if (run.heap)
        run.host = tracer_new(run.heap, &(struct tracer_config){.algorithm = trial->algorithm});
    if (!run.host)
        fail("%s", uk_error());
    size_t graphs = trial->shape->large == MANY_GRAPHS ? trial->size : SMALL;
    double start = milliseconds(CLOCK_MONOTONIC);
    size_t kept = build_graphs(&run, trial, graphs);
    /* One whole collection at the end, so that every algorithm meets the same largest heap. */
    finish_collection(&run);
    timed_step(&run);
    finish_collection(&run);
    figures[SECONDS] = (milliseconds(CLOCK_MONOTONIC) - start) / 1e3;
    figures[MEAN_MB] /= (double)run.samples;
    figures[MEAN_STEP_MS] = figures[STEP_SECONDS] * 1e3 / (double)run.steps;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    raise_to(&figures[PEAK_MB], (double)usage.ru_maxrss * 1024 / 1e6);
    check_survivors(&run, trial, kept, graphs);
}

bool measure(const struct trial *trial, double figures[FIGURES])
{
    size_t bytes = FIGURES * sizeof *figures;
    double *shared = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t child = shared == MAP_FAILED ? -1 : fork();
    if (child == 0) {
        run_trial(trial, shared);
        _exit(EXIT_SUCCESS);
    }
    int status = 0;
    if (child < 0 || waitpid(child, &status, 0) < 0) {
        perror("unknot-bench-host");
        return false;
    }
    memcpy(figures, shared, bytes);
    munmap(shared, bytes);
    if (WIFSIGNALED(status))
        complain("a trial ended with \"%s\"", strsignal(WTERMSIG(status)));
    return status == 0;
}
