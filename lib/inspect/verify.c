/* uk_verify: checks that every link leads to an object, and then asks the collector for
 * the rest. */
#include <errno.h>
#include <unknot/inspect.h>

#include "inspect/report.h"
#include "memory/layout.h"
#include "platform/error.h"

static bool check_links(uk_object *object, void *memory)
{
    const struct uk_kind *kind = uk_kind_of(object);
    for (size_t index = 0; index < uk_link_count(kind, object); index++) {
        uk_link *link = uk_link_at(kind, object, index);
        uintptr_t bits = uk_link_read(link);
        if (bits != 0 && !uk_is_object(memory, uk_target(bits)))
            return uk_fail(EFAULT,
                           "the link at offset %td of the %s at %p leads to %p, which is no object "
                           "of this heap",
                           (char *)link - (char *)uk_payload(object), uk_type_name(kind->type),
                           uk_payload(object), (void *)(bits & ~UK_TAG_MASK));
    }
    return true;
}

bool uk_verify(uk_heap *heap)
{
    struct uk_thread *me = uk_begin_inspection(heap);
    bool sound = uk_each_object(&heap->memory, check_links, &heap->memory) &&
                 heap->collector->verify(me, uk_number_slots(&heap->memory));
    int error = errno;
    uk_leave_alone(me);
    errno = error;
    return sound;
}
