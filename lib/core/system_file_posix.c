/* NOLINTBEGIN(bugprone-reserved-identifier): the C library's switches */
#define _GNU_SOURCE /* for O_TMPFILE */
#ifndef _FILE_OFFSET_BITS
#define _FILE_OFFSET_BITS 64
#endif
/* NOLINTEND(bugprone-reserved-identifier) */

#include "core/system_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_LINKS = 40,
    MAX_ATTEMPTS = 1000,
    MAX_TRANSFER = 1 << 30, /* macOS refuses 2 GiB at once */
    HANDLE_SIZE = 32
};

static int outcome(int result)
{
    return result < 0 ? errno : 0;
}

static dsi_file_facts facts_of(const struct stat *info)
{
    return (dsi_file_facts){S_ISREG(info->st_mode), S_ISDIR(info->st_mode), info->st_size};
}

int dsi_system_examine(const char *path, dsi_file_facts *facts)
{
    struct stat info = {0};
    const int code = outcome(stat(path, &info));
    *facts = facts_of(&info);
    return code;
}

int dsi_system_open(const char *path, int *descriptor, dsi_file_facts *facts)
{
    struct stat info = {0};
    *descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    const int code = outcome(*descriptor < 0 ? -1 : fstat(*descriptor, &info));
    if (code && *descriptor >= 0)
        close(*descriptor);
    *facts = facts_of(&info);
    return code;
}

int dsi_system_seek(int descriptor, int64_t offset)
{
    return lseek(descriptor, offset, SEEK_SET) < 0 ? errno : 0;
}

static size_t at_once(int64_t size)
{
    return size < MAX_TRANSFER ? (size_t)size : MAX_TRANSFER;
}

int dsi_system_read(int descriptor, void *bytes, int64_t size, int64_t *got)
{
    for (*got = 0; *got < size;) {
        const ssize_t part = read(descriptor, (char *)bytes + *got, at_once(size - *got));
        if (part > 0)
            *got += part;
        else if (part == 0 || errno != EINTR)
            return part == 0 ? 0 : errno;
    }
    return 0;
}

int dsi_system_write(int descriptor, const void *bytes, int64_t size)
{
    for (int64_t done = 0; done < size;) {
        const ssize_t part = write(descriptor, (const char *)bytes + done, at_once(size - done));
        if (part > 0)
            done += part;
        else if (part == 0 || errno != EINTR)
            return part == 0 ? EIO : errno;
    }
    return 0;
}

int dsi_system_close(int descriptor)
{
    return outcome(close(descriptor));
}

void dsi_system_explain(int code, char *text, size_t size)
{
#ifdef __GLIBC__
    char spare[128];
    snprintf(text, size, "%s", strerror_r(code, spare, sizeof spare));
#else
    if (strerror_r(code, text, size) != 0)
        snprintf(text, size, "unknown error");
#endif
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
        if (strncmp(path, folders[i], strlen(folders[i])) != 0)
            continue;
        const char *digits = path + strlen(folders[i]);
        char *end = NULL;
        const long long number = strtoll(digits, &end, 10);
        if (end > digits && !*end && number >= 0 && number <= INT32_MAX)
            return (int)number;
    }
    return -1;
}

static int folder_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? (int)(slash - path) + 1 : 0;
}

/* Follows links to the name that is to be replaced, which need not exist. */
static int find_target(const char *path, char target[DSI_PATH_SIZE])
{
    if (snprintf(target, DSI_PATH_SIZE, "%s", path) >= DSI_PATH_SIZE)
        return ENAMETOOLONG;
    for (int links = 0; links < MAX_LINKS; links++) {
        char link[DSI_PATH_SIZE];
        const ssize_t length = readlink(target, link, sizeof link);
        if (length <= 0 || named_descriptor(target) >= 0)
            return 0;
        const ssize_t kept = link[0] == '/' ? 0 : folder_length(target);
        if (kept + length >= DSI_PATH_SIZE)
            return ENAMETOOLONG;
        memcpy(target + kept, link, (size_t)length);
        target[kept + length] = '\0';
    }
    return ELOOP;
}

/* The only path by which a nameless file can be given a name. */
static const char *handle_of(const dsi_replacement *file, char handle[HANDLE_SIZE])
{
    snprintf(handle, HANDLE_SIZE, "/proc/self/fd/%d", file->descriptor);
    return handle;
}

static int give_name(const dsi_replacement *file, const char *name)
{
    char handle[HANDLE_SIZE];
    return outcome(linkat(AT_FDCWD, handle_of(file, handle), AT_FDCWD, name, AT_SYMLINK_FOLLOW));
}

static bool open_nameless(dsi_replacement *file, mode_t mode)
{
#ifdef O_TMPFILE
    char folder[DSI_PATH_SIZE + 1], handle[HANDLE_SIZE];
    snprintf(folder, sizeof folder, "%.*s.", folder_length(file->target), file->target);
    file->descriptor = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
    file->nameless = file->descriptor >= 0 && access(handle_of(file, handle), F_OK) == 0;
    if (file->descriptor >= 0 && !file->nameless)
        close(file->descriptor);
#else
    (void)mode;
#endif
    return file->nameless;
}

/* Not mkstemp, because the umask must apply and cannot be read without changing it. */
static int take_temporary_name(dsi_replacement *file, mode_t mode)
{
    static atomic_uint serial;
    int code = EEXIST;
    for (int attempt = 0; attempt < MAX_ATTEMPTS && code == EEXIST; attempt++) {
        snprintf(file->temporary, sizeof file->temporary, "%.*s.dosi-%jd-%u.tmp",
                 folder_length(file->target), file->target, (intmax_t)getpid(),
                 atomic_fetch_add(&serial, 1));
        if (!file->nameless)
            file->descriptor = open(file->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        code = file->nameless ? give_name(file, file->temporary) : outcome(file->descriptor);
    }
    if (code)
        file->temporary[0] = '\0';
    return code;
}

static int open_temporary(dsi_replacement *file, mode_t mode)
{
    return open_nameless(file, mode) ? 0 : take_temporary_name(file, mode);
}

int dsi_replacement_open(const char *path, dsi_replacement *file)
{
    *file = (dsi_replacement){.descriptor = -1};
    const int code = *path ? find_target(path, file->target) : ENOENT;
    if (code)
        return code;
    const int named = named_descriptor(file->target);
    struct stat old;
    if (named < 0 && stat(path, &old) != 0)
        return errno == ENOENT ? open_temporary(file, 0666) : errno;
    if (named >= 0 || !S_ISREG(old.st_mode)) {
        file->descriptor = named >= 0 ? fcntl(named, F_DUPFD_CLOEXEC, 0)
                                      : open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
        return outcome(file->descriptor);
    }
    if (faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) != 0)
        return errno;
    const int opened = open_temporary(file, old.st_mode & 0777);
    if (opened == 0) /* Undoes the umask. Some file systems have no permissions to set. */
        (void)fchmod(file->descriptor, old.st_mode & 0777);
    return opened;
}

FILE *dsi_replacement_stream(const dsi_replacement *file)
{
    const int copy = fcntl(file->descriptor, F_DUPFD_CLOEXEC, 0);
    FILE *stream = copy < 0 ? NULL : fdopen(copy, "wb");
    if (!stream && copy >= 0)
        close(copy);
    return stream;
}

int dsi_replacement_close(dsi_replacement *file, bool keep)
{
    /* A link cannot replace an old file, so then a temporary name lasts until the rename below. */
    int code = keep && file->nameless ? give_name(file, file->target) : 0;
    if (code == EEXIST)
        code = take_temporary_name(file, 0);
    const int closed = dsi_system_close(file->descriptor);
    code = code ? code : closed;
    if (!file->temporary[0])
        return code;
    if (keep && !code)
        code = outcome(rename(file->temporary, file->target));
    if (!keep || code)
        unlink(file->temporary);
    return code;
}
