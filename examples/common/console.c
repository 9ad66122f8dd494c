#include "console.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static const char *program_name = "dosi";
static bool is_verbose, is_terminal, bar_shown;
static bool summary_diverted;
static struct timespec started;

void clear_progress(void)
{
    if (bar_shown)
        fputs("\r\033[K", stderr);
    bar_shown = false;
}

static void complain(const char *kind, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

static void complain(const char *kind, const char *format, va_list arguments)
{
    clear_progress();
    fflush(stdout);
    fprintf(stderr, "%s: %s", program_name, kind);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
}

/* A run may set up several models, each of which finds the same fault. */
static bool is_news(const char *message)
{
    static char seen[32][1024];
    static size_t count;
    for (size_t i = 0; i < COUNT(seen); i++)
        if (strcmp(seen[i], message) == 0)
            return false;
    snprintf(seen[count++ % COUNT(seen)], sizeof *seen, "%s", message);
    return true;
}

static void show_log(int32_t level, const char *message, void *user)
{
    (void)user;
    if (level == DOSI_LOG_WARNING && is_news(message))
        warn("%s", message);
    else if (level != DOSI_LOG_WARNING && is_verbose)
        say("note", "%s", message);
}

/* The C library would drop a failure to write the last of the output. */
static void check_output_at_exit(void)
{
    const int code = fflush(stdout) == 0 ? 0 : errno;
    if (!ferror(stdout))
        return;
    fprintf(stderr, "%s: cannot write to standard output%s%s\n", program_name, code ? ": " : "",
            code ? strerror(code) : "");
    _Exit(1);
}

void console_start(const char *program)
{
    program_name = program;
    is_terminal = isatty(STDERR_FILENO);
    clock_gettime(CLOCK_MONOTONIC, &started);
    dosi_log_set_callback(show_log, NULL);
    if (atexit(check_output_at_exit) != 0)
        fail("out of memory");
}

void console_divert_summary(void)
{
    summary_diverted = true;
}

void console_set_verbose(bool verbose)
{
    is_verbose = verbose;
}

/* Not exit(), which would wait for ever for any thread of OpenBLAS that is short of memory. */
_Noreturn static void stop(int status)
{
    fflush(NULL);
    _Exit(status);
}

void fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain("", format, arguments);
    va_end(arguments);
    stop(1);
}

void fail_usage(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain("", format, arguments);
    va_end(arguments);
    fprintf(stderr, "Try '%s --help'.\n", program_name);
    stop(2);
}

void check(dosi_status status)
{
    if (status != DOSI_OK)
        fail("%s", dosi_last_error());
}

void *allocate(int64_t count, size_t size)
{
    void *memory = calloc(count > 0 ? (size_t)count : 1, size);
    if (!memory)
        fail("out of memory");
    return memory;
}

void warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain("warning: ", format, arguments);
    va_end(arguments);
}

void say(const char *label, const char *format, ...)
{
    clear_progress();
    FILE *stream = summary_diverted ? stderr : stdout;
    fprintf(stream, "%-11s ", label);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stream, format, arguments);
    va_end(arguments);
    fputc('\n', stream);
}

int32_t show_progress(const char *stage, double fraction, void *user)
{
    static const char bar[] = "##############################";
    static double drawn_at;
    (void)user;
    if (!is_terminal || (bar_shown && elapsed_seconds() < drawn_at + 0.1))
        return 0;
    const int width = sizeof bar - 1;
    fprintf(stderr, "\r[%-*.*s] %3.0f%% %.38s\033[K", width, (int)(fraction * width), bar,
            100 * fraction, stage);
    bar_shown = true;
    drawn_at = elapsed_seconds();
    return 0;
}

double elapsed_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)(now.tv_sec - started.tv_sec) + 1e-9 * (double)(now.tv_nsec - started.tv_nsec);
}
