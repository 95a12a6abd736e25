/* A read-mostly graph that all threads share. Each place has a record, through `right`, and each
 * record leads to two random places. Threads take random walks, and now and then replace a record
 * that others may be reading. */
#include "workloads/workloads.h"

enum { PLACES = 16384, WALKS = 2000000, HOPS = 16, WALKS_A_WRITE = 100 };

struct reader {
    root *places;
    size_t place_count, walks;
    /* With manual frees, replaced records wait here until the run is over. That costs raw
     * pointers nothing for safe reclamation, which makes them the strictest peer. */
    struct node **retired;
    size_t retired_count;
};

static void write_record(const struct reader *reader, size_t place)
{
    struct node *owner = node_of(reader->places[place]);
    root held = record_new((long)place);
    struct node *record = node_of(held);
    edge_store(record, &record->left, reader->places[pick(2 * place, reader->place_count)]);
    edge_store(record, &record->right, reader->places[pick(2 * place + 1, reader->place_count)]);
    edge_publish(owner, &owner->right, held);
}

/* Each place has one writer. */
static void replace_record(struct worker *worker, struct reader *reader, uint64_t draw)
{
    size_t threads = worker->settings->threads;
    size_t place = pick(draw, reader->place_count / threads) * threads + worker->index;
    if (FREES_BY_HAND)
        reader->retired[reader->retired_count++] =
            edge_peek(&node_of(reader->places[place])->right);
    write_record(reader, place);
}

/* Both walks return the number of records that belonged to their place. */
static inline size_t walk_in_section(struct node *place, uint64_t turns)
{
    size_t matches = 0;
    read_begin();
    for (unsigned hop = 0; hop < HOPS; hop++, turns >>= 1) {
        root seen = edge_read(&place->right);
        struct node *record = node_of(seen);
        matches += record->value == place->value;
        place = edge_peek(turns & 1 ? &record->left : &record->right);
    }
    read_end();
    return matches;
}

static inline size_t walk_counting(struct node *place, uint64_t turns)
{
    size_t matches = 0;
    for (unsigned hop = 0; hop < HOPS; hop++, turns >>= 1) {
        root held = edge_load(place, &place->right);
        struct node *record = node_of(held);
        matches += record->value == place->value;
        place = edge_peek(turns & 1 ? &record->left : &record->right);
        root_drop(held);
    }
    return matches;
}

static inline size_t take_walks(struct worker *worker, struct reader *reader, size_t walks,
                                bool counting)
{
    size_t matches = 0;
    for (size_t i = 0; i < walks; i++) {
        uint64_t draw = (uint64_t)worker->index << 40 | reader->walks++;
        struct node *start = node_of(reader->places[pick(draw, reader->place_count)]);
        matches += counting ? walk_counting(start, mix(draw)) : walk_in_section(start, mix(draw));
        if (reader->walks % WALKS_A_WRITE == 0)
            replace_record(worker, reader, ~draw);
        tick(worker);
    }
    expect("the number of records that match their place", matches, walks * HOPS);
    return walks;
}

static size_t section_pass(struct worker *worker, void *reader, size_t walks)
{
    return take_walks(worker, (struct reader *)reader, walks, false);
}

static size_t counting_pass(struct worker *worker, void *reader, size_t walks)
{
    return take_walks(worker, (struct reader *)reader, walks, true);
}

static void places_new(struct reader *reader)
{
    reader->places = roots_new(reader->place_count);
    for (size_t i = 0; i < reader->place_count; i++)
        reader->places[i] = node_new((long)i);
    for (size_t i = 0; i < reader->place_count; i++)
        write_record(reader, i);
}

static void places_drop(struct reader *reader)
{
    for (size_t i = 0; i < reader->place_count; i++) {
        if (!FREES_CYCLES) {
            struct node *place = node_of(reader->places[i]);
            node_free(edge_peek(&place->right));
            edge_clear(place, &place->right);
            node_free(place);
        }
        root_drop(reader->places[i]);
    }
    roots_free(reader->places);
}

static void read_mostly(struct worker *worker, pass_function *pass)
{
    size_t walks = scaled(worker, WALKS);
    /* The three passes come to less than twice the timed one. */
    struct node **retired = (struct node **)allocate(2 * walks / WALKS_A_WRITE + 1, sizeof(void *));
    size_t places = scaled(worker, PLACES), threads = worker->settings->threads;
    struct reader reader = {NULL, places < threads ? threads : places, 0, retired, 0};
    if (worker->index == 0)
        places_new(&reader);
    reader.places = (root *)share(worker, reader.places);
    measure(worker, pass, &reader, walks);
    expect_objects(worker, 2 * reader.place_count);
    for (size_t i = 0; i < reader.retired_count; i++)
        node_free(retired[i]);
    free(retired);
    if (worker->index == 0)
        places_drop(&reader);
}

void run_readers(struct worker *worker)
{
    read_mostly(worker, section_pass);
}

void run_counted_readers(struct worker *worker)
{
    read_mostly(worker, counting_pass);
}
