#include "platform/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unknot.h>

#include "platform/compiler.h"

/* Small, because a library loaded with dlopen has little static thread-local storage to draw on. */
static UK_THREAD_LOCAL char message[224];

const char *uk_error(void)
{
    return message;
}

bool uk_fail(int code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    errno = code;
    return false;
}

void uk_assertion_failed(const char *invariant, const char *condition, const char *file, int line)
{
    fprintf(stderr, "unknot: invariant %s is broken at %s:%d: %s\n", invariant, file, line,
            condition);
    abort();
}

void uk_stop(const char *call, const char *format, ...)
{
    char cause[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    fprintf(stderr, "unknot: %s: %s\n", call, cause);
    abort();
}
