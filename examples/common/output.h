/* Finding out, before the work, whether its results can be written. */
#ifndef EXAMPLES_OUTPUT_H
#define EXAMPLES_OUTPUT_H

#include <stdbool.h>

enum {
    PATH_SIZE = 4096
};

/* Marks an input, which no output may replace under any of its names. */
void output_protect(const char *path);

/* Ends the program if `path` cannot be written, or is an input. If it is standard output, the
 * summary moves to standard error. */
void output_check(const char *path);

/* Joins three parts into `path`, and gives that. */
const char *output_path(char path[PATH_SIZE], const char *prefix, const char *middle,
                        const char *ending);

/* In either case of letters. */
bool has_ending(const char *path, const char *ending);

#endif
