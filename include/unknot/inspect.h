/* Looking inside a heap, to find mistakes. Any thread may make these calls. Each holds the heap's
 * other threads at their next library call for as long as it takes, which grows with the heap. */
#ifndef UNKNOT_INSPECT_H
#define UNKNOT_INSPECT_H

#include <unknot.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Recounts every link and checks the collector's invariants. Returns false with EFAULT and a
 * message that names the object and the invariant, or with ENOMEM if it lacks the memory to check.
 */
UK_API bool uk_verify(uk_heap *heap);

#ifdef __cplusplus
}
#endif

#endif
