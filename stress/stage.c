#include "stage.h"

#include <cli.h>
#include <stdlib.h>

#include "oracle/audit.h"

/* SplitMix64 (Steele, Lea and Flood, 2014). */
static uint64_t next_random(uint64_t *state)
{
    uint64_t bits = *state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

static void open_worker(struct worker *worker, struct stage *stage, unsigned index, uint64_t *seed)
{
    worker->stage = stage;
    worker->index = index;
    worker->random = next_random(seed);
    book_open(&worker->book);
}

void stage_open(struct stage *stage, const char *options, unsigned mutators, size_t size,
                uint64_t seed)
{
    *stage = (struct stage){.size = size, .mutators = mutators};
    stage->heap = uk_heap_new(&(uk_config){.options = options});
    if (!stage->heap)
        give_up("%s", uk_error());
    node_class_init(&stage->plain, 0, NULL);
    pthread_rwlock_init(&stage->audit_lock, NULL);
    open_worker(&stage->director, stage, mutators, &seed);
    stage->workers = allocate(mutators, sizeof *stage->workers);
    for (unsigned i = 0; i < mutators; i++)
        open_worker(&stage->workers[i], stage, i, &seed);
}

void stage_drop_roots(struct stage *stage)
{
    for (unsigned i = 0; i < stage->mutators; i++)
        for (size_t place = 0; place < HAND_SIZE; place++)
            hold(&stage->workers[i], place, NULL);
    for (size_t place = 0; place < stage->pool_size; place++)
        hand_over(stage, place, NULL);
    node_release(stage->shared);
    stage->shared = NULL;
}

void stage_close(struct stage *stage)
{
    audit_heap_free(stage->heap);
    for (unsigned i = 0; i < stage->mutators; i++) {
        book_close(&stage->workers[i].book);
        free(stage->workers[i].nodes);
    }
    book_close(&stage->director.book);
    pthread_rwlock_destroy(&stage->audit_lock);
    free(stage->workers);
    free(stage->pool);
    free(stage->state);
}

void stage_make_pool(struct stage *stage, size_t size)
{
    stage->pool = allocate(size, sizeof *stage->pool);
    stage->pool_size = size;
}

void stage_count(struct stage *stage, enum event event)
{
    /* A tally that pairs with nothing. */
    atomic_fetch_add_explicit(&stage->events[event], 1, memory_order_relaxed);
}

size_t pick(struct worker *worker, size_t bound)
{
    return (size_t)(next_random(&worker->random) % bound);
}

bool one_in(struct worker *worker, size_t chances)
{
    return pick(worker, chances) == 0;
}

size_t share(const struct worker *worker, size_t minimum)
{
    size_t part = worker->stage->size / worker->stage->mutators;
    return part > minimum ? part : minimum;
}

struct node *make(struct worker *worker, size_t degree)
{
    return node_new(worker->stage->heap, &worker->book, &worker->stage->plain, degree);
}

void hold(struct worker *worker, size_t place, struct node *node)
{
    node_release(worker->hand[place]);
    worker->hand[place] = node;
}

void hand_over(struct stage *stage, size_t place, struct node *node)
{
    node_release(atomic_exchange(&stage->pool[place], node));
}
