// The public headers, from C++.
#include <cstdio>
#include <unknot.h>
#include <unknot/inspect.h>

struct node {
    uk_link kids[2];
    struct {
        uk_link value;
    } slots[2];
};

static int deaths;
static const uk_type node_type = {UK_LAYOUT(node, kids, UK_EACH(slots, value)),
                                  .destroy = [](void *) { deaths++; }};

int main()
{
    uk_config config = {.options = "threads=0"};
    uk_heap *heap = uk_heap_new(&config);
    auto *a = static_cast<node *>(uk_new(heap, &node_type));
    uk_give(a, &a->slots[1].value, a);
    uk_collect(heap);
    std::printf("%zu objects left\n", uk_object_count(heap));
    bool sound = uk_verify(heap);
    uk_heap_free(heap);
    return sound && deaths == 1 ? 0 : 1;
}
