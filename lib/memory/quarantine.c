#include "memory/quarantine.h"

#include "memory/free.h"

#define MOST_BYTES ((size_t)16 << 20)

/* Frees the oldest slots until at most `bytes` wait. */
static void shorten(struct uk_allocator *allocator, size_t bytes)
{
    struct uk_quarantine *queue = &allocator->memory->quarantine;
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
        uk_free_slot(allocator, oldest);
    }
}

void uk_quarantine(struct uk_allocator *allocator, uk_object *object)
{
    struct uk_quarantine *queue = &allocator->memory->quarantine;
    object->next = NULL;
    uk_lock(&queue->mutex);
    *(queue->first ? &queue->last->next : &queue->first) = object;
    queue->last = object;
    queue->bytes += uk_page_of(object)->stride;
    uk_unlock(&queue->mutex);
    shorten(allocator, MOST_BYTES);
}

void uk_end_quarantine(struct uk_allocator *allocator)
{
    shorten(allocator, 0);
}
