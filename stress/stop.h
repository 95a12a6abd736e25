/* The ways in which the program ends early. Any thread may call these. */
#ifndef STRESS_STOP_H
#define STRESS_STOP_H

#include <stddef.h>

enum { EXIT_FAULT = 1, EXIT_CANNOT_RUN = 2 };
enum { MAX_MESSAGE = 1024 };

/* The library broke a promise. The heap can no longer be trusted, so nothing is cleaned up. */
_Noreturn void fault(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A bad flag or file, or a system that refuses memory or threads. */
_Noreturn void give_up(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* It is a fault if `seconds` pass without another call. Zero turns this off. */
void expect_progress_within(unsigned seconds);

/* calloc and reallocarray that give up rather than fail. */
void *allocate(size_t count, size_t size);
void *resize(void *array, size_t count, size_t size);

#endif
