#include "core/system_file.h"

#include <errno.h>
#include <fcntl.h>
#include <io.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/stat.h>
#include <windows.h>

enum {
    MAX_ATTEMPTS = 1000,
    MAX_TRANSFER = 1 << 30,
    WIDE_SIZE = DSI_PATH_SIZE + 64,
    OPEN_FLAGS = _O_BINARY | _O_NOINHERIT
};

static int outcome(int result)
{
    return result < 0 ? errno : 0;
}

/* A path that is too long becomes empty, which no call accepts. */
static const wchar_t *widen(const char *path, wchar_t wide[WIDE_SIZE])
{
    if (!MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, wide, WIDE_SIZE) &&
        !MultiByteToWideChar(CP_ACP, 0, path, -1, wide, WIDE_SIZE))
        wide[0] = L'\0';
    return wide;
}

static dsi_file_facts facts_of(const struct _stat64 *info)
{
    const int kind = info->st_mode & _S_IFMT;
    return (dsi_file_facts){kind == _S_IFREG, kind == _S_IFDIR, info->st_size};
}

int dsi_system_examine(const char *path, dsi_file_facts *facts)
{
    wchar_t wide[WIDE_SIZE];
    struct _stat64 info = {0};
    const int code = outcome(_wstat64(widen(path, wide), &info));
    *facts = facts_of(&info);
    return code;
}

int dsi_system_open(const char *path, int *descriptor, dsi_file_facts *facts)
{
    wchar_t wide[WIDE_SIZE];
    struct _stat64 info = {0};
    *descriptor = _wopen(widen(path, wide), _O_RDONLY | OPEN_FLAGS);
    const int code = outcome(*descriptor < 0 ? -1 : _fstat64(*descriptor, &info));
    if (code && *descriptor >= 0)
        _close(*descriptor);
    *facts = facts_of(&info);
    return code;
}

int dsi_system_seek(int descriptor, int64_t offset)
{
    return _lseeki64(descriptor, offset, SEEK_SET) < 0 ? errno : 0;
}

static unsigned at_once(int64_t size)
{
    return size < MAX_TRANSFER ? (unsigned)size : MAX_TRANSFER;
}

int dsi_system_read(int descriptor, void *bytes, int64_t size, int64_t *got)
{
    for (*got = 0; *got < size;) {
        const int part = _read(descriptor, (char *)bytes + *got, at_once(size - *got));
        if (part <= 0)
            return outcome(part);
        *got += part;
    }
    return 0;
}

int dsi_system_write(int descriptor, const void *bytes, int64_t size)
{
    for (int64_t done = 0; done < size;) {
        const int part = _write(descriptor, (const char *)bytes + done, at_once(size - done));
        if (part <= 0)
            return part == 0 ? EIO : errno;
        done += part;
    }
    return 0;
}

int dsi_system_close(int descriptor)
{
    return outcome(_close(descriptor));
}

void dsi_system_explain(int code, char *text, size_t size)
{
    if (strerror_s(text, size, code) != 0)
        snprintf(text, size, "unknown error");
}

static int folder_length(const char *path)
{
    int length = (int)strlen(path);
    while (length > 0 && !strchr("/\\:", path[length - 1]))
        length--;
    return length;
}

static int open_temporary(dsi_replacement *file)
{
    static atomic_uint serial;
    wchar_t wide[WIDE_SIZE];
    int code = EEXIST;
    for (int attempt = 0; attempt < MAX_ATTEMPTS && code == EEXIST; attempt++) {
        snprintf(file->temporary, sizeof file->temporary, "%.*s.dosi-%lu-%u.tmp",
                 folder_length(file->target), file->target, GetCurrentProcessId(),
                 atomic_fetch_add(&serial, 1));
        file->descriptor =
            _wopen(widen(file->temporary, wide), _O_WRONLY | _O_CREAT | _O_EXCL | OPEN_FLAGS,
                   _S_IREAD | _S_IWRITE);
        code = outcome(file->descriptor);
    }
    return code;
}

/* A link is replaced, not followed, and permissions are the folder's. */
int dsi_replacement_open(const char *path, dsi_replacement *file)
{
    wchar_t wide[WIDE_SIZE];
    *file = (dsi_replacement){.descriptor = -1};
    if (snprintf(file->target, DSI_PATH_SIZE, "%s", path) >= DSI_PATH_SIZE)
        return ENAMETOOLONG;
    /* Opening what is there tells whether it may be written, and whether it is a device. */
    file->descriptor = _wopen(widen(path, wide), _O_WRONLY | OPEN_FLAGS);
    if (file->descriptor < 0)
        return errno == ENOENT && *path ? open_temporary(file) : errno;
    struct _stat64 info;
    if (_fstat64(file->descriptor, &info) == 0 && !facts_of(&info).regular)
        return 0;
    _close(file->descriptor);
    return open_temporary(file);
}

FILE *dsi_replacement_stream(const dsi_replacement *file)
{
    const int copy = _dup(file->descriptor);
    FILE *stream = copy < 0 ? NULL : _fdopen(copy, "wb");
    if (!stream && copy >= 0)
        _close(copy);
    return stream;
}

int dsi_replacement_close(dsi_replacement *file, bool keep)
{
    wchar_t temporary[WIDE_SIZE], target[WIDE_SIZE];
    int code = dsi_system_close(file->descriptor);
    if (!file->temporary[0])
        return code;
    widen(file->temporary, temporary);
    if (keep && !code &&
        !MoveFileExW(temporary, widen(file->target, target), MOVEFILE_REPLACE_EXISTING))
        code = EACCES;
    if (!keep || code)
        _wunlink(temporary);
    return code;
}
