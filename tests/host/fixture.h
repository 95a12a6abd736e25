/* A heap with the test host, and counted objects whose fates can be watched. */
#ifndef TESTS_HOST_FIXTURE_H
#define TESTS_HOST_FIXTURE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tracer.h"

struct item {
    atomic_int *destroyed; /* optional */
    uk_link next, other;
};

extern const uk_type item_type;
extern uk_heap *heap;
extern tracer *host;

void destroy_item(void *item);
void start(enum algorithm algorithm, size_t step, const char *options);
void finish(void);

struct item *new_item(const uk_type *type);

/* item -> proxy, whose half -> a half of item. Returns the item, with a root. */
struct item *new_cycle(const uk_type *type);
/* The half of the proxy in such a cycle. */
traced *closure_of(struct item *item);
void assert_whole_cycle(struct item *item);

/* Ends the collection in progress, or runs a whole one; then lets the counted garbage go. */
void collect(void);
/* Returns false if the collection ended first. */
bool take_steps(size_t steps);
void assert_left(size_t counted, size_t traced_objects);

#endif
