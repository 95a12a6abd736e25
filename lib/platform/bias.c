#include "platform/bias.h"

/* The rights change only under the mutex, which orders the relaxed accesses. */
void uk_bias_seize(struct uk_bias *bias)
{
    uk_lock(&bias->mutex);
    if (uk_atomic_load(&bias->rights, relaxed) == UK_DISARMED)
        return;
    uk_atomic_store(&bias->rights, UK_DISARMED, relaxed);
    /* After this, a window that saw the old rights is visible here, and a later one sees
     * the new. */
    uk_os_barrier();
    for (unsigned attempt = 0; uk_atomic_load(&bias->window, acquire);)
        uk_os_back_off(attempt++);
}
