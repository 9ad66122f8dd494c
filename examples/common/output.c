#include "output.h"

#include "console.h"

#include <errno.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

static struct stat inputs[64];
static size_t input_count;

void output_protect(const char *path)
{
    if (input_count == COUNT(inputs))
        fail_usage("too many input files");
    if (stat(path, &inputs[input_count]) == 0)
        input_count++;
}

static bool same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static void check_existing(const char *path, const struct stat *file)
{
    if (S_ISDIR(file->st_mode))
        fail("cannot write %s: it is a folder", path);
    for (size_t i = 0; i < input_count; i++)
        if (same_file(&inputs[i], file))
            fail("%s is an input, and would be overwritten: choose another --out", path);
}

/* /dev/null does not count: nothing gets mixed up there. */
static bool is_standard_output(const struct stat *file)
{
    struct stat other;
    if (stat("/dev/null", &other) == 0 && same_file(file, &other))
        return false;
    return fstat(STDOUT_FILENO, &other) == 0 && same_file(file, &other);
}

void output_check(const char *path)
{
    struct stat file;
    if (stat(path, &file) == 0) {
        check_existing(path, &file);
        if (is_standard_output(&file)) {
            console_divert_summary();
            return;
        }
        if (!S_ISREG(file.st_mode))
            return;
    } else if (errno != ENOENT) {
        fail("cannot write %s: %s", path, strerror(errno));
    }
    char copy[PATH_SIZE];
    output_path(copy, path, "", "");
    const char *folder = dirname(copy);
    if (access(folder, W_OK | X_OK) != 0)
        fail("cannot write %s: folder %s: %s", path, folder, strerror(errno));
}

const char *output_path(char path[PATH_SIZE], const char *prefix, const char *middle,
                        const char *ending)
{
    if (snprintf(path, PATH_SIZE, "%s%s%s", prefix, middle, ending) >= PATH_SIZE)
        fail("the path %.40s... is too long", prefix);
    return path;
}

bool has_ending(const char *path, const char *ending)
{
    const size_t length = strlen(path), tail = strlen(ending);
    return length >= tail && strcasecmp(path + length - tail, ending) == 0;
}
