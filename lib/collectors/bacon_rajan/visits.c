/* An upgrade cannot be logged: the verdict on its object might come first. So it visits, and counts
 * its root at once under the collector's mutex. */
#include "collectors/bacon_rajan/bacon_rajan.h"

void uk_br_begin_visit(struct br_heap *heap)
{
    if (uk_try_lock(&heap->mutex))
        return;
    uk_atomic_add(&heap->visits_asked, 1);
    uk_lock(&heap->mutex);
    uk_atomic_add(&heap->visits_served, 1);
}

void uk_br_end_visit(struct br_heap *heap)
{
    uk_unlock(&heap->mutex);
}

/* Waiters poll, so they would seldom find the mutex free if it were taken again at once. */
void uk_br_admit_visitors(struct br_heap *heap)
{
    uint64_t asked = uk_atomic_load(&heap->visits_asked, seq_cst);
    if (uk_atomic_load(&heap->visits_served, seq_cst) == asked)
        return;
    uk_unlock(&heap->mutex);
    for (unsigned attempt = 0; uk_atomic_load(&heap->visits_served, seq_cst) < asked;)
        uk_os_back_off(attempt++);
    uk_lock(&heap->mutex);
}
