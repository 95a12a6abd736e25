/* Two threads make cycles that cross into Boehm GC's heap, and keep a few on one side or the other.
 * A third, which Boehm GC neither knows nor stops, follows weak references into them.
 *
 * Usage: test-host-boehm-churn bridge|no-bridge CYCLES */
#define GC_NO_THREAD_REDIRECTS
#include <gc/gc.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unknot/boehm.h>

enum { THREADS = 2, KEPT = 256, REPORTS = 4 };

/* Four times what the adapter lets the counted heap grow by between two collections. */
#define BOUND ((size_t)32 << 20)

/* widget -> holder -> closure -> wrapper -> widget. A serial number is zero once freed. */
struct widget {
    size_t serial;
    uk_link handler;
};

struct closure {
    size_t serial;
    void *widget;
};

/* Without the bridge, each side can only pin its target on the other until it dies itself. */
struct pin {
    void **pointer;
};

/* One of the two is set. */
struct kept {
    size_t serial;
    struct widget *widget;
    struct closure *closure;
};

static bool bridged;
static uk_heap *heap;
static size_t cycles_each;
static atomic_size_t serials, upgrades;
static atomic_bool done;
static _Atomic(uk_weak *) watched[KEPT];

static void require(bool condition, const char *cause)
{
    if (!condition) {
        fprintf(stderr, "%s. %s\n", cause, uk_error());
        abort();
    }
}

static void *need(void *result)
{
    require(result, "a call failed");
    return result;
}

static void destroy_widget(void *widget)
{
    ((struct widget *)widget)->serial = 0;
}

static void destroy_pin(void *pin)
{
    GC_FREE(((struct pin *)pin)->pointer);
}

static void release_wrapped(void *wrapper, void *unused)
{
    (void)unused;
    uk_release(*(void **)wrapper);
}

static void spoil_closure(void *closure, void *unused)
{
    (void)unused;
    ((struct closure *)closure)->serial = 0;
}

static const uk_type widget_type = {UK_LAYOUT(struct widget, handler), .destroy = destroy_widget};
static const uk_type pin_type = {UK_LAYOUT(struct pin), .destroy = destroy_pin};

static void *hold(struct closure *closure)
{
    if (bridged)
        return need(uk_boehm_hold(closure));
    struct pin *pin = need(uk_new(heap, &pin_type));
    pin->pointer = need(GC_MALLOC_UNCOLLECTABLE(sizeof(void *)));
    *pin->pointer = closure;
    return pin;
}

static void *wrap(struct widget *widget)
{
    if (bridged)
        return need(uk_boehm_wrap(widget));
    void **wrapper = need(GC_MALLOC_ATOMIC(sizeof *wrapper));
    *wrapper = uk_retain(widget);
    GC_REGISTER_FINALIZER(wrapper, release_wrapped, NULL, NULL, NULL);
    return wrapper;
}

static struct closure *closure_of(struct widget *widget)
{
    struct pin *holder = uk_peek(&widget->handler);
    require(widget->serial != 0 && holder, "a live widget was destroyed");
    struct closure *closure = bridged ? uk_boehm_held(holder) : *holder->pointer;
    require(closure && closure->serial == widget->serial, "a live closure was freed");
    return closure;
}

static struct widget *new_cycle(void)
{
    struct widget *widget = need(uk_new(heap, &widget_type));
    struct closure *closure = need(GC_MALLOC(sizeof *closure));
    widget->serial = closure->serial = ++serials;
    closure->widget = wrap(widget);
    uk_give(widget, &widget->handler, hold(closure));
    return widget;
}

/* Checks the cycle, and hands it from the side that keeps it to the other. */
static void change_sides(struct kept *kept)
{
    if (kept->widget) {
        require(kept->widget->serial == kept->serial, "a live widget was freed");
        kept->closure = closure_of(kept->widget);
        uk_release(kept->widget);
        kept->widget = NULL;
    } else if (kept->closure) {
        require(kept->closure->serial == kept->serial, "a live closure was freed");
        void *wrapper = kept->closure->widget;
        kept->widget = bridged ? uk_boehm_unwrap(wrapper) : uk_retain(*(void **)wrapper);
        require(closure_of(kept->widget) == kept->closure, "a cycle has changed");
        kept->closure = NULL;
    }
}

static void report(size_t cycles)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("%zu cycles: counted heap %zu KB, Boehm heap %zu KB, resident %ld KB at most\n", cycles,
           (size_t)uk_stat_value(heap, "peak_bytes") / 1024,
           (GC_get_heap_size() + GC_get_unmapped_bytes()) / 1024, usage.ru_maxrss);
}

static void *make_cycles(void *table)
{
    struct kept *kept = table;
    for (size_t i = 0; i < cycles_each; i++) {
        struct widget *widget = new_cycle();
        if (widget->serial % (1 + (cycles_each * THREADS - 1) / REPORTS) == 0)
            report(widget->serial);
        size_t slot = (size_t)(widget->serial * UINT64_C(0x9e3779b97f4a7c15) >> 40) % KEPT;
        /* The higher a slot, the more collections its cycle must sit through on one side. */
        if (i % (1 + slot * slot / 256) == 0)
            change_sides(&kept[slot]);
        if (i % 512 == 0) {
            uk_release(kept[slot].widget);
            kept[slot] = (struct kept){widget->serial, uk_retain(widget), NULL};
            GC_REGISTER_FINALIZER_NO_ORDER(closure_of(widget), spoil_closure, NULL, NULL, NULL);
        } else if (i % 64 == 0) {
            uk_weak_free(atomic_exchange(&watched[slot], need(uk_weak_new(widget))));
        }
        uk_release(widget);
    }
    return NULL;
}

static void *follow_weak_references(void *unused)
{
    struct widget *held[KEPT] = {0};
    for (size_t slot = 0; !done; slot = (slot + 1) % KEPT) {
        if (held[slot])
            closure_of(held[slot]);
        uk_release(held[slot]);
        uk_weak *weak = atomic_exchange(&watched[slot], NULL);
        held[slot] = uk_weak_get(weak);
        upgrades += held[slot] != NULL;
        uk_weak_free(weak);
        if (slot % 8 == 0)
            nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL);
    }
    for (size_t slot = 0; slot < KEPT; slot++)
        uk_release(held[slot]);
    return unused;
}

static void run_threads(struct kept *kept)
{
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        require(GC_pthread_create(&threads[i], NULL, make_cycles, kept + i * KEPT) == 0,
                "no thread");
    for (size_t i = 0; i < THREADS; i++)
        GC_pthread_join(threads[i], NULL);
}

static void check_the_end(struct kept *kept)
{
    for (int i = 0; i < 2; i++) {
        GC_gcollect();
        uk_collect(heap);
    }
    for (size_t slot = 0; slot < (size_t)THREADS * KEPT; slot++)
        change_sides(&kept[slot]);
    size_t cycles = uk_object_count(heap) / 2;
    printf("%zu cycles are left, after %zu upgrades\n", cycles, (size_t)upgrades);
    if (!bridged) {
        require(cycles == serials, "cycles went without the bridge, so they prove nothing");
        return;
    }
    /* Boehm GC is conservative, so a few more than were kept may stay. */
    require(cycles <= (size_t)2 * THREADS * KEPT, "dead cycles are left");
    require(uk_stat_value(heap, "peak_bytes") < BOUND, "the counted heap grew too far");
    require(GC_get_heap_size() + GC_get_unmapped_bytes() < BOUND, "Boehm's heap grew too far");
}

int main(int argc, char **argv)
{
    require(argc == 3, "Usage: test-host-boehm-churn bridge|no-bridge CYCLES");
    bridged = strcmp(argv[1], "bridge") == 0;
    cycles_each = strtoul(argv[2], NULL, 10) / THREADS;
    GC_INIT();
    heap = need(uk_heap_new(NULL));
    require(!bridged || uk_boehm_attach(heap), "no bridge");
    struct kept *kept = need(GC_MALLOC(sizeof *kept * THREADS * KEPT));
    pthread_t stranger;
    require(pthread_create(&stranger, NULL, follow_weak_references, NULL) == 0, "no thread");
    run_threads(kept);
    done = true;
    pthread_join(stranger, NULL);
    check_the_end(kept);
    return 0;
}
