/* In the checking mode, freed slots rest a while before reuse, so that a late use is seen. */
#ifndef UK_MEMORY_QUARANTINE_H
#define UK_MEMORY_QUARANTINE_H

#include "memory/allocator.h"

void uk_quarantine(struct uk_allocator *allocator, uk_object *object);
void uk_end_quarantine(struct uk_allocator *allocator);

#endif
