/* Memory pools and reference counts.
 *
 * Every allocation belongs to a pool: a handle's, or a function's own for scratch. Take several
 * arrays, check the pool once, and free it once:
 *
 *     dsi_pool pool = {0};
 *     double *a = DSI_NEW(&pool, double, n);
 *     double *b = DSI_NEW2(&pool, double, rows, columns);
 *     dosi_status status = dsi_pool_check(&pool);
 *     if (status == DOSI_OK)
 *         status = work(a, b);
 *     dsi_pool_free(&pool);
 *
 * A pool may be moved by assignment. One thread uses it at a time.
 */
#ifndef DSI_CORE_MEMORY_H
#define DSI_CORE_MEMORY_H

#include "core/status.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct {
    struct dsi_block *last;
    bool failed;
} dsi_pool;

/* rows x columns zeroed items, aligned to 64 bytes. No items is not a failure. Gives NULL, and
 * marks the pool, if the size is negative, overflows or cannot be had. */
void *dsi_pool_alloc(dsi_pool *pool, int64_t rows, int64_t columns, size_t item_size);
#define DSI_NEW(pool, type, count) ((type *)dsi_pool_alloc(pool, count, 1, sizeof(type)))
#define DSI_NEW2(pool, type, rows, columns)                                                        \
    ((type *)dsi_pool_alloc(pool, rows, columns, sizeof(type)))

void *dsi_pool_copy(dsi_pool *pool, const void *items, int64_t count, size_t item_size);
#define DSI_COPY(pool, type, items, count) ((type *)dsi_pool_copy(pool, items, count, sizeof(type)))
char *dsi_pool_string(dsi_pool *pool, const char *text);

/* An array with room for `needed` items and the content of `items` (which may be NULL), growing
 * geometrically. If that fails, or the pool has failed before, it gives NULL and leaves `items` in
 * the pool. */
void *dsi_pool_grow(dsi_pool *pool, void *items, int64_t needed, size_t item_size);

/* DOSI_ERROR_MEMORY if an allocation has failed since the last check. */
dosi_status dsi_pool_check(dsi_pool *pool);

/* Frees one array early. NULL does nothing. */
void dsi_pool_release(dsi_pool *pool, void *items);

/* Frees everything and leaves an empty pool. The pool may live inside one of its own arrays. */
void dsi_pool_free(dsi_pool *pool);

/* A zeroed struct whose first member is the dsi_pool that holds it, so that dsi_pool_free on that
 * member frees the struct with all its arrays. NULL, with the message set, if memory is short. */
void *dsi_object_alloc(size_t size);

/* The number of owners beyond the first, so that a zeroed handle has one owner. */
typedef atomic_long dsi_refs;

/* Takes `const` because sharing a handle does not change it. Returns `object`, writable. */
void *dsi_retain(const void *object, const dsi_refs *refs);

/* True if that was the last owner. */
bool dsi_release(dsi_refs *refs);

#endif
