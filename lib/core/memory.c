#include "core/memory.h"

#include "core/system.h"

#include <stdlib.h>
#include <string.h>

/* The slack that alignment leaves after an array would hide overruns from the sanitiser. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define POISON(start, bytes) ASAN_POISON_MEMORY_REGION(start, bytes)
#else
#define POISON(start, bytes) ((void)0)
#endif

enum {
    ALIGNMENT = 64
};

/* Sits just before the items. */
struct dsi_block {
    struct dsi_block *before, *after;
    void *allocation;
    size_t bytes;
};

static struct dsi_block *block_of(void *items)
{
    return (struct dsi_block *)items - 1;
}

void *dsi_pool_alloc(dsi_pool *pool, int64_t rows, int64_t columns, size_t item_size)
{
    const size_t overhead = sizeof(struct dsi_block) + ALIGNMENT;
    size_t bytes = 0;
    const bool fits = rows >= 0 && columns >= 0 && !__builtin_mul_overflow(rows, columns, &bytes) &&
                      !__builtin_mul_overflow(bytes, item_size, &bytes) &&
                      bytes <= PTRDIFF_MAX - overhead;
    char *allocation = fits ? calloc(1, bytes + overhead) : NULL;
    if (!allocation) {
        pool->failed = true;
        return NULL;
    }
    char *items = allocation + overhead - (uintptr_t)(allocation + overhead) % ALIGNMENT;
    struct dsi_block *block = block_of(items);
    *block = (struct dsi_block){.before = pool->last, .allocation = allocation, .bytes = bytes};
    if (pool->last)
        pool->last->after = block;
    pool->last = block;
    POISON(items + bytes, (size_t)(allocation + overhead - items));
    dsi_prefer_huge_pages(items, bytes);
    return items;
}

void *dsi_pool_copy(dsi_pool *pool, const void *items, int64_t count, size_t item_size)
{
    void *copy = dsi_pool_alloc(pool, count, 1, item_size);
    if (copy && count > 0)
        memcpy(copy, items, (size_t)count * item_size);
    return copy;
}

char *dsi_pool_string(dsi_pool *pool, const char *text)
{
    return dsi_pool_copy(pool, text, (int64_t)strlen(text) + 1, 1);
}

void *dsi_pool_grow(dsi_pool *pool, void *items, int64_t needed, size_t item_size)
{
    size_t bytes = 0;
    if (items && !__builtin_mul_overflow(needed, item_size, &bytes) &&
        bytes <= block_of(items)->bytes)
        return items;
    const int64_t room = items ? (int64_t)(block_of(items)->bytes / item_size) : 0;
    /* A caller that sees the pool's failure keeps its old array, which must then still be there. */
    if (pool->failed)
        return NULL;
    const bool doubles = room <= INT64_MAX / 2 && needed < 2 * room;
    void *grown = dsi_pool_alloc(pool, doubles ? 2 * room : needed, 1, item_size);
    if (grown && items) {
        memcpy(grown, items, (size_t)room * item_size);
        dsi_pool_release(pool, items);
    }
    return grown;
}

dosi_status dsi_pool_check(dsi_pool *pool)
{
    const bool failed = pool->failed;
    pool->failed = false;
    return failed ? DSI_FAIL(DOSI_ERROR_MEMORY, "out of memory") : DOSI_OK;
}

void dsi_pool_release(dsi_pool *pool, void *items)
{
    if (!items)
        return;
    struct dsi_block *block = block_of(items);
    if (block->before)
        block->before->after = block->after;
    if (block->after)
        block->after->before = block->before;
    else
        pool->last = block->before;
    free(block->allocation);
}

void dsi_pool_free(dsi_pool *pool)
{
    struct dsi_block *block = pool->last;
    *pool = (dsi_pool){0};
    while (block) {
        struct dsi_block *before = block->before;
        free(block->allocation);
        block = before;
    }
}

void *dsi_object_alloc(size_t size)
{
    dsi_pool pool = {0};
    dsi_pool *object = dsi_pool_alloc(&pool, 1, 1, size);
    if (dsi_pool_check(&pool) != DOSI_OK)
        return NULL;
    *object = pool;
    return object;
}

/* Handles are allocated writable; `const` on them is a promise to the caller only. */
static void *writable(const void *pointer)
{
    const union {
        const void *shared;
        void *owned;
    } view = {.shared = pointer};
    return view.owned;
}

void *dsi_retain(const void *object, const dsi_refs *refs)
{
    atomic_fetch_add((dsi_refs *)writable(refs), 1);
    return writable(object);
}

bool dsi_release(dsi_refs *refs)
{
    return atomic_fetch_sub(refs, 1) == 0;
}
