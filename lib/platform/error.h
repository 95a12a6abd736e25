/* The message behind uk_error. */
#ifndef UK_PLATFORM_ERROR_H
#define UK_PLATFORM_ERROR_H

#include <stdbool.h>

/* Sets errno and this thread's message. Returns false, for `return uk_fail(...)`. */
__attribute__((format(printf, 2, 3))) bool uk_fail(int code, const char *format, ...);

/* Prints the call and the cause, and aborts. Only for what no caller could handle, such as misuse
 * in the checking mode. */
__attribute__((format(printf, 2, 3))) _Noreturn void uk_stop(const char *call, const char *format,
                                                             ...);

#endif
