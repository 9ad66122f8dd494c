/* Forward and back substitution for many optodes at once.
 *
 * The rows of a supernode are gathered into a buffer [rows][count], which BLAS sees as the
 * column-major transpose. Whole rows move at a time, where CHOLMOD's solve moves single values.
 *
 * Threads take a band of optodes each, all the way down and back along the trunk, and then a branch
 * each. The bands are the same for any number of threads, and so is the result. */
#include "forward/sparse/supernodal.h"

#include "core/denormal.h"
#include "core/threads.h"

#include <string.h>

enum {
    BAND_UNIT = 16, /* optodes that fill whole cache lines */
    BAND_UNITS = 4  /* at most; with fewer, BLAS spends its time copying the factor */
};

typedef struct {
    const dsi_supernodes *shape;
    dsi_factor factor;
    dsi_dense fields; /* an optode a row, and a vertex a column */
    int64_t units, bands;
    char *buffers;
    int64_t buffer_size;
} substitution;

static char *vertex_of(const substitution *work, dsi_dense band, int64_t row)
{
    return dsi_dense_part(band, 0, work->shape->vertices[row], 0, 0).values;
}

static bool is_zero(const substitution *work, dsi_dense band, const dsi_supernode *node)
{
    const size_t bytes = (size_t)band.rows * dsi_number_size(band.kind);
    for (int64_t i = 0; i < node->columns; i++) {
        const char *values = vertex_of(work, band, node->row[i]);
        if (values[0] != 0 || memcmp(values, values + 1, bytes - 1) != 0)
            return false;
    }
    return true;
}

/* `held` has a column for each row of the supernode. */
static void pass_panel(dsi_dense panel, int64_t first, bool back, dsi_dense held)
{
    const int64_t end = first + panel.columns, others = panel.rows - end;
    const dsi_dense below = dsi_dense_part(panel, end, 0, others, panel.columns);
    const dsi_dense own = dsi_dense_part(held, 0, first, held.rows, panel.columns);
    const dsi_dense later = dsi_dense_part(held, 0, end, held.rows, others);
    if (back)
        dsi_dense_multiply(own, 1, -1, later, below, 0);
    dsi_dense_divide(own, dsi_dense_part(panel, first, 0, panel.columns, panel.columns), !back);
    if (!back)
        dsi_dense_multiply(later, 1, -1, own, below, DSI_TURN_RIGHT);
}

static void visit(const substitution *work, dsi_dense band, int64_t s, bool back, int worker)
{
    const dsi_supernode node = dsi_supernode_at(work->shape, s);
    /* Loads touch few vertices, so on the way down most supernodes have nothing to pass on. */
    if (!back && is_zero(work, band, &node))
        return;
    const dsi_dense own = {band.kind, work->buffers + worker * work->buffer_size, band.rows,
                           (int)node.rows, band.rows};
    const size_t bytes = (size_t)band.rows * dsi_number_size(band.kind);
    for (int64_t i = 0; i < node.rows; i++)
        memcpy(own.values + (size_t)i * bytes, vertex_of(work, band, node.row[i]), bytes);
    const int64_t last = work->factor.whole ? 0 : (node.columns - 1) / DSI_PANEL_COLUMNS;
    for (int64_t i = 0; i <= last; i++) {
        const int64_t first = (back ? last - i : i) * DSI_PANEL_COLUMNS;
        pass_panel(dsi_factor_panel(work->factor, &node, first), first, back, own);
    }
    for (int64_t i = 0; i < (back ? node.columns : node.rows); i++)
        memcpy(vertex_of(work, band, node.row[i]), own.values + (size_t)i * bytes, bytes);
}

static dosi_status solve_band(void *context, int64_t index, int worker)
{
    const substitution *work = context;
    const int64_t first = index * work->units / work->bands * BAND_UNIT;
    const int64_t end = index + 1 == work->bands
                            ? work->fields.rows
                            : (index + 1) * work->units / work->bands * BAND_UNIT;
    const dsi_dense band =
        dsi_dense_part(work->fields, first, 0, end - first, work->fields.columns);
    const unsigned state = dsi_denormals_flush(band.kind.single);
    for (int64_t s = 0; s < work->shape->count; s++)
        visit(work, band, s, false, worker);
    for (int64_t t = 0; t < work->shape->trunk_count; t++)
        visit(work, band, work->shape->trunk[t], true, worker);
    dsi_denormals_restore(state);
    return DOSI_OK;
}

static dosi_status solve_branch(void *context, int64_t index, int worker)
{
    const substitution *work = context;
    const dsi_branch branch = work->shape->branches[index];
    const unsigned state = dsi_denormals_flush(work->fields.kind.single);
    for (int64_t s = branch.last; s >= branch.first; s--)
        visit(work, work->fields, s, true, worker);
    dsi_denormals_restore(state);
    return DOSI_OK;
}

dosi_status dsi_substitute(const dsi_supernodes *shape, dsi_factor factor, int threads,
                           dsi_dense fields)
{
    dsi_pool pool = {0};
    substitution work = {shape, factor, fields, .units = (fields.rows + BAND_UNIT - 1) / BAND_UNIT};
    work.bands = (work.units + BAND_UNITS - 1) / BAND_UNITS;
    work.buffer_size = shape->most_rows * fields.rows * (int64_t)dsi_number_size(fields.kind);
    work.buffers = DSI_NEW2(&pool, char, threads, work.buffer_size);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = dsi_parallel_for(threads, work.bands, solve_band, &work);
    if (status == DOSI_OK)
        status = dsi_parallel_for(threads, shape->branch_count, solve_branch, &work);
    dsi_pool_free(&pool);
    return status;
}
