/* What needs no matio: knowing a file, and finding a value in its tree. */
#include "io/mat.h"

#include <string.h>

bool dsi_is_mat(dsi_span start)
{
    return dsi_span_starts(start, "MATLAB 5.0 MAT") || dsi_span_starts(start, "MATLAB 7.3 MAT") ||
           dsi_span_starts(start, "MATLAB 7.0 MAT");
}

static const dsi_mat_value *member(const dsi_mat_value *parent, dsi_span name)
{
    const dsi_mat_value *found = NULL;
    for (int64_t i = 0; i < parent->count; i++) {
        const dsi_mat_value *next = &parent->members[i];
        /* To MATLAB, s and S are two variables. */
        if (dsi_span_is(name, next->name) &&
            (!found || memcmp(name.begin, next->name, strlen(next->name)) == 0))
            found = next;
    }
    return found;
}

const dsi_mat_value *dsi_mat_find(const dsi_mat_value *parent, const char *path)
{
    while (parent && *path) {
        const size_t length = strcspn(path, ".");
        parent = member(parent, (dsi_span){path, path + length});
        path += length + (path[length] == '.');
    }
    return parent;
}
