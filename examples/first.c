#include <stdio.h>
#include <unknot.h>

struct node {
    uk_link next;
};
static const uk_type node_type = {UK_LAYOUT(struct node, next)};

int main(void)
{
    uk_heap *heap = uk_heap_new(NULL);
    struct node *a = uk_new(heap, &node_type), *b = uk_new(heap, &node_type);
    uk_store(a, &a->next, b);
    uk_store(b, &b->next, a); /* a cycle */
    uk_release(a);
    uk_release(b);
    uk_collect(heap); /* optional: garbage also goes by itself */
    printf("%zu objects left\n", uk_object_count(heap));
    uk_heap_free(heap);
}
