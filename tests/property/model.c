#include "model.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

struct pair {
    struct record *record;
    uk_link links[2];
};

static void destroy(void *body)
{
    ((struct body *)body)->record->destroys++;
}

static void finalize(void *body)
{
    ((struct body *)body)->record->finalizations++;
}

static const uk_type types[SORTS] = {
    [PLAIN] = {UK_LAYOUT(struct pair, links), .destroy = destroy},
    [ARRAY] = {UK_LAYOUT(struct body, UK_TAIL(links)), .destroy = destroy},
    [ACYCLIC] = {UK_LAYOUT(struct body), .destroy = destroy, .flags = UK_ACYCLIC},
    [PEEKABLE] = {UK_LAYOUT(struct pair, links), .destroy = destroy, .flags = UK_PEEKABLE},
    [FINALIZED] = {UK_LAYOUT(struct pair, links), .destroy = destroy, .finalize = finalize},
};

static size_t *new_numbers(size_t count)
{
    size_t *numbers = calloc(count + 1, sizeof *numbers);
    if (!numbers)
        abort();
    return numbers;
}

void model_open(struct model *model, const char *options)
{
    *model = (struct model){.heap = uk_heap_new(&(uk_config){.options = options}),
                            .records = calloc(MOST_OBJECTS + 1, sizeof(struct record))};
    assert_non_null(model->heap);
    assert_non_null(model->records);
}

void model_close(struct model *model)
{
    uk_heap_free(model->heap);
    for (size_t object = 1; object <= model->count; object++) {
        struct record *record = &model->records[object];
        assert_int_equal(record->destroys, 1);
        assert_null(uk_weak_get(record->weak));
        uk_weak_free(record->weak);
        free(record->targets);
    }
    free(model->records);
}

size_t model_new(struct model *model, enum sort sort, size_t links)
{
    assert_true(model->count < MOST_OBJECTS);
    struct record *record = &model->records[++model->count];
    record->sort = sort;
    record->roots = 1;
    record->link_count = sort == ARRAY ? links : sort == ACYCLIC ? 0 : 2;
    record->targets = new_numbers(record->link_count);
    record->body = sort == ARRAY ? uk_new_sized(model->heap, &types[sort],
                                                sizeof(struct body) + links * sizeof(uk_link))
                                 : uk_new(model->heap, &types[sort]);
    assert_non_null(record->body);
    record->body->record = record;
    return model->count;
}

void *model_payload(const struct model *model, size_t object)
{
    return model->records[object].body;
}

uk_link *model_link(const struct model *model, size_t owner, size_t index)
{
    return &model->records[owner].body->links[index];
}

static void mark_reachable(struct model *model)
{
    size_t *stack = new_numbers(model->count);
    size_t depth = 0;
    for (size_t object = 1; object <= model->count; object++) {
        struct record *record = &model->records[object];
        record->reachable = record->roots != 0 || record->permanent;
        if (record->reachable)
            stack[depth++] = object;
    }
    while (depth != 0) {
        const struct record *record = &model->records[stack[--depth]];
        for (size_t index = 0; index < record->link_count; index++) {
            size_t target = record->targets[index];
            if (target != 0 && !model->records[target].reachable) {
                model->records[target].reachable = true;
                stack[depth++] = target;
            }
        }
    }
    free(stack);
}

void model_expect_safety(struct model *model)
{
    mark_reachable(model);
    for (size_t object = 1; object <= model->count; object++) {
        const struct record *record = &model->records[object];
        if (!record->reachable)
            continue;
        if (record->destroys != 0 || record->finalizations != 0)
            fail_msg("object %zu is reachable and has died", object);
        for (size_t index = 0; index < record->link_count; index++)
            assert_ptr_equal(uk_peek(model_link(model, object, index)),
                             model_payload(model, record->targets[index]));
    }
}

void model_expect_exactness(struct model *model)
{
    size_t survivors = 0;
    model_expect_safety(model);
    for (size_t object = 1; object <= model->count; object++) {
        const struct record *record = &model->records[object];
        survivors += record->reachable;
        if (record->reachable)
            continue;
        if (record->destroys != 1)
            fail_msg("object %zu is unreachable and was destroyed %u times", object,
                     record->destroys);
        assert_int_equal(record->finalizations, record->sort == FINALIZED);
        assert_null(uk_weak_get(record->weak));
    }
    assert_int_equal(uk_object_count(model->heap), survivors);
}
