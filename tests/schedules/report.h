/* How a run says what it is doing, and how it fails. */
#ifndef SCHEDULES_REPORT_H
#define SCHEDULES_REPORT_H

enum verbosity { QUIET, CALLS, STEPS };
extern enum verbosity verbosity;

/* Turns crashes, failed assertions and endless loops into failures. `print_replay` prints the
 * command that repeats the current schedule. */
void report_start(void (*print_replay)(void));

/* Prints which check failed, why, and how to replay it, and exits. */
__attribute__((format(printf, 2, 3))) _Noreturn void fail(const char *check, const char *format,
                                                          ...);

#define REQUIRE(condition, ...) ((condition) ? (void)0 : fail(__VA_ARGS__))

__attribute__((format(printf, 1, 2))) void print_trace(const char *format, ...);
#define TRACE(level, ...) (verbosity >= (level) ? print_trace(__VA_ARGS__) : (void)0)

#endif
