/* Reading files, and their names. */
#include "io/file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* What has no size is read until it ends, but a device may never end. */
static const int64_t stream_limit = (int64_t)1 << 30;

dosi_status dsi_file_fail(const char *verb, const char *path, int code)
{
    char reason[128];
    return DSI_FAIL(DOSI_ERROR_FILE, "cannot %s %s: %s", verb, path,
                    strerror_r(code, reason, sizeof reason) == 0 ? reason : "unknown error");
}

static dosi_status read_all(dsi_pool *pool, int descriptor, dsi_file *file)
{
    struct stat info;
    if (fstat(descriptor, &info) != 0)
        return dsi_file_fail("read", file->name, errno);
    if (S_ISDIR(info.st_mode))
        return dsi_file_fail("read", file->name, EISDIR);
    const bool sized = S_ISREG(info.st_mode) && info.st_size > 0;
    int64_t size = 0, room = sized ? info.st_size : 1 << 16;
    char *bytes = DSI_NEW(pool, char, room);
    DSI_TRY(dsi_pool_check(pool));
    while (size < room) {
        const ssize_t got = read(descriptor, bytes + size, (size_t)(room - size));
        if (got == 0)
            break;
        if (got < 0 && errno != EINTR)
            return dsi_file_fail("read", file->name, errno);
        size += got > 0 ? got : 0;
        if (size == room && !sized) {
            if (size >= stream_limit)
                return DSI_FAIL(DOSI_ERROR_FILE, "cannot read %s: a stream must end within 1 GiB",
                                file->name);
            room *= 2;
            bytes = dsi_pool_grow(pool, bytes, room, 1);
            DSI_TRY(dsi_pool_check(pool));
        }
    }
    file->content = (dsi_span){bytes, bytes + size};
    return DOSI_OK;
}

dosi_status dsi_file_read(dsi_pool *pool, const char *path, dsi_file *file)
{
    *file = (dsi_file){path, dsi_span_of("")};
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (descriptor < 0)
        return dsi_file_fail("open", path, errno);
    const dosi_status status = read_all(pool, descriptor, file);
    close(descriptor);
    return status;
}

bool dsi_file_exists(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && !S_ISDIR(info.st_mode);
}

char *dsi_path_join(dsi_pool *pool, dsi_span base, const char *ending)
{
    const size_t size = (size_t)dsi_span_size(base), more = strlen(ending) + 1;
    char *path = DSI_NEW(pool, char, (int64_t)(size + more));
    if (path) {
        memcpy(path, base.begin, size);
        memcpy(path + size, ending, more);
    }
    return path;
}
