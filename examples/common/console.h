/* What the programs say, and how they stop. */
#ifndef EXAMPLES_CONSOLE_H
#define EXAMPLES_CONSOLE_H

#include <dosi/dosi.h>

#include <stdbool.h>
#include <stddef.h>

#define PRINTF(at) __attribute__((format(printf, at, (at) + 1)))
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Names the program in messages, and sends the library's warnings to standard error, once each.
 * From here on, losing any of standard output ends the program with status 1. */
void console_start(const char *program);

/* Sends the summary to standard error, for when a result goes to standard output. */
void console_divert_summary(void);

/* Also shows the choices that the library makes. */
void console_set_verbose(bool verbose);

/* Ends the program, with status 1; with status 2 for a mistake in the command line. */
_Noreturn void fail(const char *format, ...) PRINTF(1);
_Noreturn void fail_usage(const char *format, ...) PRINTF(1);

/* Ends the program with the library's message unless `status` is DOSI_OK. */
void check(dosi_status status);

/* Zeroed memory for free(), or the end of the program. */
void *allocate(int64_t count, size_t size);

void warn(const char *format, ...) PRINTF(1);

/* A line of the summary, on standard output. */
void say(const char *label, const char *format, ...) PRINTF(2);

/* A dosi_progress_fn that draws a bar if standard error is a terminal. Any message clears it. */
int32_t show_progress(const char *stage, double fraction, void *user);

/* For output that does not go through the calls above. */
void clear_progress(void);

/* Since console_start(). */
double elapsed_seconds(void);

#endif
