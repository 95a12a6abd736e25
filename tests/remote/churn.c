/* In each round a rank's threads import the last round's tokens into a shared table, and export
 * from it. The main thread polls meanwhile, then exchanges the tokens. Every reference in the table
 * lies in a local cycle. */
#include "job.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { THREADS = 3, ROUNDS = 24, LETTERS = 12, SLOTS = 16 };

struct name {
    int owner, index;
};

struct box {
    struct name name;
    uk_link self, target;
};

struct table {
    uk_link slots[SLOTS];
};

struct letter {
    struct name name;
    uk_mpi_token token;
};

static const uk_type box_type = {UK_LAYOUT(struct box, self, target)};
static const uk_type table_type = {UK_LAYOUT(struct table, slots)};

static uk_mpi *mpi;
static struct table *table;
static struct letter inbox[MOST_RANKS][THREADS][LETTERS], outbox[MOST_RANKS][THREADS][LETTERS];
static atomic_int items, working;

struct worker {
    pthread_t thread;
    int number;
    unsigned seed;
    bool imports, exports;
};

/* Takes over a root on `object`. */
static void shelve(int slot, struct name name, void *object)
{
    struct box *box = uk_new(heap, &box_type);
    box->name = name;
    uk_store(box, &box->self, box);
    uk_give(box, &box->target, object);
    uk_give(table, &table->slots[slot], box);
}

static void shelve_new(int slot)
{
    int index = items++;
    shelve(slot, (struct name){rank, index}, new_item(index));
}

static struct box *any_box(struct worker *worker)
{
    return uk_load(table, &table->slots[rand_r(&worker->seed) % SLOTS]);
}

static void import_letter(struct worker *worker, const struct letter *letter)
{
    void *object = uk_mpi_import(mpi, &letter->token);
    CHECK(object && uk_mpi_owner(mpi, object) == letter->name.owner);
    if (letter->name.owner == rank)
        CHECK(!is_freed(letter->name.index) &&
              ((struct item *)object)->index == letter->name.index);

    struct box *other = any_box(worker);
    bool same_name = memcmp(&other->name, &letter->name, sizeof other->name) == 0;
    CHECK(same_name == (uk_peek(&other->target) == object));
    uk_release(other);

    if (rand_r(&worker->seed) % 2)
        shelve(rand_r(&worker->seed) % SLOTS, letter->name, object);
    else
        uk_release(object);
}

static void export_letter(struct worker *worker, struct letter *letter, int to)
{
    struct box *box = any_box(worker);
    if (rand_r(&worker->seed) % 8 == 0)
        CHECK(uk_mpi_export(mpi, uk_peek(&box->target), to, &letter->token) &&
              uk_mpi_cancel(mpi, &letter->token));
    letter->name = box->name;
    CHECK(uk_mpi_export(mpi, uk_peek(&box->target), to, &letter->token));
    uk_release(box);
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    for (int i = 0; i < LETTERS; i++) {
        if (i % 4 == 0)
            shelve_new(rand_r(&worker->seed) % SLOTS);
        for (int peer = 0; peer < ranks; peer++) {
            if (worker->imports)
                import_letter(worker, &inbox[peer][worker->number][i]);
            if (worker->exports)
                export_letter(worker, &outbox[peer][worker->number][i], peer);
        }
    }
    working--;
    return NULL;
}

static void run_threads(int round)
{
    struct worker workers[THREADS];
    working = THREADS;
    for (int i = 0; i < THREADS; i++) {
        workers[i] = (struct worker){.number = i,
                                     .seed = (unsigned)((round * MOST_RANKS + rank) * THREADS + i),
                                     .imports = round > 0,
                                     .exports = round < ROUNDS};
        CHECK(pthread_create(&workers[i].thread, NULL, work, &workers[i]) == 0);
    }
    while (working > 0)
        idle(mpi);
    for (int i = 0; i < THREADS; i++)
        pthread_join(workers[i].thread, NULL);
}

/* No owner may have freed what is in any rank's table. */
static void check_tables(void)
{
    struct name mine[SLOTS], all[MOST_RANKS * SLOTS];
    for (int i = 0; i < SLOTS; i++)
        mine[i] = ((struct box *)uk_peek(&table->slots[i]))->name;
    MPI_Allgather(mine, sizeof mine, MPI_BYTE, all, sizeof mine, MPI_BYTE, MPI_COMM_WORLD);
    for (int i = 0; i < ranks * SLOTS; i++)
        CHECK(all[i].owner != rank || !is_freed(all[i].index));
    MPI_Barrier(MPI_COMM_WORLD); /* the tables must stay as they are until all have checked */
}

void churn(const uk_mpi_config *config)
{
    mpi = uk_mpi_open(heap, MPI_COMM_WORLD, config);
    CHECK(mpi);
    items = 0;
    table = uk_new(heap, &table_type);
    for (int slot = 0; slot < SLOTS; slot++)
        shelve_new(slot);
    for (int round = 0; round <= ROUNDS; round++) {
        run_threads(round);
        MPI_Alltoall(outbox, sizeof *outbox, MPI_BYTE, inbox, sizeof *inbox, MPI_BYTE,
                     MPI_COMM_WORLD);
        if (round % 4 == 0)
            check_tables();
    }

    /* Everything goes without the help of the close. */
    uk_release(table);
    for (int index = 0; index < items; index++)
        while (!is_freed(index))
            idle(mpi);
    uk_mpi_report report;
    CHECK(uk_mpi_close(mpi, &report));
    CHECK(report.objects == 0 && report.proxies == 0 && report.tokens == 0);
    CHECK(uk_object_count(heap) == 0);
}
