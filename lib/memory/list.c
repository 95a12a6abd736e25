#include "memory/list.h"

#include <string.h>

enum { MOST_IN_STOCK = 8 };

void uk_list_grow(struct uk_stock *stock, struct uk_list *list)
{
    struct uk_chunk *chunk = stock->chunks;
    if (chunk) {
        stock->chunks = chunk->next;
        stock->count--;
    } else {
        chunk = uk_scratch_take(stock->scratch);
    }
    chunk->count = 0;
    chunk->next = list->top;
    if (!list->top)
        list->bottom = chunk;
    list->top = chunk;
}

void uk_list_shrink(struct uk_stock *stock, struct uk_list *list)
{
    struct uk_chunk *chunk = list->top;
    list->top = chunk->next;
    if (stock->count == MOST_IN_STOCK) {
        uk_scratch_return(stock->scratch, chunk);
        return;
    }
    chunk->next = stock->chunks;
    stock->chunks = chunk;
    stock->count++;
}

void uk_list_move_some(struct uk_stock *stock, struct uk_list *to, struct uk_list *from,
                       size_t most)
{
    for (size_t left = UK_MIN(most, from->length); left > 0;) {
        if (!to->top || to->top->count == UK_CHUNK_ENTRIES)
            uk_list_grow(stock, to);
        size_t count = UK_MIN(UK_MIN(left, from->top->count), UK_CHUNK_ENTRIES - to->top->count);
        from->top->count -= count;
        memcpy(&to->top->entries[to->top->count], &from->top->entries[from->top->count],
               count * sizeof(uintptr_t));
        to->top->count += count;
        to->length += count;
        from->length -= count;
        left -= count;
        if (from->top->count == 0)
            uk_list_shrink(stock, from);
    }
}

void uk_list_move_all(struct uk_stock *stock, struct uk_list *to, struct uk_list *from)
{
    if (to->length == 0) {
        *to = *from;
    } else if (from->length != 0) {
        uk_list_move_some(stock, to, from, from->top->count);
        if (from->length != 0) { /* only full chunks are left */
            to->bottom->next = from->top;
            to->bottom = from->bottom;
            to->length += from->length;
        }
    }
    *from = (struct uk_list){0};
}

void uk_stock_empty(struct uk_stock *stock)
{
    for (; stock->count > 0; stock->count--) {
        struct uk_chunk *chunk = stock->chunks;
        stock->chunks = chunk->next;
        uk_scratch_return(stock->scratch, chunk);
    }
}
