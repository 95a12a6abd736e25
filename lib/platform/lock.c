#include "platform/lock.h"

void uk_lock_contended(uk_mutex *mutex)
{
    unsigned attempt = 0;
    do
        uk_os_back_off(attempt++);
    while (uk_atomic_load(mutex, relaxed) /* only a hint; the swap decides */ ||
           !uk_try_lock(mutex));
}
