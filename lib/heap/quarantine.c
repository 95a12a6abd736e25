/* In the checking mode, the slots of destroyed objects wait in a queue before they are reused. */
#include "heap/check.h"

#define MOST_BYTES ((size_t)16 << 20)

/* Frees the oldest slots until at most `bytes` wait. */
static void shorten(struct uk_local *me, size_t bytes)
{
    struct uk_quarantine *queue = &uk_local_heap(me)->quarantine;
    for (;;) {
        uk_lock(&queue->mutex);
        uk_object *oldest = queue->bytes > bytes ? queue->first : NULL;
        if (oldest) {
            queue->first = oldest->next;
            queue->bytes -= uk_page_of(oldest)->stride;
        }
        uk_unlock(&queue->mutex);
        if (!oldest)
            return;
        uk_free_slot(&me->allocator, oldest);
    }
}

void uk_quarantine(struct uk_local *me, uk_object *object)
{
    struct uk_quarantine *queue = &uk_local_heap(me)->quarantine;
    object->next = NULL;
    uk_lock(&queue->mutex);
    *(queue->first ? &queue->last->next : &queue->first) = object;
    queue->last = object;
    queue->bytes += uk_page_of(object)->stride;
    uk_unlock(&queue->mutex);
    shorten(me, MOST_BYTES);
}

void uk_end_quarantine(struct uk_local *me)
{
    shorten(me, 0);
}
