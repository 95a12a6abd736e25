/* Random two-heap graphs, changed between the host's steps and by other threads during them.
 *
 * Usage: test-host-random FIRST_SEED COUNT */
#include <stdio.h>
#include <stdlib.h>
#include <unknot/inspect.h>

#include "oracle.h"

enum { ROUNDS = 6, MOVES = 500 };

static void *play_round(void *argument)
{
    struct player *player = argument;
    struct game *game = player->game;
    for (size_t move = 0; move < MOVES; move++) {
        play_move(player);
        if (pick(player, 3) == 0 && tracer_step(game->host) && player->alone)
            consult_oracle(game, false);
    }
    return NULL;
}

static void play_together(struct game *game)
{
    pthread_t threads[MOST_PLAYERS];
    for (size_t i = 1; i < MOST_PLAYERS; i++)
        require(game, pthread_create(&threads[i], NULL, play_round, &game->players[i]) == 0,
                "no thread");
    play_round(game->players);
    for (size_t i = 1; i < MOST_PLAYERS; i++)
        pthread_join(threads[i], NULL);
}

/* With no finalizer to run, a single whole collection must leave no garbage. */
static void settle(struct game *game)
{
    tracer_collect(game->host);
    uk_collect(game->heap);
    size_t finalizers = 0;
    do {
        finalizers = game->finalizers;
        tracer_collect(game->host);
        uk_collect(game->heap);
    } while (finalizers != game->finalizers);
    consult_oracle(game, true);
    require(game, uk_verify(game->heap), uk_error());
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("Usage: test-host-random FIRST_SEED COUNT\n", stderr);
        return 2;
    }
    uint64_t first = strtoull(argv[1], NULL, 10);
    size_t objects = 0;
    size_t finalizers = 0;
    size_t crossings = 0;
    uint64_t collections = 0;
    for (uint64_t seed = first; seed - first < strtoull(argv[2], NULL, 10); seed++) {
        struct game game;
        game_start(&game, seed, seed / 2 % 4 ? INCREMENTAL : SEMI_INCREMENTAL,
                   (size_t)ROUNDS * MOVES * MOST_PLAYERS);
        /* A finalizer that revives its object writes to the graph too. */
        game.players->alone = seed % 2 == 0 && !game.revives;
        for (size_t round = 1; round <= ROUNDS; round++) {
            if (seed % 2 == 0)
                play_round(game.players);
            else
                play_together(&game);
            consult_oracle(&game, false);
            if (round % 3 == 0)
                settle(&game);
        }
        objects += game.made;
        finalizers += game.finalizers;
        crossings += game.crossings;
        collections += uk_stat_value(game.heap, "host_collections");
        game_end(&game);
    }
    printf("%zu objects, %zu finalizers, %zu crossings, %llu collections\n", objects, finalizers,
           crossings, (unsigned long long)collections);
    return finalizers == 0 || crossings == 0;
}
