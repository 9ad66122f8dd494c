/* Writing files so that a failure leaves no half file and spoils no old one. */
#include "io/file.h"
#include "io/number.h"

#include "core/system_file.h"

#include <string.h>

enum {
    BUFFER_SIZE = 1 << 16
};

struct dsi_output {
    dsi_pool pool;
    dsi_replacement file;
    int error; /* the errno of the first failure */
    size_t used;
    char buffer[BUFFER_SIZE];
};

static void flush(dsi_output *output)
{
    if (!output->error)
        output->error =
            dsi_system_write(output->file.descriptor, output->buffer, (int64_t)output->used);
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

/* Gives 0 or an errno. */
static int close_output(dsi_output *output, bool keep)
{
    if (keep)
        flush(output);
    const int code = dsi_replacement_close(&output->file, keep && !output->error);
    return output->error ? output->error : code;
}

dosi_status dsi_file_write(const char *path, dsi_write_fn fill, const void *context)
{
    dsi_output *output = dsi_object_alloc(sizeof *output);
    if (!output)
        return DOSI_ERROR_MEMORY;
    dosi_status status = DOSI_OK;
    int code = dsi_replacement_open(path, &output->file);
    if (code == 0) {
        status = fill(output, context);
        code = close_output(output, status == DOSI_OK);
    }
    dsi_pool_free(&output->pool);
    return status == DOSI_OK && code ? dsi_file_fail("write", path, code) : status;
}
