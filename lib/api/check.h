/* The checking mode (check=on): a layer over any collector that stops the program at its first
 * misuse, with the call, the type and the cause. Call these only on a heap that has it on. */
#ifndef UK_API_CHECK_H
#define UK_API_CHECK_H

#include "lifetimes/hooks.h"

/* The layer. It ends in the collector's calls. */
extern const struct uk_calls uk_checked_calls;

/* For the calls that do not pass through the layer. lifetimes/hooks.h has two more. */

void uk_check_exchange(const void *owner, const uk_link *link, const void *target);
void uk_check_new(uk_object *object);

void uk_check_heap_free(uk_heap *heap);

#endif
