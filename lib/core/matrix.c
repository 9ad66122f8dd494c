#include "core/matrix.h"

#include "core/dense.h"
#include "core/threads.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

enum {
    LINE = 8,  /* values in a cache line */
    STRIP = 96 /* rows of a symmetric product that are made at once */
};

/* A share of fewer operations than this does not repay waking a thread. */
static const double LEAST_SHARE = 4e6;

/* Work on the items from `first`, as share number `share`. */
typedef void (*range_fn)(const void *context, int64_t first, int64_t count, int64_t share);

typedef struct {
    range_fn work;
    const void *context;
    int64_t count, shares;
} division;

static dosi_status run_share(void *context, int64_t share, int worker)
{
    (void)worker;
    const division *d = context;
    const int64_t first = d->count * share / d->shares, end = d->count * (share + 1) / d->shares;
    if (end > first)
        d->work(d->context, first, end - first, share);
    return DOSI_OK;
}

static int shares_of(int threads, double operations)
{
    return (int)fmax(1, fmin(threads, operations / LEAST_SHARE));
}

static void divide(int shares, int64_t count, range_fn work, const void *context)
{
    division d = {work, context, count, shares};
    dsi_parallel_for(shares, shares, run_share, &d);
}

typedef struct {
    int turns;
    int64_t m, n, k;
    const double *left, *right;
    double *result;
} operands;

static void multiply_range(const void *context, int64_t first, int64_t count, int64_t share)
{
    (void)share;
    const operands *o = context;
    const bool left = o->turns & DSI_TURN_LEFT, right = o->turns & DSI_TURN_RIGHT;
    /* A matrix by rows is its transpose by columns, so the factors change places. */
    const dsi_dense a =
        right ? dsi_dense_doubles(o->right, o->k, o->n) : dsi_dense_doubles(o->right, o->n, o->k);
    const dsi_dense b =
        left ? dsi_dense_part(dsi_dense_doubles(o->left, o->m, o->k), first, 0, count, o->k)
             : dsi_dense_doubles(o->left + first * o->k, o->k, count);
    dsi_dense_multiply(dsi_dense_doubles(o->result + first * o->n, o->n, count), 0, 1, a, b,
                       (right ? DSI_TURN_LEFT : 0) | (left ? DSI_TURN_RIGHT : 0));
}

/* Sets the part below the diagonal from that above it, or exchanges them. */
static void reflect(int64_t n, double *matrix, bool exchange)
{
    for (int64_t first = 0; first < n; first += LINE)
        for (int64_t i = first + 1; i < n; i++)
            for (int64_t j = first; j < first + LINE && j < i; j++) {
                const double below = matrix[i * n + j];
                matrix[i * n + j] = matrix[j * n + i];
                matrix[j * n + i] = exchange ? below : matrix[j * n + i];
            }
}

/* Some rows of left times its own transpose, from the diagonal on. */
static dosi_status multiply_strip(void *context, int64_t strip, int worker)
{
    (void)worker;
    const operands *o = context;
    const int64_t first = strip * STRIP, rest = o->n - first, count = rest < STRIP ? rest : STRIP;
    const double *rows = o->left + first * o->k;
    dsi_dense_multiply(
        dsi_dense_part(dsi_dense_doubles(o->result, o->n, o->n), first, first, rest, count), 0, 1,
        dsi_dense_doubles(rows, o->k, rest), dsi_dense_doubles(rows, o->k, count), DSI_TURN_LEFT);
    return DOSI_OK;
}

void dsi_multiply(int threads, int turns, int64_t m, int64_t n, int64_t k, const double *left,
                  const double *right, double *product)
{
    operands o = {turns, m, n, k, left, right, NULL};
    o.result = product;
    const int shares = shares_of(threads, 2.0 * m * n * k);
    if (k == 0) {
        memset(product, 0, (size_t)(m * n) * sizeof *product);
    } else if (left == right && m == n && turns == DSI_TURN_RIGHT) {
        dsi_parallel_for(shares, (n + STRIP - 1) / STRIP, multiply_strip, &o);
        reflect(n, product, false);
    } else if (n > 0) {
        divide(shares, m, multiply_range, &o);
    }
}

/* The shares are strips of a triangle, of equal areas. */
static void gram_strip(const void *context, int64_t share, int64_t one, int64_t same)
{
    (void)one;
    (void)same;
    const operands *o = context;
    const int64_t first = o->n - llround(o->n * sqrt(1 - (double)share / o->m));
    const int64_t end = o->n - llround(o->n * sqrt(1 - (double)(share + 1) / o->m));
    dsi_dense_square(
        dsi_dense_part(dsi_dense_doubles(o->result, o->n, o->n), first, first, o->n - first,
                       end - first),
        1, 1, dsi_dense_part(dsi_dense_doubles(o->left, o->n, o->k), first, 0, o->n - first, o->k));
}

dosi_status dsi_add_gram(int threads, int64_t count, int n, const double *list, double *gram)
{
    const int shares = shares_of(threads, (double)count * n * n);
    const operands o = {.m = shares, .n = n, .k = count, .left = list, .result = gram};
    divide(shares, shares, gram_strip, &o);
    reflect(n, gram, false);
    return DOSI_OK;
}

void dsi_invert_lower(int n, double *matrix)
{
    reflect(n, matrix, true);
    dsi_blas_enter();
    dsi_dense_invert(dsi_dense_doubles(matrix, n, n));
    dsi_blas_leave();
    reflect(n, matrix, true);
}

dosi_status dsi_make_whitener(int n, double *matrix, double *log_determinant)
{
    *log_determinant = 0;
    DSI_TRY(dsi_cholesky_factor(n, matrix));
    dsi_blas_enter();
    dsi_dense_invert(dsi_dense_doubles(matrix, n, n));
    dsi_blas_leave();
    reflect(n, matrix, false);
    for (int64_t i = 0; i < n; i++) {
        *log_determinant -= 2 * log(matrix[i * n + i]);
        memset(matrix + i * n + i + 1, 0, (size_t)(n - i - 1) * sizeof *matrix);
    }
    return DOSI_OK;
}

static void whiten_range(const void *context, int64_t first, int64_t count, int64_t share)
{
    (void)share;
    const operands *o = context;
    if (count == 1)
        cblas_dtrmv(CblasRowMajor, CblasLower, o->turns ? CblasTrans : CblasNoTrans, CblasNonUnit,
                    (int)o->n, o->right, (int)o->n, o->result + first * o->n, 1);
    else
        dsi_dense_apply(dsi_dense_doubles(o->result + first * o->n, o->n, count),
                        dsi_dense_doubles(o->right, o->n, o->n), true, !o->turns);
}

void dsi_whiten(int threads, int n, const double *whitener, bool turned, int64_t count,
                double *list)
{
    operands o = {.turns = turned, .n = n, .right = whitener};
    o.result = list;
    if (n > 0)
        divide(shares_of(threads, (double)count * n * n), count, whiten_range, &o);
}

dosi_status dsi_low_rank(int n, double *matrix, double least, int32_t *order, int *rank)
{
    *rank = 0;
    dsi_pool pool = {0};
    double *work = DSI_NEW2(&pool, double, 2, n);
    lapack_int *pivots = DSI_NEW(&pool, lapack_int, n), found = 0;
    const dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK && n > 0) {
        dsi_blas_enter();
        LAPACKE_dpstrf_work(LAPACK_COL_MAJOR, 'L', n, matrix, n, pivots, &found, least, work);
        dsi_blas_leave();
        *rank = (int)found;
    }
    for (int64_t i = 0; i < *rank; i++) {
        order[i] = pivots[i] - 1;
        for (int64_t j = 0; j < n; j++)
            work[pivots[j] - 1] = j < i ? 0 : matrix[i * n + j];
        memcpy(matrix + i * n, work, (size_t)n * sizeof *work);
    }
    dsi_pool_free(&pool);
    return status;
}

static void rotate(double *a, double *b, int64_t count, int64_t stride, double c, double s)
{
    for (int64_t i = 0; i < count * stride; i += stride) {
        const double first = a[i];
        a[i] = c * first - s * b[i];
        b[i] = s * first + c * b[i];
    }
}

/* Jacobi's method: thousands of tiny matrices would spend their time in LAPACK's set-up. */
void dsi_small_power(int n, double *matrix, double power, double *work)
{
    double *a = memcpy(work, matrix, (size_t)(n * n) * sizeof *a), *vectors = work + n * n;
    for (int i = 0; i < n * n; i++) {
        vectors[i] = i % (n + 1) == 0;
        matrix[i] = 0;
    }
    for (int sweep = 0, turned = 1; turned && sweep < 30; sweep++) {
        turned = 0;
        for (int p = 0; p < n; p++) {
            for (int q = p + 1; q < n; q++) {
                const double off = a[p * n + q], gap = (a[q * n + q] - a[p * n + p]) / 2;
                if (!(fabs(off) > 1e-12 * (fabs(a[p * n + p]) + fabs(a[q * n + q]))))
                    continue;
                const double t = off / (gap + copysign(hypot(gap, off), gap));
                const double c = 1 / sqrt(1 + t * t);
                rotate(a + p * n, a + q * n, n, 1, c, t * c);
                rotate(a + p, a + q, n, n, c, t * c);
                rotate(vectors + p * n, vectors + q * n, n, 1, c, t * c);
                turned = 1;
            }
        }
    }
    double largest = 0;
    for (int p = 0; p < n; p++)
        largest = fmax(largest, a[p * n + p]);
    for (int p = 0; largest > 0 && p < n; p++) {
        const double value = pow(fmax(a[p * n + p], 1e-14 * largest), power);
        for (int i = 0; i < n * n; i++)
            matrix[i] += value * vectors[p * n + i / n] * vectors[p * n + i % n];
    }
}
