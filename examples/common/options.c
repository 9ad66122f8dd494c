#include "options.h"

#include "output.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    HELP_COLUMN = 28
};

static void show_help(const char *usage, const option_group *groups)
{
    fputs(usage, stdout);
    for (; groups->title; groups++) {
        printf("\n%s\n", groups->title);
        for (const option *entry = groups->options; entry->name; entry++) {
            int used = printf("  --%s %s", entry->name, entry->value ? entry->value : "");
            if (used >= HELP_COLUMN) {
                putchar('\n');
                used = 0;
            }
            printf("%*s%s\n", HELP_COLUMN - used, "", entry->help);
        }
    }
    printf("\n%-*s%s\n", HELP_COLUMN, "  --verbose", "also show the library's choices");
    puts("  --help, --version");
}

static const option *find_option(const option_group *groups, const char *argument)
{
    if (strncmp(argument, "--", 2) != 0)
        fail_usage("unexpected argument '%s'", argument);
    const char *name = argument + 2;
    const size_t length = strcspn(name, "=");
    for (; groups->title; groups++)
        for (const option *entry = groups->options; entry->name; entry++)
            if (strlen(entry->name) == length && strncmp(entry->name, name, length) == 0)
                return entry;
    fail_usage("unknown option '--%.*s'", (int)length, name);
}

/* Reads the option at `arguments`, and gives how many of them it took. */
static int read_option(const option_group *groups, char **arguments)
{
    const option *entry = find_option(groups, arguments[0]);
    const char *equals = strchr(arguments[0], '=');
    if (!entry->value) {
        if (equals)
            fail_usage("--%s takes no value", entry->name);
        entry->read(entry, NULL);
        return 1;
    }
    const char *text = equals ? equals + 1 : arguments[1];
    if (!text || !text[0] || (!equals && strncmp(text, "--", 2) == 0))
        fail_usage("--%s needs a value: %s", entry->name, entry->value);
    entry->read(entry, text);
    return equals ? 1 : 2;
}

void options_read(int argc, char **argv, const char *usage, const option_group *groups)
{
    for (int i = 1; i < argc;) {
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) {
            show_help(usage, groups);
            exit(0);
        } else if (strcmp(argv[i], "--version") == 0) {
            printf("libdosi %s\n", dosi_version_string());
            exit(0);
        } else if (strcmp(argv[i], "--verbose") == 0) {
            console_set_verbose(true);
            i++;
        } else {
            i += read_option(groups, argv + i);
        }
    }
}

void option_refuse(const option *self, const char *text, const char *expected)
{
    fail_usage("--%s needs %s, not '%s'", self->name, expected, text);
}

/* Gives the rest of the text, or NULL if it does not start with a finite number. */
static const char *scan_number(const char *text, double *value)
{
    char *rest;
    *value = strtod(text, &rest);
    return rest > text && isfinite(*value) ? rest : NULL;
}

double option_number(const option *self, const char *text)
{
    double value;
    const char *rest = scan_number(text, &value);
    if (!rest || *rest)
        option_refuse(self, text, "a number");
    return value;
}

void read_flag(const option *self, const char *text)
{
    (void)text;
    *(bool *)self->target = true;
}

void read_text(const option *self, const char *text)
{
    *(const char **)self->target = text;
}

void read_input(const option *self, const char *text)
{
    read_text(self, text);
    output_protect(text);
}

void read_positive(const option *self, const char *text)
{
    double *value = self->target;
    *value = option_number(self, text);
    if (*value <= 0)
        option_refuse(self, text, "a number above 0");
}

void read_nonnegative(const option *self, const char *text)
{
    double *value = self->target;
    *value = option_number(self, text);
    if (*value < 0)
        option_refuse(self, text, "a number from 0");
}

static void read_whole(const option *self, const char *text, int lowest)
{
    const double value = option_number(self, text);
    if (value < lowest || value > INT32_MAX || value != floor(value))
        option_refuse(self, text, lowest ? "a whole number from 1" : "a whole number from 0");
    *(int32_t *)self->target = (int32_t)value;
}

void read_count(const option *self, const char *text)
{
    read_whole(self, text, 0);
}

void read_ordinal(const option *self, const char *text)
{
    read_whole(self, text, 1);
}

void read_choice(const option *self, const char *text)
{
    const char *word = self->value;
    for (int32_t place = 0; *word; place++) {
        const size_t length = strcspn(word, "|");
        if (strlen(text) == length && strncmp(word, text, length) == 0) {
            *(int32_t *)self->target = place;
            return;
        }
        word += length + (word[length] == '|');
    }
    option_refuse(self, text, self->value);
}

void read_length_unit(const option *self, const char *text)
{
    static const struct {
        const char *name;
        double size;
    } units[] = {{"um", 1e-3}, {"mm", 1}, {"cm", 10}, {"m", 1000}};
    double *size = self->target;
    for (size_t i = 0; i < COUNT(units); i++)
        if (strcmp(text, units[i].name) == 0) {
            *size = units[i].size;
            return;
        }
    const char *rest = scan_number(text, size);
    if (!rest || *rest || *size <= 0)
        option_refuse(self, text, "um, mm, cm, m or a size in mm");
}

void read_list(const option *self, const char *text)
{
    number_list *list = self->target;
    const char *rest = text;
    for (list->count = 0; list->count < LIST_SIZE; rest++) {
        rest = scan_number(rest, &list->values[list->count++]);
        if (rest && !*rest)
            return;
        if (!rest || *rest != ',')
            break;
    }
    option_refuse(self, text, "numbers with commas between them");
}

void read_interval(const option *self, const char *text)
{
    interval *span = self->target;
    const char *rest = scan_number(text, &span->start);
    rest = rest && (*rest == ',' || *rest == ':') ? scan_number(rest + 1, &span->end) : NULL;
    if (!rest || *rest || span->end < span->start)
        option_refuse(self, text, "two rising numbers, such as 0,30");
    span->given = true;
}
