/* A heap together with a plain graph that mirrors it. One thread changes both; callbacks may come
 * from any. Objects are numbered from one, and zero is none. */
#ifndef PROPERTY_MODEL_H
#define PROPERTY_MODEL_H

#include <stdatomic.h>
#include <unknot.h>

enum sort { PLAIN, ARRAY, ACYCLIC, PEEKABLE, FINALIZED, SORTS };

struct record {
    struct body *body;
    enum sort sort;
    size_t link_count, roots;
    size_t *targets;
    uk_weak *weak;
    bool permanent, reachable;
    _Atomic unsigned destroys, finalizations;
};

struct body {
    struct record *record;
    uk_link links[];
};

struct model {
    uk_heap *heap;
    size_t count;
    struct record *records;
};

enum { MOST_OBJECTS = 40000 };

void model_open(struct model *model, const char *options);
/* Frees the heap, which must destroy all that is left. */
void model_close(struct model *model);

/* With one root. Only an ARRAY has as many links as asked for. */
size_t model_new(struct model *model, enum sort sort, size_t links);
void *model_payload(const struct model *model, size_t object);
uk_link *model_link(const struct model *model, size_t owner, size_t index);

/* Nothing reachable is finalized or destroyed, and its links are as in the graph. */
void model_expect_safety(struct model *model);
/* For after uk_collect: also, all the rest is gone. */
void model_expect_exactness(struct model *model);

#endif
