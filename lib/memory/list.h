/* A stack of objects that cannot fail to grow (see scratch.h). Zero is an empty list. It has no
 * lock. An entry may carry a tag in its low three bits. */
#ifndef UK_MEMORY_LIST_H
#define UK_MEMORY_LIST_H

#include "memory/object.h"
#include "memory/scratch.h"

/* One thread's spare chunks. Pass the cache of the thread that acts, whoever's list it is. */
struct uk_chunk_cache {
    struct uk_scratch *scratch;
    struct uk_chunk *chunks;
    unsigned count;
};

/* Every chunk is full but the top one, which is never empty. */
struct uk_list {
    struct uk_chunk *top, *bottom;
    size_t length;
};

void uk_list_grow(struct uk_chunk_cache *cache, struct uk_list *list);
void uk_list_shrink(struct uk_chunk_cache *cache, struct uk_list *list);

UK_INLINE void uk_push_entry(struct uk_chunk_cache *cache, struct uk_list *list, uintptr_t entry)
{
    if (UK_UNLIKELY(!list->top || list->top->count == UK_CHUNK_ENTRIES))
        uk_list_grow(cache, list);
    list->top->entries[list->top->count++] = entry;
    list->length++;
}

/* For both, the list must not be empty. */
UK_INLINE uintptr_t uk_top_entry(const struct uk_list *list)
{
    return list->top->entries[list->top->count - 1];
}

UK_INLINE uintptr_t uk_pop_entry(struct uk_chunk_cache *cache, struct uk_list *list)
{
    uintptr_t entry = list->top->entries[--list->top->count];
    list->length--;
    if (UK_UNLIKELY(list->top->count == 0))
        uk_list_shrink(cache, list);
    return entry;
}

UK_INLINE uk_object *uk_entry_object(uintptr_t entry)
{
    return (uk_object *)(entry & ~UK_TAG_MASK);
}

UK_INLINE void uk_push(struct uk_chunk_cache *cache, struct uk_list *list, uk_object *object)
{
    uk_push_entry(cache, list, (uintptr_t)object);
}

/* NULL if the list is empty. */
UK_INLINE uk_object *uk_pop(struct uk_chunk_cache *cache, struct uk_list *list)
{
    return list->length ? uk_entry_object(uk_pop_entry(cache, list)) : NULL;
}

/* Both move entries, in no particular order. The first copies at most one chunk's worth. */
void uk_list_move_all(struct uk_chunk_cache *cache, struct uk_list *to, struct uk_list *from);
void uk_list_move_some(struct uk_chunk_cache *cache, struct uk_list *to, struct uk_list *from,
                       size_t most);

/* Returns the spare chunks to the heap. */
void uk_chunk_cache_empty(struct uk_chunk_cache *cache);

#endif
