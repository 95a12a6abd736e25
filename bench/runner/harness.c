#include "runner/harness.h"

#include "runner/pauses.h"
#include "runner/system.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { MAX_COUNTERS = 64 };

struct reading {
    uint64_t wall_ns, cpu_ns;
    size_t counter_count;
    struct counter counters[MAX_COUNTERS];
};

/* The first thread writes these between two barriers, except where the lock is named. */
static struct {
    const struct workload *workload;
    pthread_barrier_t barrier;
    void *shared;
    struct reading began, total;
    pthread_mutex_t lock; /* guards the rest */
    size_t operations;
    struct pauses pauses;
} run = {.lock = PTHREAD_MUTEX_INITIALIZER};

void expect(const char *what, uint64_t got, uint64_t wanted)
{
    if (got != wanted)
        fail("wrong result: %s is %" PRIu64 ", not %" PRIu64, what, got, wanted);
}

void report(const char *name, double value)
{
    printf("%s %.10g\n", name, value);
}

/* Not getrusage, whose figure includes the process that this one was forked from. */
void report_peak_memory(void)
{
    FILE *status = fopen("/proc/self/status", "r");
    if (!status)
        return;
    char line[256];
    while (fgets(line, sizeof line, status))
        if (strncmp(line, "VmHWM:", 6) == 0)
            report("peak_mib", strtod(line + 6, NULL) / 1024);
    fclose(status);
}

size_t scaled(const struct worker *worker, size_t count)
{
    double product = (double)count * worker->settings->scale + 0.5;
    return product < 1 ? 1 : (size_t)product;
}

static uint64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}

uint64_t clock_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

void pauses_record(struct pauses *pauses)
{
    uint64_t now = clock_ns();
    pauses_add(pauses, now - pauses->last_tick);
    pauses->last_tick = now;
}

static void call(void (*function)(void))
{
    if (function)
        function();
}

void meet(void)
{
    pthread_barrier_wait(&run.barrier);
}

void *share(struct worker *worker, void *pointer)
{
    if (worker->index == 0)
        run.shared = pointer;
    meet();
    pointer = run.shared;
    meet();
    return pointer;
}

static void check_objects(size_t count)
{
    call(system_under_test.collect);
    if (system_under_test.count_objects)
        expect("the number of objects", system_under_test.count_objects(), count);
}

void expect_objects(struct worker *worker, size_t count)
{
    meet();
    if (worker->index == 0)
        check_objects(count);
    meet();
}

static void take_reading(struct reading *reading)
{
    call(system_under_test.collect);
    reading->counter_count = 0;
    if (system_under_test.read_counters)
        reading->counter_count = system_under_test.read_counters(reading->counters, MAX_COUNTERS);
    reading->cpu_ns = read_clock(CLOCK_PROCESS_CPUTIME_ID);
    reading->wall_ns = clock_ns();
}

void timing_begin(struct worker *worker)
{
    meet();
    if (worker->index == 0)
        take_reading(&run.began);
    meet();
}

static void add_interval(void)
{
    struct reading now;
    take_reading(&now);
    run.total.wall_ns += now.wall_ns - run.began.wall_ns;
    run.total.cpu_ns += now.cpu_ns - run.began.cpu_ns;
    run.total.counter_count = now.counter_count;
    for (size_t i = 0; i < now.counter_count; i++) {
        run.total.counters[i].name = now.counters[i].name;
        run.total.counters[i].value += now.counters[i].value - run.began.counters[i].value;
    }
}

void timing_end(struct worker *worker, size_t operations)
{
    pthread_mutex_lock(&run.lock);
    run.operations += operations;
    pthread_mutex_unlock(&run.lock);
    meet();
    if (worker->index == 0)
        add_interval();
    meet();
}

static void pause_pass(struct worker *worker, pass_function *pass, void *state, size_t steps)
{
    struct pauses *pauses = allocate(1, sizeof *pauses);
    explicit_bzero(pauses, sizeof *pauses); /* or its first touch would count as a pause */
    meet();
    pauses->last_tick = clock_ns();
    worker->pauses = pauses;
    pass(worker, state, steps);
    tick(worker);
    worker->pauses = NULL;
    pthread_mutex_lock(&run.lock);
    pauses_merge(&run.pauses, pauses);
    pthread_mutex_unlock(&run.lock);
    free(pauses);
}

void measure(struct worker *worker, pass_function *pass, void *state, size_t steps)
{
    meet();
    pass(worker, state, (steps + 3) / 4);
    timing_begin(worker);
    timing_end(worker, pass(worker, state, steps));
    if (worker->index == 0)
        report_peak_memory();
    if (worker->settings->pauses)
        pause_pass(worker, pass, state, (steps + 1) / 2);
    meet();
}

static void report_totals(void)
{
    if (run.operations) {
        report("wall_s", (double)run.total.wall_ns / 1e9);
        report("cpu_s", (double)run.total.cpu_ns / 1e9);
        report("operations", (double)run.operations);
        report("ns_per_operation", (double)run.total.wall_ns / (double)run.operations);
    }
    if (run.pauses.total) {
        report("pause_p99_us", (double)pauses_percentile(&run.pauses, 0.99) / 1e3);
        report("pause_p999_us", (double)pauses_percentile(&run.pauses, 0.999) / 1e3);
        report("pause_max_us", (double)run.pauses.longest / 1e3);
    }
    for (size_t i = 0; i < run.total.counter_count; i++)
        report(run.total.counters[i].name, (double)run.total.counters[i].value);
}

static void *mutator(void *worker)
{
    call(system_under_test.enter_thread);
    run.workload->run(worker);
    expect_objects(worker, 0);
    call(system_under_test.leave_thread);
    return NULL;
}

/* Even one mutator gets a thread, so that no system takes its single-threaded short cuts. */
void harness_run(const struct workload *workload, const struct settings *settings)
{
    struct worker *workers = allocate(settings->threads, sizeof *workers);
    pthread_t *threads = allocate(settings->threads, sizeof *threads);
    run.workload = workload;
    pthread_barrier_init(&run.barrier, NULL, settings->threads);
    if (system_under_test.start)
        system_under_test.start(settings);
    for (unsigned i = 0; i < settings->threads; i++) {
        workers[i] = (struct worker){.index = i, .settings = settings};
        int error = pthread_create(&threads[i], NULL, mutator, &workers[i]);
        if (error)
            fail("cannot start a thread: %s", strerror(error));
    }
    for (unsigned i = 0; i < settings->threads; i++)
        pthread_join(threads[i], NULL);
    report_totals();
    call(system_under_test.stop);
    free(threads);
    free(workers);
}
