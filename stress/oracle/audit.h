/* Checks of the whole heap against the ledger. Nothing may add objects, roots or links meanwhile,
 * but collector threads may run. */
#ifndef STRESS_AUDIT_H
#define STRESS_AUDIT_H

#include <unknot.h>

/* Faults unless all that the roots lead to is intact. Returns how many objects that is. */
size_t audit_reachable(void);

/* The most that any audit of this heap has found. */
size_t audit_most_reachable_bytes(void);

/* Collects, and faults unless exactly the reachable objects survive. Returns how many do. */
size_t audit_survivors(uk_heap *heap);

/* Runs the library's own verifier. Other threads may mutate. */
void audit_invariants(uk_heap *heap);

/* Frees the heap, and faults unless every object has then been destroyed. Clears the ledger. */
void audit_heap_free(uk_heap *heap);

#endif
