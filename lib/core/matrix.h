/* Dense and sparse matrices, stored by rows. A "list" is a matrix [count][n] of vectors. */
#ifndef DSI_CORE_MATRIX_H
#define DSI_CORE_MATRIX_H

#include "core/block.h"
#include "core/memory.h"

/* product [m][n] = left [m][k] times right [k][n]. `turns` tells which are stored transposed. */
void dsi_multiply(int threads, int turns, int64_t m, int64_t n, int64_t k, const double *left,
                  const double *right, double *product);

/* Adds v v' to the symmetric `gram` [n][n], for each v of a list. */
dosi_status dsi_add_gram(int threads, int64_t count, int n, const double *list, double *gram);

/* Replaces a covariance [n][n] by the lower triangular W for which W'W is its inverse, and gives
 * the log of its determinant. */
dosi_status dsi_make_whitener(int n, double *matrix, double *log_determinant);

/* Replaces a lower triangular matrix [n][n] by its inverse. */
void dsi_invert_lower(int n, double *matrix);

/* Replaces each v of a list by W v, or if `turned` by W'v. */
void dsi_whiten(int threads, int n, const double *whitener, bool turned, int64_t count,
                double *list);

/* Replaces a semidefinite matrix [n][n] by a list [rank][n] whose Gram matrix it is, leaving out
 * what is under `least` on the diagonal. `order` [n] gets the entries that led each vector. */
dosi_status dsi_low_rank(int n, double *matrix, double least, int32_t *order, int *rank);

/* Replaces a small semidefinite matrix [n][n] by a power of it. `work` holds 2 n n values. */
void dsi_small_power(int n, double *matrix, double power, double *work);

/* A list of sparse vectors. Zeroed, it is empty. */
typedef struct {
    int64_t count;
    int64_t *starts; /* [count + 1] into the next two */
    int32_t *places;
    double *values;
} dsi_sparse;

/* An empty list with room for so many vectors and entries, which it may outgrow. */
void dsi_sparse_reserve(dsi_pool *pool, dsi_sparse *sparse, int64_t count, int64_t entries);

/* Begins a further vector; adds an entry to the last. Failures show in the pool. */
void dsi_sparse_begin(dsi_pool *pool, dsi_sparse *sparse);
void dsi_sparse_put(dsi_pool *pool, dsi_sparse *sparse, int64_t place, double value);

/* Lists by their `length` places `count` vectors of a list: those `chosen`, or else the first. */
dosi_status dsi_sparse_transpose(dsi_pool *pool, const dsi_sparse *sparse, int64_t count,
                                 const int64_t *chosen, int64_t length, dsi_sparse *turned);

/* With S the sparse list as a matrix, on blocks `width` wide: to = S from, and to += S' from. */
void dsi_sparse_gather(int threads, const dsi_sparse *sparse, int64_t width, const double *from,
                       double *to);
void dsi_sparse_scatter(const dsi_sparse *sparse, int64_t width, const double *from, double *to);

#endif
