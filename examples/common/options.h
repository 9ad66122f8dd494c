/* Command lines, read and explained from one table. */
#ifndef EXAMPLES_OPTIONS_H
#define EXAMPLES_OPTIONS_H

#include "console.h"

typedef struct option option;

/* Stores `text` in the option's target, or ends the program. */
typedef void (*option_reader)(const option *self, const char *text);

/* A table ends with an entry whose name is NULL. */
struct option {
    const char *name;  /* without its dashes */
    const char *value; /* as the help shows it; NULL for a flag */
    option_reader read;
    void *target;
    const char *help;
};

typedef struct {
    const char *title;
    const option *options;
} option_group;

/* Reads `--name value` and `--name=value`, and answers --help and --version. `usage` opens the
 * help. The groups end with one whose title is NULL. */
void options_read(int argc, char **argv, const char *usage, const option_group *groups);

typedef struct {
    bool given;
    double start, end;
} interval;

enum {
    LIST_SIZE = 1024
};

typedef struct {
    int count;
    double values[LIST_SIZE];
} number_list;

/* The readers, and the type of their target. Numbers are finite, with nothing after them. */
void read_flag(const option *self, const char *text);     /* bool */
void read_text(const option *self, const char *text);     /* const char * */
void read_input(const option *self, const char *text);    /* the same; no output may replace it */
void read_positive(const option *self, const char *text); /* double */
void read_nonnegative(const option *self, const char *text); /* double */
void read_count(const option *self, const char *text);       /* int32_t, from 0 */
void read_ordinal(const option *self, const char *text);     /* int32_t, from 1 */
void read_choice(const option *self,
                 const char *text); /* int32_t: its place in the value's a|b|c */
void read_length_unit(const option *self, const char *text); /* double, in mm */
void read_list(const option *self, const char *text);        /* number_list, from A,B,C */
void read_interval(const option *self, const char *text);    /* interval, from A,B or A:B */

/* For readers of other kinds. */
double option_number(const option *self, const char *text);
_Noreturn void option_refuse(const option *self, const char *text, const char *expected);

#endif
