/* What the edge-list reader of unknot-stress needs from the program that it is part of. */
#include "runner/harness.h"
#include "stop.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void give_up(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fail("%s", "");
}

void *allocate(size_t count, size_t size)
{
    return side_array(count, size);
}

void *resize(void *array, size_t count, size_t size)
{
    array = reallocarray(array, count ? count : 1, size);
    if (!array)
        fail("out of memory");
    return array;
}
