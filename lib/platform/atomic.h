/* Every atomic of the library goes through these macros, so that a test build can make each one a
 * scheduling point. In the normal build they are the bare C11 operations. */
#ifndef UK_PLATFORM_ATOMIC_H
#define UK_PLATFORM_ATOMIC_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef UK_CONTROLLED
void uk_schedule_point(const volatile void *address, bool writes);
void uk_schedule_store(volatile void *address, size_t size, memory_order order);
#else
#define uk_schedule_point(address, writes) ((void)0)
#define uk_schedule_store(address, size, order) ((void)0)
#endif

/* `order` is relaxed, acquire, release, acq_rel or seq_cst. `at` must have no side effects. */
#define uk_atomic_load(at, order)                                                                  \
    (uk_schedule_point(at, false), atomic_load_explicit(at, memory_order_##order))
#define uk_atomic_store(at, value, order)                                                          \
    (uk_schedule_store(at, sizeof *(at), memory_order_##order),                                    \
     atomic_store_explicit(at, value, memory_order_##order))

/* Read-modify-writes are sequentially consistent and return the old value. */
#define uk_atomic_add(at, value) (uk_schedule_point(at, true), atomic_fetch_add(at, value))
#define uk_atomic_sub(at, value) (uk_schedule_point(at, true), atomic_fetch_sub(at, value))
#define uk_atomic_or(at, value) (uk_schedule_point(at, true), atomic_fetch_or(at, value))
#define uk_atomic_and(at, value) (uk_schedule_point(at, true), atomic_fetch_and(at, value))
#define uk_atomic_swap(at, value) (uk_schedule_point(at, true), atomic_exchange(at, value))
#define uk_atomic_cas(at, expected, value)                                                         \
    (uk_schedule_point(at, true), atomic_compare_exchange_strong(at, expected, value))

/* After a read-modify-write: keeps later loads of any order behind it. On x86 it is a fence
 * already, and ThreadSanitizer has no use for one. */
#if defined(__x86_64__) || defined(__SANITIZE_THREAD__)
#define uk_fence_after_update() atomic_signal_fence(memory_order_seq_cst)
#else
#define uk_fence_after_update() atomic_thread_fence(memory_order_seq_cst)
#endif

/* A figure with one writer at a time, which any thread may read. It orders nothing, so it is
 * relaxed and no scheduling point. Only statistics and heuristics may depend on a value read
 * elsewhere. */
typedef _Atomic uint64_t uk_tally;

static inline uint64_t uk_tally_get(const uk_tally *tally)
{
    return atomic_load_explicit(tally, memory_order_relaxed);
}

static inline void uk_tally_set(uk_tally *tally, uint64_t value)
{
    atomic_store_explicit(tally, value, memory_order_relaxed);
}

static inline void uk_tally_add(uk_tally *tally, uint64_t amount)
{
    uk_tally_set(tally, uk_tally_get(tally) + amount);
}

#endif
