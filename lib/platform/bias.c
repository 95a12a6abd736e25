#include "platform/bias.h"

/* A barrier interrupts every core, so a lock that keeps being seized stays disarmed for longer. */
#define SHORTEST_DELAY UK_MICROSECONDS(250)
#define LONGEST_DELAY UK_MILLISECONDS(128)

void uk_bias_delay(struct uk_bias *bias)
{
    uint64_t now = uk_os_now();
    bool soon_again = now - bias->armed_at < UK_MAX(bias->delay, UK_MILLISECONDS(2));
    bias->delay = soon_again ? UK_MIN(2 * bias->delay, LONGEST_DELAY) : bias->delay / 2;
    bias->delay = UK_MAX(bias->delay, SHORTEST_DELAY);
    bias->next_arming = now + bias->delay;
}

/* The token changes only under the mutex, which orders the relaxed accesses in this file. */
bool uk_bias_seize(struct uk_bias *bias)
{
    uk_lock(&bias->mutex);
    if (uk_atomic_load(&bias->token, relaxed) == UK_DISARMED)
        return false;
    uk_atomic_store(&bias->token, UK_DISARMED, relaxed);
    /* After this, a window that saw the old token is visible here, and a later one sees the new. */
    uk_os_barrier();
    for (unsigned attempt = 0; uk_atomic_load(&bias->window, acquire);)
        uk_os_back_off(attempt++);
    return true;
}

void uk_bias_arm(struct uk_bias *bias)
{
    if (uk_atomic_load(&bias->token, relaxed) != UK_DISARMED)
        return;
    uint64_t now = uk_os_now();
    uk_lock(&bias->mutex);
    if (now >= bias->next_arming) {
        bias->armed_at = now;
        uk_atomic_store(&bias->token, uk_bias_token(bias), relaxed);
    }
    uk_unlock(&bias->mutex);
}

void uk_bias_reset(struct uk_bias *bias)
{
    uk_lock(&bias->mutex);
    uk_atomic_store(&bias->token, UK_DISARMED, relaxed);
    bias->next_arming = bias->delay = 0;
    uk_unlock(&bias->mutex);
}
