/* The bounds of docs/guarantees.md, on memory and on the work of one call. */
#ifndef STRESS_BOUNDS_H
#define STRESS_BOUNDS_H

#include <unknot.h>

/* Faults if the heap has ever broken one that its collector claims. `live_bytes` is at least the
 * most that has been reachable at once. */
void audit_bounds(uk_heap *heap, size_t live_bytes, unsigned mutators);

#endif
