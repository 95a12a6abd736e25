/* What the adapter's calls and Boehm GC's hooks share. */
#ifndef UK_BOEHM_ADAPTER_H
#define UK_BOEHM_ADAPTER_H

#include <gc/gc.h>
#include <stdatomic.h>
#include <unknot/boehm.h>

/* The host half of every pair. Its kind has a mark procedure, which is how the adapter learns that
 * Boehm GC has reached it. */
struct uk_boehm_wrapper {
    struct uk_boehm_wrapper *next; /* among the fresh ones, or Boehm's free ones; not traced */
    void *object;
    void *held;          /* if the object is a holder */
    uint32_t attachment; /* a half may outlive its heap, and a later heap may have its addresses */
    /* After an overflow of its mark stack, Boehm GC may scan objects of 1, 2 or 4 granules itself,
     * without their mark procedure. This makes a half 3. */
    void *padding;
};

_Static_assert(sizeof(struct uk_boehm_wrapper) > 32 && sizeof(struct uk_boehm_wrapper) < 48,
               "a half must take three granules, with or without Boehm GC's extra byte");

/* An empty half, or NULL. */
uk_boehm_wrapper *uk_boehm_new_half(void);

/* Call after pairing: keeps the half through a collection that has already begun. */
void uk_boehm_keep_fresh(uk_boehm_wrapper *half);

/* Sets the hooks unless they are set. False if memory runs out. */
bool uk_boehm_install_hooks(void);

/* Changes the host that the hooks serve, between two of their calls. NULL is none. */
void uk_boehm_serve(uk_host *host);

/* How many collections have ended dead pairs. */
uint64_t uk_boehm_sweeps(void);

#endif
