/* The pacing against seeded programs of all speeds, on a heap that is only a few numbers.
 *
 * The model takes the worst case at each turn. Every eight bytes are a link, all live data hangs
 * from a candidate, and no thread works on its own backlog. Any garbage is in one of three heaps:
 * for quick work, for a major collection, or for a thorough one. */
#include "heap/pacing.h"
#include "property/dice.h"
#include "support/support.h"

#define MIB ((uint64_t)1 << 20)

enum { SEEDS = 300, PHASES = 12, BYTES_PER_UNIT = 8, UNIT_NS = 10 };
enum fate { LIVE, QUICK, CYCLIC, TENURED, FATES };

struct world {
    struct uk_pacing pacing;
    bool holds_back; /* off only to see the check fail */
    uint64_t bytes[FATES], now;
    bool live_candidates, frees_late;

    struct major {
        uint64_t units_left, live, dead;
        bool thorough;
    } major;

    uint64_t most_live, allocated, live_units;
    uint64_t excess; /* the most that was in use beyond the bound */
};

/* A major collection frees the dead all at its end, or bit by bit as the program takes their room.
 */
static uint64_t dead_left(const struct world *world)
{
    const struct major *major = &world->major;
    return UK_MIN(major->dead, world->frees_late ? UINT64_MAX : major->units_left * BYTES_PER_UNIT);
}

static struct uk_situation look(struct world *world)
{
    const uint64_t *bytes = world->bytes;
    struct uk_situation situation = {.in_use = bytes[LIVE] + bytes[QUICK] + bytes[CYCLIC] +
                                               bytes[TENURED] + dead_left(world),
                                     .limit = SIZE_MAX,
                                     .now = world->now,
                                     .candidates = bytes[CYCLIC] != 0 || world->live_candidates,
                                     .tenured = bytes[TENURED] != 0,
                                     .major_running = world->major.units_left != 0};
    uk_pacing_observe(&world->pacing, &situation);
    return situation;
}

static uint64_t take(uint64_t *from, uint64_t most)
{
    uint64_t taken = UK_MIN(*from, most);
    *from -= taken;
    return taken;
}

static void start_major_if_due(struct world *world)
{
    struct uk_situation situation = look(world);
    if (uk_major_delay(&world->pacing, &situation) != 0)
        return;
    struct major *major = &world->major;
    uk_pacing_major_starts(&world->pacing, &situation);
    major->thorough = uk_thorough_major_is_due(&world->pacing, &situation);
    major->live = world->bytes[LIVE];
    major->dead = take(&world->bytes[CYCLIC], UINT64_MAX) +
                  take(&world->bytes[TENURED], major->thorough ? UINT64_MAX : 0);
    major->units_left = 1 + (3 * major->live + 2 * major->dead) / BYTES_PER_UNIT;
}

static void end_major(struct world *world)
{
    struct major ended = world->major;
    uint64_t units = ended.live / BYTES_PER_UNIT;
    world->major = (struct major){0};
    world->live_units += units;
    struct uk_situation situation = look(world);
    situation.major_running = true;
    uk_pacing_major_ends(
        &world->pacing, &situation,
        &(struct uk_outcome){units, ended.live, 3 * units * UNIT_NS, ended.dead, ended.thorough});
}

/* Each sort of work gets half, and what the other leaves. */
static void work(struct world *world, uint64_t units)
{
    units -= take(&world->bytes[QUICK], units / 2 * BYTES_PER_UNIT) / BYTES_PER_UNIT;
    start_major_if_due(world);
    uint64_t done = take(&world->major.units_left, units);
    if (done != 0 && world->major.units_left == 0)
        end_major(world);
    take(&world->bytes[QUICK], (units - done) * BYTES_PER_UNIT);
}

static void allocate(struct world *world, enum fate fate)
{
    struct uk_situation situation = look(world);
    bool outgrown = uk_quick_work_is_overdue(&world->pacing, &situation);
    if (outgrown && world->bytes[QUICK] == 0)
        uk_pacing_calm(&world->pacing, &situation);
    if (world->holds_back &&
        ((outgrown && world->bytes[QUICK] != 0) || uk_major_is_overdue(&world->pacing, &situation)))
        work(world, uk_overdue_share(&world->pacing, UK_POLL_BYTES));
    world->bytes[fate] += UK_POLL_BYTES;
    world->allocated += UK_POLL_BYTES;
    world->most_live = UK_MAX(world->most_live, world->bytes[LIVE]);
    uint64_t in_use = look(world).in_use, bound = 12 * world->most_live + 32 * MIB;
    world->excess = UK_MAX(world->excess, in_use - UK_MIN(bound, in_use));
}

/* A phase makes one or two sorts of data at one speed, and may first drop all that is alive. */
static void run_phase(struct world *world, struct dice *dice, uint64_t collectors)
{
    enum fate fates[] = {roll(dice, FATES), roll(dice, FATES)};
    uint64_t poll_ns = UINT64_C(1) << (8 + roll(dice, 18));
    if (one_in(dice, 2))
        fates[1] = fates[0];
    if (one_in(dice, 6))
        world->bytes[1 + roll(dice, FATES - 1)] += take(&world->bytes[LIVE], UINT64_MAX);
    world->live_candidates = one_in(dice, 2);
    for (uint64_t polls = UINT64_C(1) << roll(dice, fates[0] == LIVE ? 12 : 16); polls-- != 0;) {
        allocate(world, fates[polls % 2]);
        world->now += poll_ns;
        if (collectors != 0)
            work(world, collectors * poll_ns / UNIT_NS);
    }
}

static struct world simulate(uint64_t seed, bool holds_back)
{
    struct dice dice = {seed};
    struct world world = {.holds_back = holds_back, .frees_late = seed % 2 != 0};
    uint64_t collectors = roll(&dice, 3);
    for (int phase = 0; phase < PHASES; phase++)
        run_phase(&world, &dice, collectors);
    return world;
}

static void memory_stays_within_its_bound(void **state)
{
    (void)state;
    uint64_t unchecked = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        uint64_t excess = simulate(seed, true).excess;
        if (excess != 0)
            fail_msg("seed %lu exceeds it by %lu bytes", (unsigned long)seed,
                     (unsigned long)excess);
        unchecked += seed < SEEDS / 10 && simulate(seed, false).excess != 0;
    }
    assert_int_not_equal(unchecked, 0);
}

/* A heap that grows by half between collections is traversed three times over, and thorough
 * collections add one. */
static void work_on_live_data_follows_allocation_and_time(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct world world = simulate(seed, true);
        uint64_t by_growth = (4 * world.allocated + world.most_live) / BYTES_PER_UNIT;
        assert_in_range(world.live_units, 0, by_growth + world.now / 12 / 3 / UNIT_NS);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(memory_stays_within_its_bound),
        cmocka_unit_test(work_on_live_data_follows_allocation_and_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
