/* Boehm GC, with thread-local allocation and parallel marking. */
#include "runner/system.h"

#include <gc.h>

static void start(const struct settings *settings)
{
    GC_INIT();
    GC_allow_register_threads(); /* also starts the marker threads */
    if (settings->initial_heap && !GC_expand_hp((size_t)8 << 20))
        fail("out of memory");
    if (!settings->incremental)
        return;
    GC_enable_incremental();
    if (!GC_is_incremental_mode())
        fail("this build of Boehm GC has no incremental mode");
}

static void enter_thread(void)
{
    struct GC_stack_base base;
    if (GC_get_stack_base(&base) != GC_SUCCESS || GC_register_my_thread(&base) != GC_SUCCESS)
        fail("cannot register a thread with Boehm GC");
}

static void leave_thread(void)
{
    GC_unregister_my_thread();
}

static size_t read_counters(struct counter *counters, size_t capacity)
{
    if (capacity < 1)
        return 0;
    counters[0] = (struct counter){"rounds", GC_get_gc_no()};
    return 1;
}

/* No full collection: a timed pass inherits garbage from the warm-up as it leaves some behind, and
 * a forced collection would charge a mark of the live heap that no program would ask for. */
const struct system system_under_test = {.start = start,
                                         .enter_thread = enter_thread,
                                         .leave_thread = leave_thread,
                                         .read_counters = read_counters};
