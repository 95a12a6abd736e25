#include "failure.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

static _Thread_local struct uk_failure latest;

bool uk_remote_fail(int code, const char *format, ...)
{
    struct uk_failure failure = {.code = code};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure.text, sizeof failure.text, format, arguments);
    va_end(arguments);
    return uk_remote_repeat(&failure);
}

const struct uk_failure *uk_remote_failure(void)
{
    return &latest;
}

bool uk_remote_repeat(const struct uk_failure *failure)
{
    latest = *failure;
    errno = failure->code;
    return false;
}
