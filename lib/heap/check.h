/* The checking mode (check=on): a layer over any collector that stops the program at its first
 * misuse, with the call, the type and the cause. Call these only on a heap that has it on. */
#ifndef UK_HEAP_CHECK_H
#define UK_HEAP_CHECK_H

#include "heap/local.h"

/* The layer. It ends in the collector's calls. */
extern const struct uk_calls uk_checked_calls;

/* For the calls that do not pass through the layer. */
void uk_check_object(const char *call, const void *payload);
void uk_check_exchange(const void *owner, const uk_link *link, const void *target);
void uk_check_new(uk_object *object);
void uk_check_escrow(const struct uk_list *dead);
void uk_check_unbalanced_end(void);
void uk_check_thread_end(const struct uk_local *me);
void uk_check_heap_free(uk_heap *heap);

/* ---- quarantine.c: freed slots rest a while before reuse, so that a late use is seen. Inside the
 * gate. ---- */

void uk_quarantine(struct uk_local *me, uk_object *object);
void uk_end_quarantine(struct uk_local *me);

#endif
