/* The right-looking supernodal factorisation of a complex symmetric matrix. */
#include "forward/supernodal.h"

#include <cblas.h>
#include <complex.h>
#include <string.h>

enum {
    SMALL_BLOCK = 8 /* columns that plain loops factor faster than BLAS */
};

typedef double complex number;

static const double one[2] = {1, 0}, minus_one[2] = {-1, 0}, zero[2] = {0, 0};

typedef struct {
    const dsi_supernodes *shape;
    number *factor;
    number *update;  /* [largest_update] */
    int32_t *owner;  /* [order] the supernode of each column */
    int32_t *within; /* [order] positions within one supernode */
} factorisation;

/* The operator * would check each product for NaN. */
static number times(number a, number b)
{
    const union {
        double parts[2];
        number value;
    } product = {
        {creal(a) * creal(b) - cimag(a) * cimag(b), creal(a) * cimag(b) + cimag(a) * creal(b)}};
    return product.value;
}

/* c [rows][columns] = scale a a1' + keep c, where a1 is the top `columns` rows of a. Only the
 * lower part is computed. */
static void lower_product(int rows, int columns, int depth, const double *scale, const number *a,
                          int lda, const double *keep, number *c, int ldc)
{
    cblas_zsyrk(CblasColMajor, CblasLower, CblasNoTrans, columns, depth, scale, a, lda, keep, c,
                ldc);
    if (rows > columns)
        cblas_zgemm(CblasColMajor, CblasNoTrans, CblasTrans, rows - columns, columns, depth, scale,
                    a + columns, lda, a, lda, keep, c + columns, ldc);
}

static bool factor_small_block(int rows, int columns, number *a, int64_t lda)
{
    for (int j = 0; j < columns; j++) {
        number *column = a + j * lda;
        for (int k = 0; k < j; k++) {
            const number *earlier = a + k * lda, weight = earlier[j];
            for (int i = j; i < rows; i++)
                column[i] -= times(earlier[i], weight);
        }
        if (!(creal(column[j]) > 0))
            return false;
        const number inverse = 1 / csqrt(column[j]);
        for (int i = j; i < rows; i++)
            column[i] = times(column[i], inverse);
    }
    return true;
}

static bool factor_block(int rows, int columns, number *a, int lda)
{
    if (columns <= SMALL_BLOCK)
        return factor_small_block(rows, columns, a, lda);
    const int half = (columns / 2 + SMALL_BLOCK - 1) / SMALL_BLOCK * SMALL_BLOCK;
    number *rest = a + half + (int64_t)half * lda;
    if (!factor_block(rows, half, a, lda))
        return false;
    lower_product(rows - half, columns - half, half, minus_one, a + half, lda, one, rest, lda);
    return factor_block(rows - half, columns - half, rest, lda);
}

static void load_matrix(const factorisation *work, const double *real, const double *imaginary)
{
    const dsi_supernodes *shape = work->shape;
    memset(work->factor, 0, (size_t)shape->value_start[shape->count] * sizeof(number));
    for (int32_t s = 0; s < shape->count; s++) {
        const dsi_supernode node = dsi_supernode_at(shape, s);
        for (int32_t i = 0; i < node.rows; i++)
            work->within[node.row[i]] = i;
        for (int64_t j = node.first; j < node.first + node.columns; j++) {
            number *column = work->factor + node.offset + (j - node.first) * node.rows;
            work->owner[j] = s;
            for (int64_t p = shape->entry_start[j]; p < shape->entry_start[j + 1]; p++)
                column[work->within[shape->entry_rows[p]]] = real[p] + imaginary[p] * I;
        }
    }
}

/* Updates the supernode that owns row `from` of `node`; gives the first row that it does not own.
 */
static int64_t update_later(const factorisation *work, const dsi_supernode *node, int64_t from)
{
    const dsi_supernode target = dsi_supernode_at(work->shape, work->owner[node->row[from]]);
    const int64_t *row = node->row + from;
    const int rows = (int)(node->rows - from);
    int columns = 0;
    while (columns < rows && row[columns] < target.first + target.columns)
        columns++;
    for (int32_t i = 0, at = (int32_t)(row[0] - target.first); i < rows; i++) {
        while (target.row[at] != row[i])
            at++;
        work->within[i] = at;
    }
    lower_product(rows, columns, (int)node->columns, one, work->factor + node->offset + from,
                  (int)node->rows, zero, work->update, rows);
    for (int64_t j = 0; j < columns; j++) {
        number *column = work->factor + target.offset + work->within[j] * target.rows;
        for (int64_t i = j; i < rows; i++)
            column[work->within[i]] -= work->update[i + j * rows];
    }
    return from + columns;
}

static dosi_status eliminate(const factorisation *work)
{
    for (int64_t s = 0; s < work->shape->count; s++) {
        const dsi_supernode node = dsi_supernode_at(work->shape, s);
        if (!factor_block((int)node.rows, (int)node.columns, work->factor + node.offset,
                          (int)node.rows))
            return DOSI_ERROR_NUMERIC;
        for (int64_t from = node.columns; from < node.rows;)
            from = update_later(work, &node, from);
    }
    return DOSI_OK;
}

dosi_status dsi_factor_complex(const dsi_supernodes *shape, const double *real,
                               const double *imaginary, double *factor)
{
    dsi_pool pool = {0};
    factorisation work = {.shape = shape};
    work.factor = (number *)factor;
    work.update = DSI_NEW(&pool, number, shape->largest_update);
    work.owner = DSI_NEW(&pool, int32_t, shape->order);
    work.within = DSI_NEW(&pool, int32_t, shape->order);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK) {
        load_matrix(&work, real, imaginary);
        status = eliminate(&work);
    }
    dsi_pool_free(&pool);
    return status;
}
