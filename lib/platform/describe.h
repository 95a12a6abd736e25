/* Describes pooled memory to AddressSanitizer and Valgrind. Both are found at run time, so they see
 * a user's mistakes even when the library was built without them. */
#ifndef UK_PLATFORM_DESCRIBE_H
#define UK_PLATFORM_DESCRIBE_H

#include <stdbool.h>
#include <stddef.h>

/* Whether a tool is listening. The calls below are harmless, but slow, when none is. */
bool uk_describe_wanted(void);

/* A mapping that may hold the only pointer to a malloc block, and its end. */
void uk_describe_mapped(void *start, size_t bytes);
void uk_describe_unmapped(void *start, size_t bytes);

/* Memory that the library may use as it likes, and memory that nobody may touch. */
void uk_describe_usable(void *start, size_t bytes);
void uk_describe_unusable(void *start, size_t bytes);

/* A user's object. `room` is the space that it has in its slot. */
void uk_describe_new(void *object, size_t room);
void uk_describe_freed(void *object, size_t room);

#endif
