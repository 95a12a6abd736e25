/* The full collections that the library asks for itself. */
#ifndef UK_API_COLLECT_H
#define UK_API_COLLECT_H

#include <unknot.h>

/* For uk_heap_free. No other thread uses the heap, so it may wait even in another
 * heap's callback. */
void uk_collect_last(uk_heap *heap);
/* For an allocation that failed. */
void uk_collect_for_room(uk_heap *heap);

#endif
