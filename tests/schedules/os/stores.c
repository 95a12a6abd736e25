/* A store buffer of one entry for each fiber. A store weaker than sequential consistency stays
 * hidden from other fibers while its own goes on with loads, which is the reordering that x86 makes
 * and that Dekker's pattern must guard against. Memory holds the view of the fiber that runs. */
#include <string.h>

#include "os/system.h"
#include "scheduler.h"

static struct stores {
    bool enabled;
    struct buffer {
        void *address;
        size_t size;         /* zero if the buffer is empty */
        uint64_t other_view; /* the value that is not in memory now */
    } buffers[MOST_FIBERS];
} stores;

void stores_begin(bool enabled)
{
    stores = (struct stores){.enabled = enabled};
}

void stores_buffer(volatile void *address, size_t size)
{
    struct buffer *buffer = &stores.buffers[fiber_self()];
    *buffer = (struct buffer){(void *)address, stores.enabled ? size : 0, 0};
    memcpy(&buffer->other_view, buffer->address, buffer->size);
}

static void change_view(struct buffer *buffer)
{
    if (buffer->size == 0)
        return;
    uint64_t view = buffer->other_view;
    memcpy(&buffer->other_view, buffer->address, buffer->size);
    memcpy(buffer->address, &view, buffer->size);
}

void stores_change_view(void)
{
    change_view(&stores.buffers[fiber_self()]);
}

void stores_flush(void)
{
    stores.buffers[fiber_self()].size = 0;
}

void stores_flush_all(void)
{
    stores_flush();
    for (unsigned fiber = 0; fiber < MOST_FIBERS; fiber++) {
        change_view(&stores.buffers[fiber]);
        stores.buffers[fiber].size = 0;
    }
}
