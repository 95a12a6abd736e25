#include "platform/records.h"

#include <malloc.h>
#include <stdlib.h>

#include "platform/compiler.h"
#include "platform/os.h"

/* The controlled scheduler must see every allocation. */
#ifdef UK_CONTROLLED
#define allocate(bytes) uk_os_alloc(bytes)
#define deallocate(record) uk_os_free(record)
#else
#define allocate(bytes) calloc(1, bytes)
#define deallocate(record) free(record)
#endif

/* A trim looks at all of the process's free memory, so it waits until some megabytes are due. */
enum { BATCH = 1024, BATCHES_PER_TRIM = 64 };

static UK_THREAD_LOCAL unsigned freed_here;
static _Atomic unsigned batches; /* only a hint, so no scheduling point */

void *uk_record_new(size_t bytes)
{
    return allocate(bytes);
}

void uk_record_free(void *record)
{
    deallocate(record);
    if (++freed_here % BATCH == 0)
        atomic_fetch_add(&batches, 1);
}

void uk_records_trim(void)
{
    if (atomic_load(&batches) < BATCHES_PER_TRIM)
        return;
    atomic_store(&batches, 0);
#ifdef __GLIBC__
    malloc_trim(0); /* by itself it returns only the top of each arena */
#endif
}
