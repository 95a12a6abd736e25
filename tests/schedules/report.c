#include "report.h"

#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

#include "scheduler.h"

enum { WATCHDOG_SECONDS = 2 };

enum verbosity verbosity;
static void (*replay_printer)(void);

void fail(const char *check, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    printf("FAILED %s: ", check);
    vprintf(format, arguments);
    va_end(arguments);
    printf("\n  at step %" PRIu64 " in %s\n", scheduler_steps(), fiber_name(fiber_self()));
    if (replay_printer)
        replay_printer();
    fflush(stdout);
    _exit(EXIT_FAILURE);
}

void print_trace(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    printf("%7" PRIu64 " %2u %-16s ", scheduler_steps(), fiber_self(), fiber_name(fiber_self()));
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

/* The handlers never return to the code that they interrupt in failure, and the library does not
 * print, so they can use stdio. */
static void on_crash(int number)
{
    fail(number == SIGABRT ? "assertion" : "crash", "%s", strsignal(number));
}

static void on_watchdog(int number)
{
    static uint64_t seen = UINT64_MAX;
    (void)number;
    REQUIRE(scheduler_all_steps() != seen, "livelock", "a loop has no scheduling point");
    seen = scheduler_all_steps();
}

static void handle(int number, void (*handler)(int))
{
    sigaction(number,
              &(struct sigaction){.sa_handler = handler, .sa_flags = SA_ONSTACK | SA_RESTART},
              NULL);
}

void report_start(void (*print_replay)(void))
{
    static char stack[1 << 16];
    replay_printer = print_replay;
    setvbuf(stdout, NULL, _IOLBF, 0);
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    handle(SIGSEGV, on_crash);
    handle(SIGBUS, on_crash);
    handle(SIGFPE, on_crash);
    handle(SIGABRT, on_crash);
    handle(SIGVTALRM, on_watchdog);
    struct timeval period = {.tv_sec = WATCHDOG_SECONDS};
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){period, period}, NULL);
}
