/* Random sequences of calls on the normal library, against a plain reachability model. The graphs
 * are large enough to exceed the real budgets of the collectors.
 *
 * usage: test-property [FIRST_SEED [COUNT]] */
#include <inttypes.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unknot/inspect.h>

#include <cmocka.h>

#include "dice.h"
#include "model.h"

enum { MOST_ROOTS = 64, LONGEST_RUN = 1500, STEPS = 3000, CHECK_PERIOD = 200 };

static uint64_t first_seed, seed_count = 24;

struct game {
    struct model model;
    struct dice dice;
    unsigned root_count, sort_odds;
    size_t roots[MOST_ROOTS]; /* each is zero or holds one */
};

struct place {
    size_t owner, index;
};

static struct record *record_of(struct game *game, size_t object)
{
    return &game->model.records[object];
}

static void *payload(struct game *game, size_t object)
{
    return model_payload(&game->model, object);
}

static uk_link *link_at(struct game *game, struct place place)
{
    return model_link(&game->model, place.owner, place.index);
}

static size_t *target_at(struct game *game, struct place place)
{
    return &record_of(game, place.owner)->targets[place.index];
}

/* ---- Picking ---- */

/* A place with no owner if the object has no links. */
static struct place some_link_of(struct game *game, size_t object)
{
    size_t links = record_of(game, object)->link_count;
    return links ? (struct place){object, roll(&game->dice, links)} : (struct place){0, 0};
}

/* A reachable object, often with no root of its own, or none. */
static size_t some_object(struct game *game)
{
    size_t object = game->roots[roll(&game->dice, game->root_count)];
    for (unsigned steps = roll(&game->dice, 6); steps > 0; steps--) {
        struct place place = some_link_of(game, object);
        if (place.owner != 0 && *target_at(game, place) != 0)
            object = *target_at(game, place);
    }
    return object;
}

static size_t some_new_object(struct game *game)
{
    bool plain = !one_in(&game->dice, game->sort_odds);
    enum sort sort = plain ? PLAIN : (enum sort)roll(&game->dice, SORTS);
    return model_new(&game->model, sort, roll(&game->dice, 12));
}

/* ---- Calls, on both the heap and the model ---- */

static void release(struct game *game, size_t object)
{
    record_of(game, object)->roots--;
    uk_release(payload(game, object));
}

/* Takes over a root that the model has counted. */
static void keep(struct game *game, size_t object)
{
    size_t *root = &game->roots[roll(&game->dice, game->root_count)];
    release(game, *root);
    *root = object;
}

static void keep_result(struct game *game, const void *result, size_t expected)
{
    assert_ptr_equal(result, payload(game, expected));
    record_of(game, expected)->roots++;
    keep(game, expected);
}

static void store(struct game *game, struct place place, size_t target)
{
    if (place.owner == 0)
        return;
    *target_at(game, place) = target;
    uk_store(payload(game, place.owner), link_at(game, place), payload(game, target));
}

/* ---- Moves. Each gets a link of some reachable object. ---- */

static void move_store(struct game *game, struct place place)
{
    store(game, place, some_object(game));
}

static void move_clear(struct game *game, struct place place)
{
    store(game, place, 0);
}

static void move_insert(struct game *game, struct place place)
{
    size_t object = some_new_object(game);
    store(game, some_link_of(game, object), *target_at(game, place));
    *target_at(game, place) = object;
    record_of(game, object)->roots--;
    uk_give(payload(game, place.owner), link_at(game, place), payload(game, object));
}

static void move_load(struct game *game, struct place place)
{
    keep_result(game, uk_load(payload(game, place.owner), link_at(game, place)),
                *target_at(game, place));
}

static void move_exchange(struct game *game, struct place place)
{
    size_t old = *target_at(game, place);
    size_t target = some_object(game);
    *target_at(game, place) = target;
    keep_result(
        game, uk_exchange(payload(game, place.owner), link_at(game, place), payload(game, target)),
        old);
}

static void move_compare_store(struct game *game, struct place place)
{
    size_t old = *target_at(game, place);
    size_t expected = one_in(&game->dice, 2) ? old : some_object(game);
    size_t target = some_object(game);
    bool stored = uk_compare_store(payload(game, place.owner), link_at(game, place),
                                   payload(game, expected), payload(game, target));
    assert_int_equal(stored, expected == old);
    *target_at(game, place) = stored ? target : old;
}

static void move_retain(struct game *game, struct place place)
{
    keep_result(game, uk_retain(payload(game, place.owner)), place.owner);
}

static void move_weak(struct game *game, struct place place)
{
    struct record *record = record_of(game, place.owner);
    if (!record->weak)
        record->weak = uk_weak_new(record->body);
    keep_result(game, uk_weak_get(record->weak), place.owner);
}

static void move_pin(struct game *game, struct place place)
{
    if (one_in(&game->dice, 8)) {
        record_of(game, place.owner)->permanent = true;
        uk_make_permanent(payload(game, place.owner));
    } else {
        uk_tenure(payload(game, place.owner));
    }
}

/* A list, singly or doubly linked, that may close into a ring or lead into the rest. */
static void move_run(struct game *game, struct place place)
{
    unsigned length = 1 + roll(&game->dice, one_in(&game->dice, 8) ? LONGEST_RUN : 12);
    bool doubly = one_in(&game->dice, 2);
    size_t first = model_new(&game->model, PLAIN, 0);
    size_t last = first;
    while (length-- > 0) {
        size_t next = model_new(&game->model, PLAIN, 0);
        store(game, (struct place){last, 0}, next);
        store(game, (struct place){next, 1}, doubly ? last : 0);
        release(game, last = next);
    }
    store(game, (struct place){last, 0}, one_in(&game->dice, 2) ? first : some_object(game));
    store(game, place, first);
    release(game, first);
}

/* An array that takes several slices, and at times has more links to one object than fit a
 * count. */
static void move_fan(struct game *game, struct place place)
{
    size_t links = one_in(&game->dice, 8) ? 70000 : 5000;
    size_t array = model_new(&game->model, ARRAY, links);
    for (size_t index = 0; index < links; index++)
        store(game, (struct place){array, index}, index % 64 ? place.owner : some_object(game));
    store(game, place, array);
    release(game, array);
}

static const struct move {
    void (*play)(struct game *game, struct place place);
    unsigned weight;
} moves[] = {{move_store, 300},
             {move_clear, 100},
             {move_insert, 300},
             {move_load, 300},
             {move_retain, 60},
             {move_exchange, 40},
             {move_compare_store, 40},
             {move_weak, 40},
             {move_run, 40},
             {move_pin, 2},
             {move_fan, 1}};

enum { MOVES = sizeof moves / sizeof *moves };

/* ---- Games ---- */

static void play_move(struct game *game, const unsigned *weights, unsigned total)
{
    struct place place = some_link_of(game, some_object(game));
    if (place.owner == 0) {
        keep(game, some_new_object(game));
        return;
    }
    size_t move = 0;
    for (unsigned left = roll(&game->dice, total); left >= weights[move];)
        left -= weights[move++];
    moves[move].play(game, place);
}

static void check(struct game *game, bool collect)
{
    if (collect) {
        uk_collect(game->model.heap);
        model_expect_exactness(&game->model);
    } else {
        model_expect_safety(&game->model);
    }
    if (!uk_verify(game->model.heap))
        fail_msg("%s", uk_error());
}

/* With threads=0 the seed decides everything. Otherwise it decides the calls. */
static void play(uint64_t seed)
{
    static const char *const options[] = {"threads=0", "threads=1", "threads=0,tenure=4",
                                          "threads=2,assist=off"};
    struct game game = {.dice = {seed}};
    print_message("seed %" PRIu64 "\n", seed);
    model_open(&game.model, options[seed % (sizeof options / sizeof *options)]);
    game.root_count = 2 + roll(&game.dice, MOST_ROOTS - 1);
    game.sort_odds = 1U << roll(&game.dice, 8);
    unsigned weights[MOVES];
    unsigned total = 0;
    for (size_t move = 0; move < MOVES; move++)
        total += weights[move] = moves[move].weight * (1 + roll(&game.dice, 4));

    for (unsigned step = 0; step < STEPS && game.model.count < MOST_OBJECTS - LONGEST_RUN - 1;
         step++) {
        play_move(&game, weights, total);
        if (one_in(&game.dice, CHECK_PERIOD))
            check(&game, one_in(&game.dice, 4));
    }
    check(&game, true);
    for (unsigned i = 0; i < game.root_count; i++)
        release(&game, game.roots[i]);
    check(&game, true);
    model_close(&game.model);
}

static void the_heap_follows_the_model(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < seed_count; i++)
        play(first_seed + i);
}

static void read_argument(const char *text, uint64_t *number)
{
    char *end = NULL;
    *number = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end != '\0') {
        fprintf(stderr, "usage: test-property [FIRST_SEED [COUNT]]\n");
        exit(2);
    }
}

int main(int count, char **arguments)
{
    if (count > 1) {
        read_argument(arguments[1], &first_seed);
        read_argument(count > 2 ? arguments[2] : "1", &seed_count);
    }
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_heap_follows_the_model)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
