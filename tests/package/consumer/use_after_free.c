/* A user's mistake, which ASan and Valgrind must report. */
#include <unknot.h>

struct box {
    volatile long value;
};
static const uk_type box_type = {UK_LAYOUT(struct box)};

int main(void)
{
    uk_heap *heap = uk_heap_new(NULL);
    struct box *kept = uk_new(heap, &box_type), *box = uk_new(heap, &box_type);
    uk_release(box);
    uk_collect(heap);
    kept->value = box->value;
    uk_heap_free(heap);
}
