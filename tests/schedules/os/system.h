/* The operating system that the controlled library sees, in place of lib/platform's. */
#ifndef SCHEDULES_OS_SYSTEM_H
#define SCHEDULES_OS_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* ---- memory.c ---- */

struct refusal {
    unsigned request; /* the first one to refuse, counting from one; zero for none */
    bool lasting;     /* every later one is refused too */
};

/* Every run gets the same addresses. `on_free` hears of each payload that the library lets go of.
 * It may be NULL, since the quickest way to allocate is off while a memory checker listens. */
void memory_begin(struct refusal refusal, void (*on_free)(const void *payload));
bool memory_reports_frees(void);
/* Fails if the library has kept anything. */
void memory_end(void);

/* Zeroed memory for the harness that lasts for the run, at an address that replays. */
void *memory_lend(size_t bytes);

/* Counts a request for memory or a thread, and says whether to refuse it. */
bool memory_refuses(void);
unsigned memory_requests(void);
bool memory_has_refused(void);

/* Fails if an atomic access is to freed memory, or takes the lock of a freed object. */
void memory_check_access(const volatile void *address, bool writes);

/* ---- threads.c ---- */

void threads_begin(bool have_barrier);
/* Runs the destructors of this thread's keys. */
void threads_exit(void);
bool threads_is_library_thread(void);

/* A digest of who touched what at each step, to compare two runs. */
uint64_t threads_fingerprint(void);

/* ---- stores.c ---- */

void stores_begin(bool enabled);
/* Just before this fiber stores, with its buffer flushed. */
void stores_buffer(volatile void *address, size_t size);
/* When this fiber gives way, and again when it goes on. */
void stores_change_view(void);
void stores_flush(void);
void stores_flush_all(void);

/* ---- scratch.c ---- */

/* With `audit_entries`, scratch_audit also checks the figures that the promises are made from. */
void scratch_begin(bool audit_entries);
void scratch_audit(void);

#endif
