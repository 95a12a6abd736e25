/* One hash table for all threads, with nine lookups to each replacement. It has no cycle. */
#include "workloads/programs/program.h"

enum { BUCKETS = 1 << 17, TABLE_STEPS = 5000000, LOOKUPS_A_STEP = 10 };

CELL_TYPE(bucket_array, BUCKETS);
CELL_TYPE(table_entry, 3);

struct hash_table {
    struct vertex *buckets;
    size_t keys;
    struct dice dice;
};

static void table_replace(const struct hash_table *table, size_t key)
{
    edge_publish(table->buckets, &edges_of(table->buckets)[key], cell_new(table_entry, (long)key));
}

static size_t table_pass(struct worker *worker, void *state, size_t steps)
{
    struct hash_table *table = (struct hash_table *)state;
    size_t wrong = 0;
    for (size_t i = 0; i < steps; i++) {
        size_t key = roll(&table->dice, table->keys);
        if (i % LOOKUPS_A_STEP == 0) {
            table_replace(table, key);
            tick(worker);
        } else {
            root entry = edge_load(table->buckets, &edges_of(table->buckets)[key]);
            wrong += cell_of(entry)->value != (long)key;
            root_drop(entry);
        }
    }
    expect("the number of entries with a wrong key", wrong, 0);
    return steps;
}

void run_table(struct worker *worker)
{
    root buckets = worker->index == 0 ? cell_new(bucket_array, 0) : NULL;
    size_t keys = scaled(worker, BUCKETS);
    struct hash_table table = {share_cell(worker, &buckets),
                               keys < BUCKETS ? keys : (size_t)BUCKETS, dice_of(worker)};
    for (size_t key = 0; worker->index == 0 && key < table.keys; key++)
        table_replace(&table, key);
    measure(worker, table_pass, &table, scaled(worker, TABLE_STEPS));
    expect_objects(worker, 1 + table.keys);
    root_drop(buckets);
}
