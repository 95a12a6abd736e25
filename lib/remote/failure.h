/* The per-thread message behind uk_mpi_error. */
#ifndef UK_REMOTE_FAILURE_H
#define UK_REMOTE_FAILURE_H

#include <stdbool.h>

/* A failure, kept to be reported later or on another thread. */
struct uk_failure {
    int code; /* an errno value, or zero for none */
    char text[200];
};

/* Sets errno and this thread's message. Returns false, for the caller to pass on. */
bool uk_remote_fail(int code, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* This thread's most recent failure. */
const struct uk_failure *uk_remote_failure(void);

/* Fails again with a copy of an earlier failure. */
bool uk_remote_repeat(const struct uk_failure *failure);

#endif
