/* Forward and back substitution for all optodes at once.
 *
 * The rows of a supernode are gathered into a buffer [rows][count], which BLAS sees as the
 * column-major transpose. Whole rows move at a time, where CHOLMOD's solve moves single values. */
#include "forward/supernodal.h"

#include <cblas.h>
#include <string.h>

enum {
    SMALL_TRIANGLE = 16 /* BLAS multiplies much faster than it solves, so larger ones are halved */
};

typedef struct {
    const dsi_supernodes *shape;
    const double *factor;
    int parts, count;
    int64_t width; /* doubles in a row of the buffer */
    int64_t stride;
    double *fields, *buffer;
} substitution;

/* Part of a supernode: the columns from `first` up to `last`. */
typedef struct {
    const double *values;
    int rows, first, last;
} column_run;

static const double *value_at(const substitution *work, column_run run, int row)
{
    return run.values + (row + (int64_t)run.first * run.rows) * work->parts;
}

/* Couples the run's unknowns with the rows from its end up to `end`, downwards or back. */
static void couple(const substitution *work, column_run run, int end, bool back)
{
    static const double one[2] = {1, 0}, minus_one[2] = {-1, 0};
    const int own = run.last - run.first, others = end - run.last, m = work->count;
    if (others == 0)
        return;
    const double *block = value_at(work, run, run.last);
    const double *from = work->buffer + (back ? run.last : run.first) * work->width;
    double *to = work->buffer + (back ? run.first : run.last) * work->width;
    const enum CBLAS_TRANSPOSE transpose = back ? CblasNoTrans : CblasTrans;
    const int n = back ? own : others, k = back ? others : own;
    if (work->parts == 1)
        cblas_dgemm(CblasColMajor, CblasNoTrans, transpose, m, n, k, -1, from, m, block, run.rows,
                    1, to, m);
    else
        cblas_zgemm(CblasColMajor, CblasNoTrans, transpose, m, n, k, minus_one, from, m, block,
                    run.rows, one, to, m);
}

static void solve_triangle(const substitution *work, column_run run, bool back)
{
    static const double one[2] = {1, 0};
    const int n = run.last - run.first, m = work->count;
    if (n > SMALL_TRIANGLE) {
        column_run top = run, bottom = run;
        top.last = bottom.first = run.first + n / 2;
        solve_triangle(work, back ? bottom : top, back);
        couple(work, top, run.last, back);
        solve_triangle(work, back ? top : bottom, back);
        return;
    }
    const double *triangle = value_at(work, run, run.first);
    double *sides = work->buffer + run.first * work->width;
    const enum CBLAS_TRANSPOSE transpose = back ? CblasNoTrans : CblasTrans;
    if (work->parts == 1)
        cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, transpose, CblasNonUnit, m, n, 1,
                    triangle, run.rows, sides, m);
    else
        cblas_ztrsm(CblasColMajor, CblasRight, CblasLower, transpose, CblasNonUnit, m, n, one,
                    triangle, run.rows, sides, m);
}

static double *field_row(const substitution *work, int64_t row)
{
    return work->fields + work->shape->vertices[row] * work->stride;
}

static bool is_zero(const substitution *work, const dsi_supernode *node)
{
    for (int64_t i = 0; i < node->columns; i++) {
        const double *row = field_row(work, node->row[i]);
        for (int64_t c = 0; c < work->width; c++)
            if (row[c] != 0)
                return false;
    }
    return true;
}

static void visit(const substitution *work, int64_t s, bool back)
{
    const dsi_supernode node = dsi_supernode_at(work->shape, s);
    /* Loads touch few vertices, so on the way down most supernodes have nothing to pass on. */
    if (!back && is_zero(work, &node))
        return;
    const column_run run = {work->factor + node.offset * work->parts, (int)node.rows, 0,
                            (int)node.columns};
    const size_t bytes = (size_t)work->width * sizeof(double);
    for (int64_t i = 0; i < node.rows; i++)
        memcpy(work->buffer + i * work->width, field_row(work, node.row[i]), bytes);
    if (back)
        couple(work, run, run.rows, back);
    solve_triangle(work, run, back);
    if (!back)
        couple(work, run, run.rows, back);
    for (int64_t i = 0; i < (back ? node.columns : node.rows); i++)
        memcpy(field_row(work, node.row[i]), work->buffer + i * work->width, bytes);
}

dosi_status dsi_substitute(const dsi_supernodes *shape, const double *factor, int parts,
                           int64_t count, int64_t stride, double *fields)
{
    dsi_pool pool = {0};
    substitution work = {shape, factor, parts, (int)count, count * parts, stride, NULL, NULL};
    work.fields = fields;
    work.buffer = DSI_NEW2(&pool, double, shape->most_rows, work.width);
    DSI_TRY(dsi_pool_check(&pool));
    for (int64_t s = 0; s < shape->count; s++)
        visit(&work, s, false);
    for (int64_t s = shape->count - 1; s >= 0; s--)
        visit(&work, s, true);
    dsi_pool_free(&pool);
    return DOSI_OK;
}
