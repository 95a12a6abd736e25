/* Memory that objects hold outside the heap. */
#include "lifetimes/side_records.h"

size_t uk_weight(uk_heap *heap, const uk_object *object)
{
    size_t bytes = uk_page_of(object)->stride;
    if (!uk_has(object, UK_HAS_SIDE_RECORD))
        return bytes;
    struct uk_stripe *stripe = uk_lock_stripe(heap, object);
    const struct uk_side_record *record = uk_find_side_record(stripe, object);
    bytes += record ? record->external : 0;
    uk_unlock(&stripe->mutex);
    return bytes;
}

bool uk_record_external(uk_heap *heap, uk_object *object, size_t bytes, size_t *growth)
{
    struct uk_stripe *stripe = uk_lock_stripe(heap, object);
    struct uk_side_record *record =
        bytes ? uk_need_side_record(stripe, object) : uk_find_side_record(stripe, object);
    if (record) {
        *growth = bytes - UK_MIN(bytes, record->external);
        uk_atomic_add(&heap->memory.external, bytes - record->external); /* may wrap, to subtract */
        record->external = bytes;
        uk_tidy_side_record(stripe, record);
    }
    uk_unlock(&stripe->mutex);
    return record || bytes == 0;
}
