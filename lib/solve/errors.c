/* With C the covariance of the rows y and a = inverse(C) y, the rows show (n'a)^2 along a column n
 * where the model expects n' inverse(C) n. The evidence is greatest where the two agree. */
#include "solve/errors.h"

#include "core/dense.h"

#include <math.h>
#include <string.h>

/* The square deviations from what all else predicts at which a rare error is the likelier cause. */
static const double RARE = 18;
/* What it then costs in evidence, which is about what it gains there. */
static const double RARE_PRICE = 7;
/* What an image's prior does not yet suit can double what is shown along any smooth pattern. */
static const double LOUD = 3;
/* A smaller relative error is never wild: it could be the only sign of a small feature. */
static const double LEAST_WILD = 0.05;

static double mean_square(const dsi_error_model *model, const double *values, bool squared)
{
    double sum = 0;
    for (int64_t row = 0; row < model->rows; row++)
        if (!model->absent || !model->absent[row])
            sum += squared ? values[row] : values[row] * values[row];
    return sum / (double)model->rows;
}

static void share_variance(const dsi_error_term *term, double variance, double *columns)
{
    for (int64_t j = term->first; term->kind != DSI_RARE && j < term->first + term->count; j++)
        columns[j] = variance;
}

/* The variance at which a term has this mean square, over all rows. */
static double variance_for(const dsi_error_model *model, const dsi_error_term *term, double square)
{
    if (term->kind == DSI_NOISE)
        return square / fmax(mean_square(model, term->shape, true), 1e-300);
    if (term->count == 0)
        return 0;
    const int64_t *starts = model->columns.starts + term->first;
    const double length =
        dsi_norm(model->columns.values + starts[0], starts[term->count] - starts[0]);
    return length > 0 ? square * (double)model->rows / (length * length) : 0;
}

static double *copy_of(dsi_pool *pool, const double *values, int64_t count)
{
    return values ? DSI_COPY(pool, double, values, count) : DSI_NEW(pool, double, count);
}

dosi_status dsi_errors_copy(dsi_pool *pool, const dsi_error_model *model, const dsi_errors *from,
                            dsi_errors *errors)
{
    *errors = (dsi_errors){
        .terms = copy_of(pool, from->terms, model->term_count),
        .columns = copy_of(pool, from->columns, model->columns.count),
        .wild = copy_of(pool, from->wild, model->rows),
        .floor = from->floor,
        .price = from->price,
        .amounts = copy_of(pool, from->amounts, model->columns.count),
        .residual = copy_of(pool, from->residual, model->rows),
    };
    return dsi_pool_check(pool);
}

dosi_status dsi_errors_start(dsi_pool *pool, const dsi_error_model *model, const double *rows,
                             const dsi_errors *like, dsi_errors *errors)
{
    DSI_TRY(dsi_errors_copy(pool, model, like ? like : &(dsi_errors){0}, errors));
    const double square = fmax(mean_square(model, like ? like->residual : rows, false), 1e-20);
    for (int t = 0; t < model->term_count; t++) {
        const dsi_error_term *term = &model->terms[t];
        const double fair =
            term->asleep ? 0 : variance_for(model, term, (like ? 0.01 : 0.03) * square);
        errors->terms[t] =
            term->kind == DSI_KNOWN ? term->usual : fmax(fair, like ? like->terms[t] : term->usual);
        share_variance(term, errors->terms[t], errors->columns);
    }
    return DOSI_OK;
}

double dsi_errors_noise(const dsi_error_model *model, const dsi_errors *errors, int64_t row)
{
    double sum = 1e-20 + errors->floor;
    for (int t = 0; t < model->term_count; t++)
        if (model->terms[t].kind == DSI_NOISE)
            sum += errors->terms[t] * model->terms[t].shape[row];
    return sum;
}

dosi_status dsi_errors_filter(const dsi_error_model *model, const dsi_errors *errors,
                              dsi_filter **filter)
{
    dsi_pool pool = {0};
    double *diagonal = DSI_NEW(&pool, double, model->rows);
    DSI_TRY(dsi_pool_check(&pool));
    /* Beyond this ratio of a column's variance to the noise, rounding would pass for noise. */
    for (int64_t j = 0; j < model->columns.count; j++)
        for (int64_t at = model->columns.starts[j];
             errors->columns[j] > 0 && at < model->columns.starts[j + 1]; at++)
            diagonal[model->columns.places[at]] +=
                1e-10 * errors->columns[j] * pow(model->columns.values[at], 2);
    for (int64_t row = 0; row < model->rows; row++)
        diagonal[row] += model->absent && model->absent[row]
                             ? INFINITY
                             : dsi_errors_noise(model, errors, row) + errors->wild[row];
    const dsi_covariance covariance = {model->rows,     diagonal,        &model->columns,
                                       errors->columns, model->disjoint, model->threads};
    const dosi_status status = dsi_filter_create(&covariance, filter);
    dsi_pool_free(&pool);
    return status;
}

void dsi_observation_free(dsi_observation *seen)
{
    dsi_filter_free(seen->filter);
    dsi_pool_free(&seen->pool);
    *seen = (dsi_observation){0};
}

dosi_status dsi_observe_again(dsi_observation *seen, const double *rows)
{
    memcpy(seen->white, rows, (size_t)seen->rows * sizeof *rows);
    DSI_TRY(dsi_filter_apply(seen->filter, false, 1, seen->white));
    memset(seen->mean, 0, (size_t)seen->rank * sizeof *rows);
    for (int64_t row = 0; row < seen->rows; row++)
        dsi_axpy(seen->white[row], seen->span + row * seen->rank, seen->mean, seen->rank);
    dsi_whiten(1, seen->rank, seen->root, false, 1, seen->mean);
    dsi_whiten(1, seen->rank, seen->root, true, 1, seen->mean);
    seen->unexplained = 0;
    for (int64_t row = 0; row < seen->rows; row++)
        seen->unexplained += pow(
            seen->white[row] - dsi_dot(seen->span + row * seen->rank, seen->mean, seen->rank), 2);
    return DOSI_OK;
}

dosi_status dsi_observe(const dsi_error_model *model, const dsi_errors *errors, int rank,
                        const double *span, const double *rows, dsi_observation *seen)
{
    if (!seen->mean || seen->rank != rank) {
        dsi_observation_free(seen);
        *seen = (dsi_observation){.rows = model->rows, .rank = rank, .threads = model->threads};
        seen->span = DSI_NEW2(&seen->pool, double, model->rows, rank);
        seen->root = DSI_NEW2(&seen->pool, double, 2 * rank, rank);
        seen->white = DSI_NEW(&seen->pool, double, model->rows);
        DSI_TRY(dsi_pool_check(&seen->pool));
        seen->covariance = seen->root + (int64_t)rank * rank;
        seen->mean = DSI_NEW(&seen->pool, double, rank);
        DSI_TRY(dsi_pool_check(&seen->pool));
    }
    memset(seen->root, 0, 2 * (size_t)rank * rank * sizeof *span);
    dsi_filter_free(seen->filter);
    seen->filter = NULL;
    DSI_TRY(dsi_errors_filter(model, errors, &seen->filter));
    DSI_TRY(dsi_filter_multiply(seen->filter, false, rank, span, seen->span));
    DSI_TRY(dsi_add_gram(model->threads, model->rows, rank, seen->span, seen->root));
    /* Rows that are absent may leave directions of which nothing is seen. */
    double largest = 1e-200;
    for (int64_t i = 0; i < rank; i++)
        largest = fmax(largest, seen->root[i * rank + i]);
    for (int64_t i = 0; i < rank; i++)
        seen->root[i * rank + i] += 1e-11 * largest;
    DSI_TRY(dsi_make_whitener(rank, seen->root, &seen->volume));
    seen->volume += dsi_filter_log_determinant(seen->filter);
    DSI_TRY(dsi_add_gram(model->threads, rank, rank, seen->root, seen->covariance));
    return dsi_observe_again(seen, rows);
}

/* Turns `a` from whitened rows into a, and gives n'a for each column in `slopes`. */
static dosi_status estimate(const dsi_error_model *model, const dsi_filter *filter, double *a,
                            double *slopes, dsi_errors *errors)
{
    DSI_TRY(dsi_filter_apply(filter, true, 1, a));
    dsi_sparse_gather(1, &model->columns, 1, a, slopes);
    for (int64_t j = 0; j < model->columns.count; j++)
        errors->amounts[j] = errors->columns[j] * slopes[j];
    for (int64_t row = 0; row < model->rows; row++)
        errors->residual[row] = a[row] * (dsi_errors_noise(model, errors, row) + errors->wild[row]);
    return DOSI_OK;
}

dosi_status dsi_errors_estimate(const dsi_error_model *model, const dsi_filter *filter,
                                const double *rows, dsi_errors *errors)
{
    memcpy(errors->residual, rows, (size_t)model->rows * sizeof *rows);
    DSI_TRY(dsi_filter_apply(filter, false, 1, errors->residual));
    return estimate(model, filter, errors->residual, errors->amounts, errors);
}

/* Takes from the precisions what the image could explain. */
static dosi_status allow_for_image(dsi_pool *pool, const dsi_error_model *model,
                                   const dsi_observation *seen, const double *whitener,
                                   const dsi_precisions *expected)
{
    const int64_t n = seen->rank;
    double *both = DSI_COPY(pool, double, seen->root, n *n), *free = DSI_NEW2(pool, double, n, n);
    int32_t *order = DSI_NEW(pool, int32_t, n);
    DSI_TRY(dsi_pool_check(pool));
    dsi_whiten(model->threads, seen->rank, whitener, false, n, both);
    dsi_multiply(model->threads, DSI_TURN_RIGHT, n, n, n, both, both, free);
    for (int64_t i = 0; i < n * n; i++)
        free[i] = (i % (n + 1) == 0) - free[i];
    int count = 0;
    DSI_TRY(dsi_low_rank(seen->rank, free, 0.003, order, &count));
    dsi_whiten(model->threads, seen->rank, seen->root, true, count, free);
    return dsi_precisions_lower(expected, seen->filter, &model->columns, n, seen->span, count,
                                free);
}

/* The variance of one rare error, from its size when all else is fitted without it. */
static double revise_rare(double variance, double slope, double expected, double least,
                          double *rarity)
{
    const double size = slope / expected, doubt = fmax(1 / expected - variance, 1e-9 * variance);
    *rarity = expected > 0 ? size * size / doubt : variance > 0 ? INFINITY : 0;
    if (!(expected > 0))
        return variance;
    return *rarity < RARE || fabs(size) <= least ? 0 : size * size - doubt;
}

/* Errors that could stand in for each other would all come at once, and then all go. So of those on
 * much the same rows, only the clearest comes or goes in one round. */
static dosi_status revise_rare_errors(dsi_pool *pool, const dsi_error_model *model, const double *a,
                                      const double *slopes, const dsi_precisions *expected,
                                      dsi_errors *e)
{
    const dsi_sparse *columns = &model->columns;
    dsi_keyed *order = DSI_NEW(pool, dsi_keyed, columns->count);
    double *next = DSI_NEW(pool, double, columns->count), rarity = 0;
    bool *taken = DSI_NEW(pool, bool, model->rows);
    DSI_TRY(dsi_pool_check(pool));
    int64_t count = 0;
    for (const dsi_error_term *term = model->terms; term < model->terms + model->term_count;
         term++) {
        for (int64_t j = term->first; term->kind == DSI_RARE && j < term->first + term->count;
             j++) {
            next[j] = revise_rare(e->columns[j], slopes[j], expected->of_columns[j], 0, &rarity);
            order[count++] = (dsi_keyed){next[j] > 0 ? -rarity : rarity, (int32_t)j};
        }
    }
    dsi_sort_keyed(order, count);
    for (int64_t i = 0; i < count; i++) {
        const int64_t j = order[i].index, first = columns->starts[j], end = columns->starts[j + 1];
        int64_t shared = 0;
        for (int64_t at = first; (next[j] > 0) != (e->columns[j] > 0) && at < end; at++) {
            shared += taken[columns->places[at]];
            taken[columns->places[at]] = true;
        }
        e->columns[j] = 4 * shared > end - first ? e->columns[j] : next[j];
        e->price += e->columns[j] > 0 ? RARE_PRICE : 0;
    }
    for (int64_t row = 0; model->scales && row < model->rows; row++) {
        const double wild = revise_rare(e->wild[row], a[row], expected->of_rows[row],
                                        LEAST_WILD * model->scales[row], &rarity);
        e->wild[row] = taken[row] && e->wild[row] == 0 ? 0 : wild;
        e->price += e->wild[row] > 0 ? RARE_PRICE : 0;
    }
    return DOSI_OK;
}

/* One step of Newton's method from a variance of 0, if the rows show clearly more along the term's
 * columns than is expected. */
static double wake(const dsi_error_term *term, const double *slopes, const double *expected)
{
    const double *first = expected + term->first;
    const double shown = dsi_dot(slopes + term->first, slopes + term->first, term->count),
                 squares = dsi_dot(first, first, term->count);
    double sum = 0;
    for (int64_t j = 0; j < term->count; j++)
        sum += first[j];
    return squares > 0 && shown > LOUD * sum && shown - sum > sqrt(2 * RARE * squares)
               ? (shown - sum) / squares
               : 0;
}

static double revise_term(const dsi_error_model *model, const dsi_error_term *term, double variance,
                          const double *slopes, const double *expected, bool strict, double *price)
{
    const bool noise = term->kind == DSI_NOISE;
    double shown = 0, freedom = 0;
    for (int64_t i = noise ? 0 : term->first; i < (noise ? model->rows : term->first + term->count);
         i++) {
        const double share = variance * (noise ? term->shape[i] : 1);
        const double precision = fmax(expected[i], 0), square = slopes[i] * slopes[i];
        shown += share *
                 (noise && model->scales && strict ? fmin(square, 2 * RARE * precision) : square);
        freedom += share * precision;
    }
    const double belief = strict || term->usual > 0 ? term->belief : 0;
    *price += term->usual > 0 ? 0 : 0.5 * belief * log1p(freedom);
    if (belief > 0 && term->usual == 0 && shown < fmin(0.3, freedom + belief))
        return 0;
    const double next =
        freedom + belief > 0 ? (variance * shown + belief * term->usual) / (freedom + belief) : 0;
    /* A term that others can stand in for fades slowly, so that is hastened. */
    return belief > 0 && term->usual == 0 && next < variance ? next * fmax(next / variance, 0.3)
                                                             : next;
}

static dosi_status revise(dsi_pool *pool, const dsi_error_model *model, const dsi_observation *seen,
                          const double *fitted, const double *whitener, bool strict, dsi_errors *e)
{
    const int64_t rows = model->rows, count = model->columns.count;
    double *a = DSI_NEW(pool, double, rows), *slopes = DSI_NEW(pool, double, count);
    const dsi_precisions expected = {DSI_NEW(pool, double, rows), DSI_NEW(pool, double, count)};
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t row = 0; row < rows; row++)
        a[row] = seen->white[row] - dsi_dot(seen->span + row * seen->rank, fitted, seen->rank);
    DSI_TRY(estimate(model, seen->filter, a, slopes, e));
    DSI_TRY(dsi_filter_precisions(seen->filter, &model->columns, &expected));
    DSI_TRY(allow_for_image(pool, model, seen, whitener, &expected));
    e->price = 0;
    for (int t = 0; t < model->term_count; t++) {
        const dsi_error_term *term = &model->terms[t];
        const bool noise = term->kind == DSI_NOISE;
        if (term->asleep && e->terms[t] == 0)
            e->terms[t] = wake(term, slopes, expected.of_columns);
        else if (noise || term->kind == DSI_SHARED)
            e->terms[t] =
                revise_term(model, term, e->terms[t], noise ? a : slopes,
                            noise ? expected.of_rows : expected.of_columns, strict, &e->price);
        share_variance(term, e->terms[t], e->columns);
    }
    DSI_TRY(revise_rare_errors(pool, model, a, slopes, &expected, e));
    const double signal = dsi_dot(fitted, fitted, seen->rank);
    e->floor = model->floor * model->floor * signal / (double)rows;
    return DOSI_OK;
}

dosi_status dsi_errors_revise(const dsi_error_model *model, const dsi_observation *seen,
                              const double *fitted, const double *whitener, bool strict,
                              dsi_errors *errors)
{
    dsi_pool pool = {0};
    const dosi_status status = revise(&pool, model, seen, fitted, whitener, strict, errors);
    dsi_pool_free(&pool);
    return status;
}
