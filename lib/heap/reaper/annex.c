/* The table of annexes. */
#include "heap/reaper/state.h"
#include "platform/records.h"

enum { LEAST_BITS = 3 };

/* Neighbours share a stripe, so a thread that works on its own pages seldom meets another. */
struct uk_stripe *uk_lock_stripe(uk_heap *heap, const uk_object *object)
{
    size_t index = uk_key_bucket((uintptr_t)object / UK_PAGE_BYTES, UK_STRIPES);
    struct uk_stripe *stripe = &heap->reaper->stripes[index];
    uk_lock(&stripe->mutex);
    return stripe;
}

static size_t bucket_count(const struct uk_stripe *stripe)
{
    return (size_t)1 << stripe->bits;
}

static struct uk_annex **buckets_of(struct uk_stripe *stripe)
{
    return stripe->buckets ? stripe->buckets : &stripe->only_bucket;
}

static struct uk_annex **place_of(struct uk_stripe *stripe, const uk_object *object)
{
    struct uk_annex **place = &buckets_of(stripe)[uk_hash(object) & (bucket_count(stripe) - 1)];
    while (*place && (*place)->object != object)
        place = &(*place)->next;
    return place;
}

/* If memory runs out the old buckets go on serving. */
static void resize(struct uk_stripe *stripe, unsigned bits)
{
    size_t count = (size_t)1 << bits;
    struct uk_annex **buckets = uk_os_alloc(count * sizeof(struct uk_annex *));
    if (!buckets)
        return;
    for (size_t i = 0; i < bucket_count(stripe); i++) {
        for (struct uk_annex *annex = buckets_of(stripe)[i], *next; annex; annex = next) {
            struct uk_annex **bucket = &buckets[uk_hash(annex->object) & (count - 1)];
            next = annex->next;
            annex->next = *bucket;
            *bucket = annex;
        }
    }
    uk_os_free(stripe->buckets);
    stripe->buckets = buckets;
    stripe->bits = bits;
}

struct uk_annex *uk_find_annex(struct uk_stripe *stripe, const uk_object *object)
{
    return *place_of(stripe, object);
}

struct uk_annex *uk_need_annex(struct uk_stripe *stripe, uk_object *object)
{
    struct uk_annex **place = place_of(stripe, object);
    if (*place)
        return *place;
    struct uk_annex *annex = uk_record_new(sizeof *annex);
    if (!annex)
        return NULL;
    annex->object = object;
    *place = annex;
    uk_set_traits(object, UK_ANNEXED);
    if (++stripe->count > bucket_count(stripe))
        resize(stripe, UK_MAX(stripe->bits + 1, LEAST_BITS));
    return annex;
}

void uk_tidy_annex(struct uk_stripe *stripe, struct uk_annex *annex)
{
    if (annex->references || annex->due || annex->external != 0)
        return;
    *place_of(stripe, annex->object) = annex->next;
    uk_record_free(annex);
    if (--stripe->count < bucket_count(stripe) / 8 && stripe->bits >= 2 * LEAST_BITS)
        resize(stripe, stripe->bits - 2);
}

void uk_drop_annex(struct uk_local *me, uk_object *object)
{
    uk_heap *heap = uk_local_heap(me);
    struct uk_stripe *stripe = uk_lock_stripe(heap, object);
    struct uk_annex *annex = uk_find_annex(stripe, object);
    if (annex) {
        uk_abandon_references(annex);
        if (annex->external != 0)
            uk_atomic_sub(&heap->memory.external, annex->external);
        annex->external = 0;
        uk_tidy_annex(stripe, annex);
    }
    uk_unlock(&stripe->mutex);
}

/* Only the heap's last destroy callbacks can have left any. */
void uk_free_annexes(uk_heap *heap)
{
    for (size_t i = 0; i < UK_STRIPES; i++) {
        struct uk_stripe *stripe = &heap->reaper->stripes[i];
        for (size_t j = 0; j < bucket_count(stripe); j++) {
            for (struct uk_annex *annex = buckets_of(stripe)[j], *next; annex; annex = next) {
                next = annex->next;
                uk_abandon_references(annex);
                uk_record_free(annex);
            }
        }
        uk_os_free(stripe->buckets);
    }
}
