/* The second of two object locks, when another thread has it. */
#include "memory/object_lock.h"

/* The pause grows with each refusal, up to a sleep, and then starts over. */
enum { TRIES_BEFORE_LETTING_GO = 4, MOST_REFUSALS = 16 };

/* Only a thread that holds the lower address waits for the other, so waits form no cycle and one of
 * two rivals always gets through. */
bool uk_lock_second_contended(struct uk_allocator *allocator, uk_object *first, uk_object *second)
{
    uk_tally_add(&allocator->lock_waits, 1);
    if ((uintptr_t)first < (uintptr_t)second) {
        uk_lock_contended(&second->lock);
        return true;
    }
    unsigned attempt = 0;
    while (attempt < TRIES_BEFORE_LETTING_GO) {
        uk_os_back_off(attempt++);
        if (uk_try_lock(&second->lock)) {
            allocator->refusals = 0;
            return true;
        }
    }
    /* Once `first` is unlocked, `second` may be freed, so there is no waiting on it. */
    uk_unlock_object(first);
    uk_os_back_off(attempt + allocator->refusals++);
    uk_lock_object(allocator, first);
    if (allocator->refusals == MOST_REFUSALS)
        allocator->refusals = 0;
    return false;
}
