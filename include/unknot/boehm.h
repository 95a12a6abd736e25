/* Frees cycles between a counted heap and Boehm GC 8.2 or later. Link with unknot-boehm.
 *
 * Boehm GC does not scan counted objects, and counts know nothing of its pointers. So a counted
 * object refers to a Boehm object through a link to a holder, and a Boehm object refers to a
 * counted one through a pointer to a wrapper. Every full collection then frees the dead pairs.
 *
 * Boehm GC does not know the heap's own threads. A destroy callback must therefore not use Boehm
 * objects, and finalizers that do need the option finalizers=manual. */
#ifndef UNKNOT_BOEHM_H
#define UNKNOT_BOEHM_H

#include <unknot/host.h>

#ifdef __cplusplus
extern "C" {
#endif

/* An object of Boehm's heap. Keep the pointer where Boehm GC looks, and never GC_free it. */
typedef struct uk_boehm_wrapper uk_boehm_wrapper;

/* Makes Boehm GC the heap's host; call GC_INIT first. It has one heap at a time, whose pairs must
 * all come from the calls below. The adapter sets the collection-event, other-roots and toggle-ref
 * hooks, and calls those that were there; whoever sets them later must do the same. Returns false
 * with the errors of uk_host_new, with EBUSY if a heap is attached, or with EPERM if Boehm GC does
 * not know this thread. */
UK_API bool uk_boehm_attach(uk_heap *heap);

/* Frees the attached heap, if any, as uk_heap_free does. Call it in place of that: a collection on
 * another thread must not find the heap half gone. Dead pairs are finalized only if Boehm GC knows
 * this thread. */
UK_API void uk_boehm_free_heap(void);

/* The next two may collect. They return NULL with EINVAL if the argument is NULL or no heap is
 * attached, with EPERM if Boehm GC does not know this thread, or with ENOMEM. */

/* A holder: a new counted object, with one root that the caller owns, that keeps
 * `pointer` alive. */
UK_API void *uk_boehm_hold(void *pointer);

/* The wrapper that keeps an object of the attached heap alive; always the same one for an object.
 * The caller keeps its roots. */
UK_API uk_boehm_wrapper *uk_boehm_wrap(void *object);

/* The pointer that a holder keeps; NULL for any other object, and for NULL. A thread that Boehm GC
 * does not know may only read through it, and only while the holder stays reachable. */
UK_API void *uk_boehm_held(void *holder);

/* The wrapper's object, with a new root that the caller owns. NULL is fine. A wrapper is no good
 * after uk_unpair of its object, or after uk_boehm_free_heap. */
UK_API void *uk_boehm_unwrap(const uk_boehm_wrapper *wrapper);

#ifdef __cplusplus
}
#endif

#endif
