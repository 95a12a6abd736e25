#include "tracer.h"

#include <cli.h>
#include <pthread.h>
#include <stdlib.h>

/* Each new object adds this much to the next step, so that allocation cannot outrun marking. */
enum { DEFAULT_STEP = 4096, WORK_PER_OBJECT = 32 };

struct traced {
    traced *next, *next_gray, *next_unreported;
    void *partner;
    uint64_t mark, report; /* the last collections that reached it, and told the bridge */
    size_t roots, count;
    traced *fields[];
};

enum phase { RESTING, MARKING_OWN, COPYING, MARKING_BOTH, SWEEPING_PAIRS, SWEEPING_OWN };

struct tracer {
    pthread_mutex_t mutex;
    struct tracer_config config;
    uk_host *bridge;
    enum phase phase;
    uint64_t collection;
    traced *all;
    traced **cursor; /* in `all`, for finding roots and for sweeping */
    traced *gray, *unreported;
    traced *scanning; /* from `field` on */
    size_t field;
    size_t count, owed, budget;
};

static void *need(void *result)
{
    if (!result)
        give_up("the test host is out of memory. %s", uk_error());
    return result;
}

tracer *tracer_new(uk_heap *heap, const struct tracer_config *config)
{
    size_t step = config->step ? config->step : DEFAULT_STEP;
    uk_host *bridge = uk_host_new(
        heap,
        &(uk_host_config){.step = config->algorithm == INCREMENTAL ? step : UK_HOST_ONE_STEP});
    if (!bridge)
        return NULL;
    tracer *host = need(calloc(1, sizeof *host));
    pthread_mutex_init(&host->mutex, NULL);
    host->config = *config;
    host->config.step = step;
    host->bridge = bridge;
    return host;
}

static void free_first(tracer *host, traced **list)
{
    traced *object = *list;
    *list = object->next;
    if (host->config.on_free)
        host->config.on_free(traced_bytes(object));
    free(object);
    host->count--;
}

void tracer_free(tracer *host)
{
    while (host->all)
        free_first(host, &host->all);
    pthread_mutex_destroy(&host->mutex);
    free(host);
}

/* ---- The program's calls. Whatever gains a root or a pointer during marking is shaded. ---- */

static bool is_marking(const tracer *host)
{
    return host->phase != RESTING && host->phase <= MARKING_BOTH;
}

/* This side is marked first, so that the snapshot is taken as late as can be. */
static void report_later(tracer *host, traced *half)
{
    if (half->partner && half->report != host->collection && is_marking(host) &&
        host->config.algorithm != ONE_SIDED) {
        half->report = host->collection;
        half->next_unreported = host->unreported;
        host->unreported = half;
    }
}

static void shade(tracer *host, traced *object)
{
    if (object && object->mark != host->collection && is_marking(host)) {
        object->mark = host->collection;
        object->next_gray = host->gray;
        host->gray = object;
    }
}

traced *traced_new(tracer *host, size_t fields, size_t bytes)
{
    traced *object = need(calloc(1, sizeof *object + fields * sizeof(traced *) + bytes));
    object->roots = 1;
    object->count = fields;
    pthread_mutex_lock(&host->mutex);
    object->mark = host->collection;
    object->next = host->all;
    host->all = object;
    host->count++;
    host->owed += WORK_PER_OBJECT;
    pthread_mutex_unlock(&host->mutex);
    return object;
}

void *traced_bytes(traced *object)
{
    return &object->fields[object->count];
}

static traced *add_root(tracer *host, traced *object)
{
    if (object)
        object->roots++;
    shade(host, object);
    return object;
}

traced *traced_root(tracer *host, traced *object)
{
    pthread_mutex_lock(&host->mutex);
    add_root(host, object);
    pthread_mutex_unlock(&host->mutex);
    return object;
}

void traced_unroot(tracer *host, traced *object)
{
    pthread_mutex_lock(&host->mutex);
    if (object)
        object->roots--;
    pthread_mutex_unlock(&host->mutex);
}

void traced_store(tracer *host, traced *owner, size_t field, traced *target)
{
    pthread_mutex_lock(&host->mutex);
    owner->fields[field] = target;
    shade(host, target);
    pthread_mutex_unlock(&host->mutex);
}

traced *traced_load(tracer *host, traced *owner, size_t field)
{
    pthread_mutex_lock(&host->mutex);
    traced *target = add_root(host, owner->fields[field]);
    pthread_mutex_unlock(&host->mutex);
    return target;
}

/* The snapshot may have missed the pair, so the half is shaded. It may have been marked already,
 * so it is reported too. */
static void *note_pair(tracer *host, traced *half, void *object)
{
    pthread_mutex_lock(&host->mutex);
    half->partner = object;
    shade(host, half);
    report_later(host, half);
    pthread_mutex_unlock(&host->mutex);
    return object;
}

void traced_pair(tracer *host, traced *half, void *object)
{
    need(uk_pair(object, half));
    note_pair(host, half, object);
}

void *traced_proxy(tracer *host, traced *half)
{
    return note_pair(host, half, need(uk_proxy_new(host->bridge, half)));
}

void *traced_partner(tracer *host, traced *half)
{
    pthread_mutex_lock(&host->mutex);
    void *object = half->partner;
    pthread_mutex_unlock(&host->mutex);
    return object;
}

size_t tracer_count(tracer *host)
{
    pthread_mutex_lock(&host->mutex);
    size_t count = host->count;
    pthread_mutex_unlock(&host->mutex);
    return count;
}

/* ---- Collection ---- */

static bool shade_half(void *half, void *host)
{
    shade(host, half);
    return true;
}

static void scan_field(tracer *host)
{
    traced *object = host->scanning;
    if (host->field < object->count) {
        shade(host, object->fields[host->field++]);
    } else {
        report_later(host, object);
        host->scanning = NULL;
    }
}

/* Returns true if this side has run dry. */
static bool mark_own(tracer *host)
{
    for (; host->budget != 0; host->budget--) {
        if (host->scanning) {
            scan_field(host);
        } else if (host->gray) {
            host->scanning = host->gray;
            host->gray = host->gray->next_gray;
            host->field = 0;
        } else if (host->phase == MARKING_OWN && *host->cursor) {
            shade(host, (*host->cursor)->roots ? *host->cursor : NULL);
            host->cursor = &(*host->cursor)->next;
        } else if (host->phase == MARKING_BOTH && host->unreported) {
            uk_host_reach(host->bridge, host->unreported->partner);
            host->unreported = host->unreported->next_unreported;
        } else {
            return true;
        }
    }
    return false;
}

/* Every crossing is a turn for the other side, so one step takes several. */
static bool mark_both(tracer *host)
{
    while (mark_own(host)) {
        if (!uk_host_mark(host->bridge, shade_half, host))
            return false;
        if (!host->gray && uk_host_decide(host->bridge))
            return true;
        host->budget -= host->budget < host->config.step / 8 ? host->budget : host->config.step / 8;
    }
    return false;
}

static bool sweep_own(tracer *host)
{
    for (; host->budget != 0 && *host->cursor; host->budget--) {
        if ((*host->cursor)->mark == host->collection)
            host->cursor = &(*host->cursor)->next;
        else
            free_first(host, host->cursor);
    }
    return !*host->cursor;
}

static void enter(tracer *host, enum phase phase)
{
    host->phase = phase;
    host->cursor = &host->all;
}

static void step_counted_side(tracer *host)
{
    if (host->phase == COPYING && uk_host_snapshot(host->bridge))
        enter(host, MARKING_BOTH);
    else if (host->phase == MARKING_BOTH && mark_both(host))
        enter(host, SWEEPING_PAIRS);
    else if (host->phase == SWEEPING_PAIRS && uk_host_sweep(host->bridge))
        enter(host, SWEEPING_OWN);
}

static void finish_counted_side(tracer *host)
{
    host->budget = SIZE_MAX;
    if (host->config.algorithm == ONE_SIDED) {
        uk_host_each_half(host->bridge, shade_half, host);
        mark_own(host);
        enter(host, SWEEPING_OWN);
    }
    while (host->phase != SWEEPING_OWN)
        step_counted_side(host);
}

static void step(tracer *host)
{
    if (host->phase == RESTING) {
        host->collection++;
        host->owed = 0;
        enter(host, MARKING_OWN);
    }
    host->budget = host->config.step + host->owed;
    host->owed = 0;
    if (host->phase == MARKING_OWN) {
        if (mark_own(host))
            enter(host, COPYING);
    } else if (host->phase == SWEEPING_OWN) {
        if (sweep_own(host))
            enter(host, RESTING);
    } else if (host->config.algorithm == INCREMENTAL) {
        step_counted_side(host);
    } else {
        finish_counted_side(host);
    }
}

bool tracer_step(tracer *host)
{
    pthread_mutex_lock(&host->mutex);
    step(host);
    bool ended = host->phase == RESTING;
    pthread_mutex_unlock(&host->mutex);
    return ended;
}

void tracer_collect(tracer *host)
{
    while (!tracer_step(host))
        continue;
}
