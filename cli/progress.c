/* The line of progress, and the clock. */
#include <cli.h>

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static atomic_bool shown;

void erase_progress(void)
{
    if (atomic_exchange(&shown, false))
        write_pieces(STDERR_FILENO, (const char *[]){"\r\033[K", NULL});
}

void show_progress(const char *format, ...)
{
    if (!isatty(STDERR_FILENO))
        return;
    erase_progress();
    va_list values;
    va_start(values, format);
    vfprintf(stderr, format, values);
    va_end(values);
    atomic_store(&shown, true);
}

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}
