/* Upgrades, readers and uk_collect against threads that make and drop objects flat out. */
#include "lifetimes/fixture.h"

#include <sched.h>

enum { THREADS = 3, SLOTS = 8 };

static const uk_type *const types[] = {&peekable_type, &final_peekable_type, &plain_type,
                                       &final_type};
static struct node *slots[SLOTS];
static atomic_bool stop;
static atomic_long hits, misses, deaths;

static void run_against(void *(*background)(void *), void (*foreground)(void))
{
    pthread_t threads[THREADS];
    stop = false;
    hits = misses = deaths = 0;
    for (size_t i = 0; i < SLOTS; i++)
        slots[i] = make(&plain_type);
    for (size_t i = 0; i < THREADS; i++)
        threads[i] = start_thread(background, NULL);
    foreground();
    stop = true;
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    for (size_t i = 0; i < SLOTS; i++)
        uk_release(slots[i]);
    uk_collect(heap);
    assert_int_equal(uk_object_count(heap), 0);
}

/* A root on a node of a ring of two. Its finalizer cannot have run, or be running. */
static void check_and_release(struct node *node)
{
    if (node) {
        EXPECT(is_intact(node) && node->finalized == 0 && next_of(next_of(node)) == node);
        uk_release(node);
    }
    ++*(node ? &hits : &misses);
}

/* ---- Readers ---- */

static void *read_slots(void *unused)
{
    for (size_t i = 0; !stop; i++) {
        uk_read_begin(heap);
        struct node *node = next_of(slots[i % SLOTS]);
        if (i % 4 == 0)
            sched_yield();
        if (node) {
            EXPECT(is_intact(node) && node->finalized == 0 && next_of(next_of(node)) == node);
            check_and_release(uk_try_retain(node));
        }
        uk_read_end(heap);
    }
    return unused;
}

static void replace_rings(void)
{
    for (size_t i = 0; i < SCALED(40000) || hits == 0; i++) {
        uk_give(slots[i % SLOTS], &slots[i % SLOTS]->next, make_ring(types[i / SLOTS % 2], 2));
        if (i % SCALED(1000) == 0)
            uk_collect(heap);
    }
}

static void readers_see_intact_objects(void **state)
{
    (void)state;
    run_against(read_slots, replace_rings);
}

/* ---- Upgrades ---- */

static void count_death(void *holder, void *context)
{
    EXPECT(holder == context && is_intact(holder));
    deaths++;
}

/* Each thread drops rings and upgrades its references to them while the others collect. */
static void *upgrade(void *unused)
{
    uk_weak *references[SLOTS] = {0};
    bool cleared[SLOTS] = {0};
    for (size_t i = 0; !stop; i++) {
        size_t slot = i % SLOTS;
        struct node *node = uk_weak_get(references[slot]);
        EXPECT(!(node && cleared[slot]));
        if (node && !node->weak)
            node->weak = uk_weak_watch(next_of(node), slots[slot], count_death, slots[slot]);
        cleared[slot] = !node;
        check_and_release(node);
        if (i % 29 == 0) {
            node = make_ring(types[i / 29 % 4], 2);
            uk_weak_free(references[slot]);
            references[slot] = uk_weak_new(node);
            cleared[slot] = false;
            uk_release(node);
        }
        if (i % 256 == 0)
            sched_yield();
    }
    for (size_t slot = 0; slot < SLOTS; slot++)
        uk_weak_free(references[slot]);
    return unused;
}

static void collect_often(void)
{
    while (made < SCALED(40000) || hits == 0 || deaths == 0)
        uk_collect(heap);
}

static void an_upgrade_gives_an_intact_object_or_null(void **state)
{
    (void)state;
    run_against(upgrade, collect_often);
}

/* ---- uk_collect ---- */

static atomic_long old_destroyed;

static void destroy_old(void *object)
{
    destroy_node(object);
    old_destroyed++;
}

#define OLD UK_LAYOUT(struct node, next, side), .destroy = destroy_old
static const uk_type old_types[] = {{OLD, .finalize = finalize_node, .flags = UK_PEEKABLE},
                                    {OLD},
                                    {OLD, .finalize = finalize_node},
                                    {OLD, .flags = UK_PEEKABLE}};

static void *churn(void *unused)
{
    for (size_t i = 0; !stop; i++) {
        struct node *ring = make_ring(types[i % 4], 2);
        uk_store(ring, &ring->side, slots[0]);
        uk_release(ring);
        /* It never stops, but a slow build must not spend each pass on megabytes of this. */
        if (made - destroyed > 1000)
            nap(2000);
        else if (i % 32 == 0)
            nap(50);
    }
    return unused;
}

/* Each ring is the last support of the next, and they are dropped one by one, so that some are in
 * the finalization queue while they still hold others. */
static void drop_stairs_and_collect(void)
{
    enum { STAIRS = 24 };
    for (int round = 0; round < 2 + SCALED(10); round++) {
        struct node *rings[STAIRS];
        old_destroyed = 0;
        for (size_t i = 0; i < STAIRS; i++) {
            rings[i] = make_ring(&old_types[i % 4], 2);
            if (i != 0)
                uk_store(rings[i - 1], &rings[i - 1]->side, rings[i]);
        }
        for (size_t i = 0; i < STAIRS; i++) {
            uk_release(rings[i]);
            if (round % 2)
                allocate_a_while();
        }
        uk_collect(heap);
        EXPECT(old_destroyed == 2 * STAIRS);
    }
}

static void collect_finishes_old_garbage_while_new_keeps_coming(void **state)
{
    (void)state;
    run_against(churn, drop_stairs_and_collect);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BOTH(readers_see_intact_objects),
        BOTH(an_upgrade_gives_an_intact_object_or_null),
        BOTH(collect_finishes_old_garbage_while_new_keeps_coming),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
