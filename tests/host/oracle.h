/* A random two-heap graph, with a shadow copy that says what must be alive. */
#ifndef TESTS_HOST_ORACLE_H
#define TESTS_HOST_ORACLE_H

#include <pthread.h>
#include <stdatomic.h>

#include "tracer.h"

enum { FIELDS = 3, HANDLES = 6, WEAKS = 4, MOST_PLAYERS = 3 };

/* One for each object, on either side, that the game has ever made. */
struct record {
    struct game *game;
    pthread_mutex_t mutex; /* makes a store and its shadow one step */
    struct record *targets[FIELDS], *partner;
    atomic_bool freed, finalized;
    bool counted, reached;
    void *address;
};

struct thing {
    struct record *record;
    uk_link links[FIELDS];
};

struct player {
    struct game *game;
    uint64_t random;
    bool alone;                      /* so that it may peek */
    struct record *handles[HANDLES]; /* each has a root */
    struct {
        uk_weak *weak;
        struct record *record;
    } weaks[WEAKS];
};

struct game {
    uint64_t seed;
    uk_heap *heap;
    tracer *host;
    bool revives; /* finalizers may store their objects in a board */
    struct record *records;
    atomic_size_t made, finalizers, crossings;
    struct record *boards[2]; /* one on each side, rooted throughout */
    struct player players[MOST_PLAYERS];
    pthread_rwlock_t pause; /* keeps finalizers out while the oracle looks */
};

/* Prints the seed and the cause, and aborts, unless the condition holds. */
void require(const struct game *game, bool condition, const char *cause);

void game_start(struct game *game, uint64_t seed, enum algorithm algorithm, size_t most_moves);
void game_end(struct game *game);
void play_move(struct player *player);
uint64_t pick(struct player *player, uint64_t choices);

/* While no player moves: all that is reachable is intact. If `exact`, all else is freed. */
void consult_oracle(struct game *game, bool exact);

#endif
