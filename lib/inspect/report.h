/* What the reports share: having the heap to themselves, and the names of links. */
#ifndef UK_INSPECT_REPORT_H
#define UK_INSPECT_REPORT_H

#include <stdio.h>

#include "threads/thread.h"

/* Closes the gate and brings the root counts up to date. End with uk_leave_alone. */
struct uk_thread *uk_begin_inspection(uk_heap *heap);

/* Runs `write` with the heap to itself and returns its text, or NULL with ENOMEM. The text goes to
 * memory, so that the heap never waits for the program's files. `write` returns false if it ran
 * out. */
char *uk_write_report(uk_heap *heap, const char *call,
                      bool (*write)(FILE *out, uk_heap *heap, const void *subject),
                      const void *subject);

/* Such as "next", "kids[2]" or "slots[7].value". Long names are cut short. */
struct uk_link_name {
    char text[128];
};

struct uk_link_name uk_name_link(const uk_object *owner, const uk_link *link);

#endif
