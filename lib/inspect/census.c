/* uk_census: objects and bytes by type. */
#include <errno.h>
#include <stdlib.h>
#include <unknot/inspect.h>

#include "inspect/report.h"
#include "platform/error.h"

struct census {
    uk_census_row *rows;
    size_t count;
    uk_census_row *last; /* neighbours share a page, and so a type */
};

static bool count_object(uk_object *object, void *context)
{
    struct census *census = context;
    const uk_type *type = uk_kind_of(object)->type;
    if (census->last->type != type) {
        census->last = census->rows;
        while (census->last->type && census->last->type != type)
            census->last++;
        census->count += !census->last->type;
        census->last->type = type;
    }
    census->last->objects++;
    census->last->rooted += uk_roots_of(object) != 0;
    census->last->bytes += uk_page_of(object)->stride;
    return true;
}

static int largest_first(const void *left, const void *right)
{
    size_t left_bytes = ((const uk_census_row *)left)->bytes;
    size_t right_bytes = ((const uk_census_row *)right)->bytes;
    return (left_bytes < right_bytes) - (left_bytes > right_bytes);
}

static size_t count_kinds(const struct uk_memory *memory)
{
    size_t count = 0;
    for (size_t bucket = 0; bucket < UK_KIND_BUCKETS; bucket++)
        for (const struct uk_kind *kind = memory->kinds[bucket]; kind; kind = kind->next)
            count++;
    return count;
}

uk_census_row *uk_census(uk_heap *heap)
{
    struct uk_thread *me = uk_begin_inspection(heap);
    uk_census_row *rows = calloc(count_kinds(&heap->memory) + 1, sizeof *rows);
    struct census census = {.rows = rows, .last = rows};
    if (rows)
        uk_each_object(&heap->memory, count_object, &census);
    uk_leave_alone(me);
    if (rows)
        qsort(rows, census.count, sizeof *rows, largest_first);
    else
        uk_fail(ENOMEM, "uk_census: out of memory");
    return rows;
}
