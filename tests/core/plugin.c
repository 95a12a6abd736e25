/* A plugin that brings its own type. It is built twice, with different layouts under one name. */
#include <unknot.h>

struct part {
    char padding[PADDING];
    uk_link next;
};

static int *deaths;

static void destroy_part(void *object)
{
    (void)object;
    __atomic_fetch_add(deaths, 1, __ATOMIC_SEQ_CST);
}

static const uk_type part_type = {UK_LAYOUT(struct part, next), .destroy = destroy_part};

void drop_a_cycle(uk_heap *heap, int *counter);

void drop_a_cycle(uk_heap *heap, int *counter)
{
    deaths = counter;
    struct part *part = uk_new(heap, &part_type);
    uk_give(part, &part->next, part);
}
