/* The only module that calls libhdf5: arrays and strings, found by path.
 *
 * HDF5 may not be thread-safe and prints its errors, so a store exists only while a callback runs,
 * with a lock held and printing off. Nothing outside the file is ever opened. */
#ifndef DSI_IO_SNIRF_STORE_H
#define DSI_IO_SNIRF_STORE_H

#include "core/memory.h"

typedef struct dsi_store dsi_store;
typedef dosi_status (*dsi_store_fn)(dsi_store *store, void *context);

dosi_status dsi_store_read(const char *path, dsi_store_fn visit, void *context);

/* Builds the file in memory, and writes it with dsi_file_write. */
dosi_status dsi_store_write(const char *path, dsi_store_fn fill, void *context);

enum {
    DSI_STORE_TEXT_SIZE = 256
};

/* The path of a member of a group. It lasts to the end of the block. */
const char *dsi_store_join(char path[DSI_STORE_TEXT_SIZE], const char *group, const char *member,
                           int64_t number);
#define DSI_IN(group, member) dsi_store_join((char[DSI_STORE_TEXT_SIZE]){0}, group, member, -1)
#define DSI_NTH(group, member, number)                                                             \
    dsi_store_join((char[DSI_STORE_TEXT_SIZE]){0}, group, member, number)

bool dsi_store_has(dsi_store *store, const char *path);

typedef struct {
    int64_t number; /* -1 if its name has none */
    const char *path;
} dsi_member;

/* The members of `group` that are called `stem`, perhaps with a number, in rising order. */
dosi_status dsi_store_list(dsi_store *store, dsi_pool *pool, const char *group, const char *stem,
                           int64_t *count, dsi_member **members);

/* A scalar has one row and column, and a vector one row. */
typedef struct {
    int64_t rows, columns, count;
    double *values;
} dsi_array;

/* Numbers of any type. An array that is absent is empty. Messages name `path`, not the file. */
dosi_status dsi_store_get(dsi_store *store, dsi_pool *pool, const char *path, dsi_array *array);

/* One string of an array (or the only one), trimmed and perhaps cut short; "" if it is absent,
 * beyond the array or not text. */
dosi_status dsi_store_get_text(dsi_store *store, const char *path, int64_t index,
                               char text[DSI_STORE_TEXT_SIZE]);

/* The number of strings that dsi_store_get_text can be asked for; 0 if they cannot be read. */
int64_t dsi_store_text_count(dsi_store *store, const char *path);

/* These make the groups on the path. A failure is kept, and reported at the end. A size of
 * DSI_NO_AXIS leaves that axis out. */
enum {
    DSI_NO_AXIS = -1
};
void dsi_store_put(dsi_store *store, const char *path, int64_t rows, int64_t columns,
                   const double *values);
void dsi_store_put_integer(dsi_store *store, const char *path, int32_t value);
void dsi_store_put_texts(dsi_store *store, const char *path, int64_t rows, int64_t columns,
                         const char *const *texts);

#endif
