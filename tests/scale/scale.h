/* What the tests of scale share. */
#ifndef TESTS_SCALE_H
#define TESTS_SCALE_H

#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>
#include <unknot.h>

/* cmocka's assertions work only on the main thread. */
static inline void *must(void *result)
{
    if (!result) {
        fprintf(stderr, "%s\n", uk_error());
        abort();
    }
    return result;
}

static inline uk_heap *heap_with(const char *options)
{
    return must(uk_heap_new(&(uk_config){.options = options}));
}

#endif
