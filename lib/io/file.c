/* Reading files, and their names. */
#include "io/file.h"

#include "core/system_file.h"

#include <errno.h>
#include <string.h>

/* What has no size is read until it ends, but a device may never end. */
static const int64_t stream_limit = (int64_t)1 << 30;

dosi_status dsi_file_fail(const char *verb, const char *path, int code)
{
    char reason[128];
    dsi_system_explain(code, reason, sizeof reason);
    return DSI_FAIL(DOSI_ERROR_FILE, "cannot %s %s: %s", verb, path, reason);
}

static dosi_status read_all(dsi_pool *pool, int descriptor, dsi_file_facts facts, dsi_file *file)
{
    if (facts.folder)
        return dsi_file_fail("read", file->name, EISDIR);
    const bool sized = facts.regular && facts.size > 0;
    int64_t size = 0, got = 0;
    char *bytes = NULL;
    for (int64_t room = sized ? facts.size : 1 << 16;; room *= 2) {
        bytes = dsi_pool_grow(pool, bytes, room, 1);
        DSI_TRY(dsi_pool_check(pool));
        const int code = dsi_system_read(descriptor, bytes + size, room - size, &got);
        if (code)
            return dsi_file_fail("read", file->name, code);
        size += got;
        if (sized || size < room)
            break;
        if (size >= stream_limit)
            return DSI_FAIL(DOSI_ERROR_FILE, "cannot read %s: a stream must end within 1 GiB",
                            file->name);
    }
    file->content = (dsi_span){bytes, bytes + size};
    return DOSI_OK;
}

dosi_status dsi_file_read(dsi_pool *pool, const char *path, dsi_file *file)
{
    *file = (dsi_file){path, dsi_span_of("")};
    int descriptor;
    dsi_file_facts facts;
    const int code = dsi_system_open(path, &descriptor, &facts);
    if (code)
        return dsi_file_fail("open", path, code);
    const dosi_status status = read_all(pool, descriptor, facts, file);
    dsi_system_close(descriptor);
    return status;
}

int64_t dsi_file_size(const char *path)
{
    dsi_file_facts facts;
    return dsi_system_examine(path, &facts) == 0 && facts.regular ? facts.size : -1;
}

dosi_status dsi_file_check_readable(const char *path)
{
    int descriptor = -1;
    dsi_file_facts facts;
    int code = dsi_system_examine(path, &facts);
    if (code == 0 && facts.regular)
        code = dsi_system_open(path, &descriptor, &facts);
    if (code == 0 && descriptor >= 0)
        dsi_system_close(descriptor);
    return code ? dsi_file_fail("read", path, code) : DOSI_OK;
}

int64_t dsi_file_peek(const char *path, int64_t offset, void *bytes, int64_t size)
{
    int descriptor;
    dsi_file_facts facts;
    int64_t got = 0;
    if (dsi_file_size(path) <= offset || dsi_system_open(path, &descriptor, &facts) != 0)
        return 0;
    if (dsi_system_seek(descriptor, offset) == 0)
        dsi_system_read(descriptor, bytes, size, &got);
    dsi_system_close(descriptor);
    return got;
}

bool dsi_file_exists(const char *path)
{
    dsi_file_facts facts;
    return dsi_system_examine(path, &facts) == 0 && !facts.folder;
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
