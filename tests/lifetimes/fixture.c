#include "lifetimes/fixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unknot/inspect.h>

enum { INTACT = 0x5eed, MOST_NAPS = 60000 };

uk_heap *heap;
bool has_threads;
atomic_long made, finalized, destroyed, blocked;
atomic_bool unblocked;

static atomic_long failures;
static const char *base_options;

void note_failure(const char *condition, const char *file, int line)
{
    if (failures++ < 10)
        fprintf(stderr, "%s:%d: expected %s\n", file, line, condition);
}

long failure_count(void)
{
    return failures;
}

void nap(long microseconds)
{
    nanosleep(&(struct timespec){microseconds / 1000000, microseconds % 1000000 * 1000}, NULL);
}

bool keep_waiting(int *naps, const char *condition, const char *file, int line)
{
    nap(500);
    if (++*naps < MOST_NAPS)
        return true;
    note_failure(condition, file, line);
    return false;
}

/* ---- Nodes ---- */

bool is_intact(const struct node *node)
{
    return node->intact == INTACT;
}

struct node *next_of(const struct node *node)
{
    return uk_peek(&node->next);
}

void finalize_node(void *object)
{
    struct node *node = object;
    EXPECT(is_intact(node) && (!next_of(node) || is_intact(next_of(node))));
    EXPECT(node->finalized == 0);
    node->finalized++;
    if (node->action)
        node->action(node);
    finalized++;
}

void destroy_node(void *object)
{
    struct node *node = object;
    EXPECT(is_intact(node));
    node->intact = 0;
    uk_weak_free(node->weak);
    destroyed++;
}

#define NODE UK_LAYOUT(struct node, next, side), .destroy = destroy_node
const uk_type plain_type = {NODE};
const uk_type peekable_type = {NODE, .flags = UK_PEEKABLE};
const uk_type final_type = {NODE, .finalize = finalize_node};
const uk_type final_peekable_type = {NODE, .finalize = finalize_node, .flags = UK_PEEKABLE};
const uk_type keep_type = {NODE, .finalize = finalize_node, .flags = UK_KEEP_CYCLES};

static struct node *set_up_node(struct node *node)
{
    if (!node) {
        fprintf(stderr, "%s\n", uk_error());
        abort();
    }
    node->intact = INTACT;
    made++;
    return node;
}

struct node *make(const uk_type *type)
{
    return set_up_node(uk_new(heap, type));
}

struct node *make_sized(const uk_type *type, size_t size)
{
    return set_up_node(uk_new_sized(heap, type, size));
}

static struct node *prepend(const uk_type *type, long count, struct node *first)
{
    for (long i = 0; i < count; i++) {
        struct node *node = make(type);
        uk_give(node, &node->next, first);
        first = node;
    }
    return first;
}

struct node *make_chain(const uk_type *type, long length)
{
    return prepend(type, length, NULL);
}

struct node *make_ring(const uk_type *type, long length)
{
    struct node *last = make(type);
    struct node *first = prepend(type, length - 1, last);
    uk_store(last, &last->next, first);
    return first;
}

void allocate_a_while(void)
{
    struct filler {
        char bytes[1024];
    };
    static const uk_type filler_type = {UK_LAYOUT(struct filler)};
    for (int i = 0; i < 64; i++)
        uk_release(uk_new(heap, &filler_type));
}

/* ---- Other threads ---- */

pthread_t start_thread(void *(*run)(void *), void *argument)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, run, argument) != 0)
        abort();
    return thread;
}

static pthread_t reader;
static atomic_bool reading;

static void *read_until_told(void *unused)
{
    uk_read_begin(heap);
    reading = true;
    AWAIT(!reading);
    uk_read_end(heap);
    return unused;
}

void start_reader(void)
{
    reader = start_thread(read_until_told, NULL);
    AWAIT(reading);
}

void stop_reader(void)
{
    reading = false;
    pthread_join(reader, NULL);
}

void block(struct node *node)
{
    blocked++;
    AWAIT(unblocked);
    EXPECT(is_intact(node));
}

/* ---- The heap ---- */

void free_heap(void)
{
    uk_heap_free(heap);
    heap = NULL;
}

void use_options(const char *options)
{
    char all[128];
    snprintf(all, sizeof all, "%s%s%s", base_options, *options ? "," : "", options);
    free_heap();
    heap = uk_heap_new(&(uk_config){.options = all});
    assert_non_null(heap);
}

uint64_t stat_of(const char *name)
{
    uint64_t value = uk_stat_value(heap, name);
    EXPECT(value != UINT64_MAX);
    return value;
}

int set_up(void **state)
{
    base_options = *state;
    has_threads = !strstr(base_options, "threads=0");
    made = finalized = destroyed = blocked = failures = 0;
    unblocked = false;
    use_options("");
    return 0;
}

int tear_down(void **state)
{
    (void)state;
    unblocked = true;
    if (heap && !uk_verify(heap))
        note_failure(uk_error(), __FILE__, __LINE__);
    free_heap();
    EXPECT(destroyed == made);
    return failures == 0 ? 0 : -1;
}
