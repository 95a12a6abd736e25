/* All that this folder needs from those above it. */
#ifndef UK_HEAP_HOOKS_H
#define UK_HEAP_HOOKS_H

#include "heap/collector.h"

/* collectors/table.c: the default first, and NULL last. */
extern const struct uk_collector *const uk_collectors[];

#endif
