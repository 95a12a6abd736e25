/* Read sections, in two layers, like Linux's sleepable RCU.
 *
 * A section announces the heap's epoch in its thread's state. Only that announcement is a liburcu
 * read section, so a liburcu grace period is always short, and after one the thread states tell who
 * may have seen a group. Finalization looks again later instead of blocking. So a long section
 * holds up no thread, no other heap and no fork. */
#ifndef UK_LIFETIMES_SECTIONS_H
#define UK_LIFETIMES_SECTIONS_H

#include "threads/thread.h"

/* Epochs. The first two are written under the finalization queue's mutex. */
struct uk_sections {
    _Atomic uint64_t epoch; /* every section loads this; it starts at one */
    _Alignas(UK_CACHE_LINE) _Atomic uint64_t awaited; /* the newest that anyone has waited for */
    /* Every section that began before the first is known to be announced, and every one that began
     * before the second has ended. */
    _Atomic uint64_t announced, clear;
    _Atomic uint64_t grace_periods;
};

/* False if memory runs out. uk_os_free ends them. */
bool uk_sections_start(uk_heap *heap);

/* Outside the gate: raises `clear` as far as it can without waiting for any section. */
void uk_check_readers(uk_heap *heap);
bool uk_is_reading(uk_heap *heap);
bool uk_is_reading_any_heap(void);
/* In the child of a fork. */
void uk_forget_lost_strays(void);

#endif
