/* The adapter when Boehm GC overflows its mark stack, has toggle references, or is forked during an
 * incremental collection. Each case starts Boehm GC afresh, in a child. */
#include <gc/gc.h>
#include <gc/gc_mark.h>
#include <unknot/boehm.h>

#include "support/support.h"

enum { CELLS = 50000 };

/* Whichever way Boehm GC scans it, a wrapper waits on the mark stack while it follows `next`. */
struct cell {
    uk_boehm_wrapper *before;
    struct cell *next;
    uk_boehm_wrapper *after;
};

static uk_heap *heap;
static atomic_long finalized;

static void count_finalizer(void *object)
{
    (void)object;
    finalized++;
}

static const uk_type mortal = {UK_LAYOUT(struct node, next), .finalize = count_finalizer};

static void attach(void)
{
    GC_set_handle_fork(1);
    GC_INIT();
    heap = new_heap(NULL);
    REQUIRE(uk_boehm_attach(heap));
}

static uk_boehm_wrapper *wrap_new(void)
{
    void *object = new_object(heap, &mortal);
    uk_boehm_wrapper *wrapper = uk_boehm_wrap(object);
    uk_release(object);
    return wrapper;
}

static struct cell *new_list(size_t cells)
{
    struct cell *list = NULL;
    for (size_t i = 0; i < cells; i++) {
        struct cell *cell = GC_MALLOC(sizeof *cell);
        *cell = (struct cell){wrap_new(), list, wrap_new()};
        list = cell;
    }
    return list;
}

/* On a thread that ends, so that no stack has a pointer to what it built. */
static void build_and_collect(void *(*build)(void *))
{
    pthread_t thread;
    attach();
    GC_disable();
    REQUIRE(pthread_create(&thread, NULL, build, NULL) == 0 && pthread_join(thread, NULL) == 0);
    GC_enable();
    GC_gcollect();
    uk_collect(heap);
    REQUIRE(finalized == 0);
}

static void *build_kept_list(void *unused)
{
    static const uk_type keeper = {UK_LAYOUT(struct node, next), .finalize = count_finalizer,
                                   .flags = UK_KEEP_CYCLES};
    struct node *kept = new_object(heap, &keeper);
    struct cell *head = GC_MALLOC(sizeof *head);
    *head = (struct cell){uk_boehm_wrap(kept), new_list(CELLS), NULL};
    uk_give(kept, &kept->next, uk_boehm_hold(head));
    uk_release(kept);
    return unused;
}

static void overflow_behind_a_kept_object(void)
{
    build_and_collect(build_kept_list);
    REQUIRE(uk_stat_value(heap, "objects_kept") == 1);
}

static void *build_toggled_lists(void *unused)
{
    for (int i = 0; i < 100; i++)
        REQUIRE(GC_toggleref_add(new_list(2), 1) == GC_SUCCESS);
    return unused;
}

static void add_toggle_references_late(void)
{
    build_and_collect(build_toggled_lists);
}

static void leave_no_extra_byte(void)
{
    GC_set_all_interior_pointers(0);
    attach();
    REQUIRE(GC_size(wrap_new()) == 48); /* Boehm GC may scan smaller objects by itself */
}

static void fork_during_incremental_collections(void)
{
    static void **volatile list;
    attach();
    GC_enable_incremental();
    GC_set_time_limit(1);
    for (int i = 0; i < 1000000; i++) {
        void **cell = GC_MALLOC(32);
        *cell = list;
        list = cell;
        if (i % 20000 == 0) {
            int status = 0;
            pid_t child = fork();
            if (child == 0)
                _exit(GC_is_disabled());
            REQUIRE(waitpid(child, &status, 0) == child && status == 0 && !GC_is_disabled());
        }
    }
}

static void run(void **state)
{
    assert_child_succeeds(__extension__(void (*)(void)) * state);
}

#define IN_CHILD(body)                                                                             \
    {                                                                                              \
#body, run, NULL, NULL, __extension__(void *)(body)                                        \
    }

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_CHILD(overflow_behind_a_kept_object), IN_CHILD(add_toggle_references_late),
        IN_CHILD(leave_no_extra_byte), IN_CHILD(fork_during_incremental_collections)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
