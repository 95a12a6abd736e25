#include "stop.h"

#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "report.h"

/* One fault tends to show in several threads. The first reports it and the others wait. */
static _Noreturn void stop(int status, const char *message)
{
    static atomic_flag stopping = ATOMIC_FLAG_INIT;
    alarm(0);
    while (atomic_flag_test_and_set(&stopping))
        pause();
    report_stop(status == EXIT_FAULT, message);
    _exit(status);
}

static _Noreturn __attribute__((format(printf, 2, 0))) void
stop_formatted(int status, const char *format, va_list arguments)
{
    char message[MAX_MESSAGE];
    vsnprintf(message, sizeof message, format, arguments);
    stop(status, message);
}

void fault(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    stop_formatted(EXIT_FAULT, format, arguments);
}

void give_up(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    stop_formatted(EXIT_CANNOT_RUN, format, arguments);
}

static void on_alarm(int signal_number)
{
    (void)signal_number;
    stop(EXIT_FAULT, "no progress within the timeout: a deadlock, or a run that needs a longer "
                     "--timeout");
}

void expect_progress_within(unsigned seconds)
{
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
    alarm(seconds);
}

static void *or_give_up(void *memory)
{
    if (!memory)
        give_up("out of memory for the test's own records");
    return memory;
}

void *allocate(size_t count, size_t size)
{
    return or_give_up(calloc(count ? count : 1, size));
}

void *resize(void *array, size_t count, size_t size)
{
    return or_give_up(reallocarray(array, count ? count : 1, size));
}
