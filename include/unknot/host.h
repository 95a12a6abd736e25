/* Frees cycles that cross between a counted heap and the heap of a tracing collector, the host.
 *
 * A pair joins a counted object with a host object, its half. Whatever reaches either keeps both.
 * The host tells the bridge which halves it has marked, and is told which others to mark.
 * docs/host.md shows how to connect a host; unknot/boehm.h has one ready. */
#ifndef UNKNOT_HOST_H
#define UNKNOT_HOST_H

#include <unknot.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct uk_host uk_host;

/* For uk_host_config.step: the semi-incremental algorithm, in which each call finishes its job. */
#define UK_HOST_ONE_STEP SIZE_MAX

/* Members left zero take their defaults. */
typedef struct uk_host_config {
    /* Objects and links that one step visits while the program stands still; 4096 by default. A
     * step grows with the objects and pairs made since the last, so that none can outrun a
     * collection. */
    size_t step UK_ZERO;

    void *reserved[7] UK_ZERO; /* for later releases; must be zero */
} uk_host_config;

/* Gives a heap its host. No other thread may be using the heap, and `config` may be NULL. The heap
 * owns the result and ends all pairs when it is freed. Returns NULL with EINVAL for a bad argument,
 * with EBUSY if the heap already has a host or any object, or with ENOMEM. */
UK_API uk_host *uk_host_new(uk_heap *heap, const uk_host_config *config);

/* For adapters: sets errno, and the message that uk_error returns, which is copied. */
UK_API void uk_host_set_error(int code, const char *message);

/* ---- Pairs. Any thread may make these calls. A counted object counts as reachable while the host
 * can reach its half. ---- */

/* Pairs `object` with `half`, which must not move and is never dereferenced. An object has one
 * half: the call returns `half`, or the one that it had already. The caller keeps its roots.
 *
 * If a collection is in progress, the host must keep `half` through it, as if it had been stored
 * into a marked object, and report it like any other. Returns NULL with EINVAL if an argument is
 * NULL or the heap has no host, or with ENOMEM. */
UK_API void *uk_pair(void *object, void *half);

/* A counted proxy for `half`: a new object without contents, paired with it, with one root that the
 * caller owns. The rules and errors are those of uk_pair and uk_new. */
UK_API void *uk_proxy_new(uk_host *host, void *half);

/* The object's half, or NULL if it has none. It is good while the object stays reachable. NULL is
 * fine. */
UK_API void *uk_half(void *object);

/* Ends the object's pair, if it has one. Neither keeps the other beyond the next collection. */
UK_API void uk_unpair(void *object);

/* ---- Collection. The host makes these calls in this order, from one thread at a time. None runs a
 * callback of the heap. ---- */

/* One step of taking the snapshot; the first begins a collection. Returns true when it is complete.
 * It waits for other threads to finish the step of the library that they are in, so the host must
 * not have stopped them. Short of memory it gives up, and the collection keeps every pair. */
UK_API bool uk_host_snapshot(uk_host *host);

/* The next four never wait, lock or allocate, so the host may have stopped threads anywhere. */

/* Reports that the half of `object` is marked. Between the first snapshot step and the end of
 * marking, every marked half must be reported. An address that is no longer paired does no harm. */
UK_API void uk_host_reach(uk_host *host, const void *object);

/* One step of marking the counted side. `visit` must mark the half, without calling the library,
 * and returns false to end the step early. Returns true if no work is left for now.
 * Without a complete snapshot it visits every half, whatever `visit` returns. */
UK_API bool uk_host_mark(uk_host *host, bool (*visit)(void *half, void *context), void *context);

/* Call this when neither side has anything left to mark and the host could otherwise begin to
 * sweep. Returns false if marking must go on: the snapshot was out of date, or something is kept
 * for its finalizer or for uk_take_kept. Returns true when marking is over. The host may still mark
 * more for finalizers of its own, on both sides, before it sweeps. */
UK_API bool uk_host_decide(uk_host *host);

/* Only for a host that cannot go back to marking with its threads stopped. While the bridge is
 * sealed, uk_pair, uk_half and upgrades of weak references wait unless their object is marked, so
 * nothing new comes to light: once both sides have run dry after the seal, they stay dry. */
UK_API void uk_host_seal(uk_host *host, bool sealed);

/* One step of ending the pairs that were not marked, whose halves the host may free meanwhile.
 * Returns true when the collection is over; the dead counted objects then go as other garbage does.
 * It lifts the seal, and waits as uk_host_snapshot does. If marking is not over, it abandons the
 * collection and ends no pair. */
UK_API bool uk_host_sweep(uk_host *host);

/* Visits the half of each pair until `visit` returns false: the roots for a collection that leaves
 * the counted side alone, such as a minor one. They include those of ended pairs that uk_host_mark
 * may yet visit. It may come between any two of the calls above, and never waits, locks or
 * allocates. */
UK_API void uk_host_each_half(uk_host *host, bool (*visit)(void *half, void *context),
                              void *context);

#ifdef __cplusplus
}
#endif

#endif
