/* The message behind uk_error. */
#ifndef UK_PLATFORM_ERROR_H
#define UK_PLATFORM_ERROR_H

#include <stdbool.h>

/* Sets errno and this thread's message. Returns false, for `return uk_fail(...)`. */
__attribute__((format(printf, 2, 3))) bool uk_fail(int code, const char *format, ...);

#endif
