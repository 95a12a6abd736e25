#include "memory/list.h"

#include <string.h>

enum { MOST_CACHED = 8 };

void uk_list_grow(struct uk_chunk_cache *cache, struct uk_list *list)
{
    struct uk_chunk *chunk = cache->chunks;
    if (chunk) {
        cache->chunks = chunk->next;
        cache->count--;
    } else {
        chunk = uk_scratch_take(cache->scratch);
    }
    chunk->count = 0;
    chunk->next = list->top;
    if (!list->top)
        list->bottom = chunk;
    list->top = chunk;
}

void uk_list_shrink(struct uk_chunk_cache *cache, struct uk_list *list)
{
    struct uk_chunk *chunk = list->top;
    list->top = chunk->next;
    if (cache->count == MOST_CACHED) {
        uk_scratch_return(cache->scratch, chunk);
        return;
    }
    chunk->next = cache->chunks;
    cache->chunks = chunk;
    cache->count++;
}

void uk_list_move_some(struct uk_chunk_cache *cache, struct uk_list *to, struct uk_list *from,
                       size_t most)
{
    for (size_t left = UK_MIN(most, from->length); left > 0;) {
        if (!to->top || to->top->count == UK_CHUNK_ENTRIES)
            uk_list_grow(cache, to);
        size_t count = UK_MIN(UK_MIN(left, from->top->count), UK_CHUNK_ENTRIES - to->top->count);
        from->top->count -= count;
        memcpy(&to->top->entries[to->top->count], &from->top->entries[from->top->count],
               count * sizeof(uintptr_t));
        to->top->count += count;
        to->length += count;
        from->length -= count;
        left -= count;
        if (from->top->count == 0)
            uk_list_shrink(cache, from);
    }
}

void uk_list_move_all(struct uk_chunk_cache *cache, struct uk_list *to, struct uk_list *from)
{
    if (to->length == 0) {
        *to = *from;
    } else if (from->length != 0) {
        uk_list_move_some(cache, to, from, from->top->count);
        if (from->length != 0) { /* only full chunks are left */
            to->bottom->next = from->top;
            to->bottom = from->bottom;
            to->length += from->length;
        }
    }
    *from = (struct uk_list){0};
}

void uk_chunk_cache_empty(struct uk_chunk_cache *cache)
{
    for (; cache->count > 0; cache->count--) {
        struct uk_chunk *chunk = cache->chunks;
        cache->chunks = chunk->next;
        uk_scratch_return(cache->scratch, chunk);
    }
}
