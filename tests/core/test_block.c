/* Dense blocks against plain loops, at sizes that meet every edge of the kernels' tiles. */
#include "support/support.h"

#include "core/blas.h"
#include "core/matrix.h"
#include "core/random.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

static const int SIZES[] = {1, 5, 17, 33, 70, 131};
static const dsi_numbers KINDS[] = {{false, 1}, {true, 1}, {false, 2}, {true, 2}};

enum {
    SIZE_COUNT = sizeof SIZES / sizeof *SIZES,
    KIND_COUNT = sizeof KINDS / sizeof *KINDS,
    MARGIN = 3 /* rows after each column, which hold NaN */
};

static dsi_dense random_block(dsi_pool *pool, dsi_numbers kind, int rows, int columns, int seed)
{
    dsi_random random = {(uint64_t)seed};
    const dsi_dense block = {kind,
                             dsi_pool_alloc(pool, rows + MARGIN, columns, dsi_number_size(kind)),
                             rows, columns, rows + MARGIN};
    if (!block.values)
        abort();
    for (int j = 0; j < columns; j++)
        for (int i = 0; i < rows + MARGIN; i++) {
            const double real = dsi_random_uniform(&random) - 0.5;
            dsi_dense_set(block, i, j, i < rows ? real : NAN, dsi_random_uniform(&random) - 0.5);
        }
    return block;
}

static double complex entry(dsi_dense block, int i, int j, bool turned)
{
    return dsi_dense_get(block, turned ? j : i, turned ? i : j, 0) +
           I * dsi_dense_get(block, turned ? j : i, turned ? i : j, 1);
}

typedef struct {
    dsi_dense a, b, old;
    double keep, scale;
    int turns;
    bool lower;
} product;

static void check_product(dsi_dense c, product p)
{
    const bool left = p.turns & DSI_TURN_LEFT, right = p.turns & DSI_TURN_RIGHT;
    int wrong = 0;
    for (int j = 0; j < c.columns; j++) {
        for (int i = p.lower ? j : 0; i < c.rows; i++) {
            double complex sum = p.old.values ? p.keep * entry(p.old, i, j, false) : 0;
            for (int k = 0; k < (left ? p.a.rows : p.a.columns); k++)
                sum += p.scale * entry(p.a, i, k, left) * entry(p.b, k, j, right);
            wrong += !(cabs(sum - entry(c, i, j, false)) < (c.kind.single ? 2e-5 : 1e-13));
        }
        wrong += !isnan(dsi_dense_get(c, c.rows, j, 0));
    }
    ck_assert_msg(wrong == 0, "%d wrong of %d by %d, turns %d", wrong, c.rows, c.columns, p.turns);
}

static void try_product(dsi_numbers kind, int m, int n, int k, int turns, double keep)
{
    dsi_pool pool = {0};
    const bool left = turns & DSI_TURN_LEFT, right = turns & DSI_TURN_RIGHT;
    const product p = {random_block(&pool, kind, left ? k : m, left ? m : k, 1),
                       random_block(&pool, kind, right ? n : k, right ? k : n, 2),
                       random_block(&pool, kind, m, n, 3),
                       keep,
                       -2,
                       turns,
                       false};
    const dsi_dense c = random_block(&pool, kind, m, n, 3);
    if (keep == 0)
        dsi_dense_set(c, m - 1, 0, NAN, NAN);
    dsi_dense_multiply(c, keep, p.scale, p.a, p.b, turns);
    check_product(c, p);
    dsi_pool_free(&pool);
}

TEST(products_match_plain_loops_and_stay_within_their_blocks)
{
    dsi_blas_enter();
    for (const dsi_numbers *kind = KINDS; kind < KINDS + KIND_COUNT; kind++)
        for (int turns = 0; turns < 4; turns += kind->parts) {
            for (int i = 0; i < 2 * SIZE_COUNT; i++)
                try_product(*kind, SIZES[i / 2], SIZES[(i + 2) % SIZE_COUNT],
                            SIZES[(5 * i + turns) % SIZE_COUNT], turns, i % 2);
            try_product(*kind, 3, 1001, 129, turns, 0);
        }
    dsi_blas_leave();
}

TEST(a_square_is_right_from_its_diagonal_down)
{
    dsi_blas_enter();
    for (int i = 0; i < KIND_COUNT * SIZE_COUNT; i++) {
        dsi_pool pool = {0};
        const dsi_numbers kind = KINDS[i / SIZE_COUNT];
        const int n = SIZES[i % SIZE_COUNT], m = n + i % 3 * 7;
        const dsi_dense a = random_block(&pool, kind, m, 9, 1),
                        c = random_block(&pool, kind, m, n, 2);
        dsi_dense_square(c, 1, -1, a);
        check_product(
            c, (product){a, a, random_block(&pool, kind, m, n, 2), 1, -1, DSI_TURN_RIGHT, true});
        dsi_pool_free(&pool);
    }
    dsi_blas_leave();
}

/* Well conditioned, with `other` in the other half. */
static dsi_dense random_triangle(dsi_pool *pool, dsi_numbers kind, int n, bool upper, double other)
{
    const dsi_dense block = random_block(pool, kind, n, n, 4);
    for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++)
            if (i == j || (i < j) != upper)
                dsi_dense_set(block, i, j, i == j ? 3 + i % 3 : other, 0);
    return block;
}

TEST(triangles_multiply_and_divide_without_their_other_half)
{
    dsi_blas_enter();
    for (int i = 0; i < 4 * KIND_COUNT * SIZE_COUNT; i++) {
        dsi_pool pool = {0};
        const dsi_numbers kind = KINDS[i / 4 / SIZE_COUNT];
        const int n = SIZES[i / 4 % SIZE_COUNT], count = SIZES[i % 5];
        const bool turned = i & 1, upper = i & 2;
        const dsi_dense half = random_triangle(&pool, kind, n, upper, NAN);
        const dsi_dense whole = random_triangle(&pool, kind, n, upper, 0);
        if (kind.parts == 1) {
            const dsi_dense sides = random_block(&pool, kind, n, count, 1);
            dsi_dense_apply(sides, half, upper, turned);
            check_product(sides, (product){whole, random_block(&pool, kind, n, count, 1),
                                           .scale = 1, .turns = turned ? DSI_TURN_LEFT : 0});
        }
        if (!upper) {
            const dsi_dense sides = random_block(&pool, kind, count, n, 1);
            dsi_dense_divide(sides, half, turned);
            check_product(
                random_block(&pool, kind, count, n, 1),
                (product){sides, whole, .scale = 1, .turns = turned ? DSI_TURN_RIGHT : 0});
        }
        dsi_pool_free(&pool);
    }
    dsi_blas_leave();
}

TEST(a_whitener_turns_its_covariance_into_the_identity)
{
    enum {
        N = 203,
        COUNT = 400
    };
    static double list[COUNT][N], whitener[N][N], white[N][N];
    dsi_random random = {1};
    for (int i = 0; i < COUNT * N; i++)
        list[i / N][i % N] = dsi_random_normal(&random);
    double volume = 0;
    OK(dsi_add_gram(3, COUNT, N, (double *)list, (double *)whitener));
    OK(dsi_make_whitener(N, (double *)whitener, &volume));
    dsi_whiten(2, N, (double *)whitener, false, COUNT, (double *)list);
    dsi_multiply(2, DSI_TURN_LEFT, N, N, COUNT, (double *)list, (double *)list, (double *)white);
    double worst = 0;
    for (int i = 0; i < N * N; i++)
        worst += fabs(white[i / N][i % N] - (i / N == i % N));
    ck_assert_double_lt(worst, 1e-9);

    double small[] = {4, 2, 2, 10}, indefinite[] = {1, 2, 2, 1};
    OK(dsi_make_whitener(2, small, &volume));
    ck_assert_double_eq_tol(volume, log(36), 1e-14);
    FAILS(dsi_make_whitener(2, indefinite, &volume), DOSI_ERROR_NUMERIC, "not positive definite");
}
