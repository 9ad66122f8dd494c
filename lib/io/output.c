/* Writing files so that a failure leaves no half file and spoils no old one. */
#include "io/file.h"
#include "io/number.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    BUFFER_SIZE = 1 << 16,
    PATH_SIZE = 4096,
    MAX_LINKS = 40,
    MAX_ATTEMPTS = 1000
};

struct dsi_output {
    dsi_pool pool;
    int descriptor;
    int error; /* the errno of the first failure */
    size_t used;
    char target[PATH_SIZE];
    char temporary[PATH_SIZE + 64]; /* empty when the target is written directly */
    char buffer[BUFFER_SIZE];
};

static void flush(dsi_output *output)
{
    for (size_t done = 0; done < output->used && !output->error;) {
        const ssize_t put = write(output->descriptor, output->buffer + done, output->used - done);
        if (put > 0)
            done += (size_t)put;
        else if (put == 0 || errno != EINTR)
            output->error = put == 0 ? EIO : errno;
    }
    output->used = 0;
}

/* The end of the buffer, with room for a number or anything shorter. */
static char *room(dsi_output *output)
{
    if (BUFFER_SIZE - output->used < DSI_NUMBER_SIZE)
        flush(output);
    return output->buffer + output->used;
}

void dsi_put_bytes(dsi_output *output, const void *bytes, int64_t size)
{
    for (size_t done = 0; done < (size_t)size;) {
        char *end = room(output);
        const size_t spare = BUFFER_SIZE - output->used, left = (size_t)size - done;
        const size_t part = left < spare ? left : spare;
        memcpy(end, (const char *)bytes + done, part);
        output->used += part;
        done += part;
    }
}

void dsi_put(dsi_output *output, const char *text)
{
    dsi_put_bytes(output, text, (int64_t)strlen(text));
}

void dsi_put_char(dsi_output *output, char c)
{
    *room(output) = c;
    output->used++;
}

void dsi_put_integer(dsi_output *output, int64_t value)
{
    const int length = dsi_format_integer(value, room(output));
    output->used += (size_t)length;
}

void dsi_put_number(dsi_output *output, double value)
{
    const int length = dsi_format_number(value, room(output));
    output->used += (size_t)length;
}

/* The descriptor that a path such as /dev/stdout stands for, or -1. To replace or reopen the file
 * behind it would lose what the host has written there. */
static int named_descriptor(const char *path)
{
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    if (strcmp(path, "/dev/stdout") == 0)
        return STDOUT_FILENO;
    if (strcmp(path, "/dev/stderr") == 0)
        return STDERR_FILENO;
    for (int i = 0; i < 2; i++) {
        const size_t length = strlen(folders[i]);
        int64_t number = -1;
        if (strncmp(path, folders[i], length) == 0 &&
            dsi_parse_integer(dsi_span_of(path + length), &number) && number >= 0 &&
            number <= INT32_MAX)
            return (int)number;
    }
    return -1;
}

static size_t folder_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? (size_t)(slash - path) + 1 : 0;
}

/* Follows links to the name that is to be replaced, which need not exist. This and the next few
 * give 0 or an errno. */
static int find_target(const char *path, char target[PATH_SIZE])
{
    if (snprintf(target, PATH_SIZE, "%s", path) >= PATH_SIZE)
        return ENAMETOOLONG;
    for (int links = 0; links < MAX_LINKS; links++) {
        char link[PATH_SIZE];
        const ssize_t length = readlink(target, link, sizeof link);
        if (length <= 0 || named_descriptor(target) >= 0)
            return 0;
        const size_t kept = link[0] == '/' ? 0 : folder_length(target);
        if (kept + (size_t)length >= PATH_SIZE)
            return ENAMETOOLONG;
        memcpy(target + kept, link, (size_t)length);
        target[kept + (size_t)length] = '\0';
    }
    return ELOOP;
}

/* Not mkstemp, because the umask must apply and cannot be read without changing it. */
static int open_temporary(dsi_output *output, mode_t mode)
{
    static atomic_uint serial;
    int code = EEXIST;
    for (int attempt = 0; attempt < MAX_ATTEMPTS && code == EEXIST; attempt++) {
        snprintf(output->temporary, sizeof output->temporary, "%.*s.dosi-%jd-%u.tmp",
                 (int)folder_length(output->target), output->target, (intmax_t)getpid(),
                 atomic_fetch_add(&serial, 1));
        output->descriptor = open(output->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        code = output->descriptor < 0 ? errno : 0;
    }
    return code;
}

static int open_output(dsi_output *output, const char *path)
{
    const int code = *path ? find_target(path, output->target) : ENOENT;
    if (code)
        return code;
    const int named = named_descriptor(output->target);
    struct stat old;
    if (named < 0 && stat(path, &old) != 0)
        return errno == ENOENT ? open_temporary(output, 0666) : errno;
    if (named >= 0 || !S_ISREG(old.st_mode)) {
        output->descriptor = named >= 0 ? fcntl(named, F_DUPFD_CLOEXEC, 0)
                                        : open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
        return output->descriptor < 0 ? errno : 0;
    }
    if (faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) != 0)
        return errno;
    const int opened = open_temporary(output, old.st_mode & 0777);
    if (opened == 0) /* Undoes the umask. Some file systems have no permissions to set. */
        (void)fchmod(output->descriptor, old.st_mode & 0777);
    return opened;
}

static int close_output(dsi_output *output, bool keep)
{
    if (keep)
        flush(output);
    if (close(output->descriptor) != 0 && !output->error)
        output->error = errno;
    if (!output->temporary[0])
        return output->error;
    if (keep && !output->error && rename(output->temporary, output->target) != 0)
        output->error = errno;
    if (!keep || output->error)
        unlink(output->temporary);
    return output->error;
}

dosi_status dsi_file_write(const char *path, dsi_write_fn fill, const void *context)
{
    dsi_output *output = dsi_object_alloc(sizeof *output);
    if (!output)
        return DOSI_ERROR_MEMORY;
    dosi_status status = DOSI_OK;
    int code = open_output(output, path);
    if (code == 0) {
        status = fill(output, context);
        code = close_output(output, status == DOSI_OK);
    }
    dsi_pool_free(&output->pool);
    return status == DOSI_OK && code ? dsi_file_fail("write", path, code) : status;
}
