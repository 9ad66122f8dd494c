#include "solve/field.h"

#include "core/dense.h"
#include "core/threads.h"

#include <string.h>

enum {
    BLOCK_ATOMS = 512,
    TASK_ATOMS = 64,
    RANK_WORTH_THREADS = 100
};

/* An atom with this share of its term's typical variance is left out, which saves most of the work
 * once the groups have formed. */
static const double NEGLIGIBLE = 1e-4;
/* Components are never quite in proportion: this share of each one's variance is its own. */
static const double INDEPENDENT = 0.02;
/* The share of a lone atom's variance that is spread evenly over the components. */
static const double LOOSE = 0.3;
/* Tissue has plateaus, not spikes, so a group's variance saturates at this many times that of the
 * groups that hold the energy. That also lets the map settle. */
static const double PLATEAU = 4;

/* As good as a Gaussian in a long sum, and cheaper. */
static double random_sign(dsi_random *random)
{
    return dsi_random_bits(random) & 1 ? 1 : -1;
}

static double trace(int64_t n, const double *matrix)
{
    double sum = 0;
    for (int64_t i = 0; i < n; i++)
        sum += matrix[i * n + i];
    return sum;
}

static void limit(int64_t n, const double *largest, double *variances)
{
    for (int64_t k = 0; k < n; k++) {
        const double own = variances[k * n + k],
                     factor = own > largest[k] ? sqrt(largest[k] / own) : 1;
        for (int64_t l = 0; l < n; l++) {
            variances[k * n + l] *= factor;
            variances[l * n + k] *= factor;
        }
    }
}

dosi_status dsi_field_init(dsi_field *field, const dsi_space *space, const double *largest)
{
    const int64_t rank = space->reduced.rank, n = space->reduced.components;
    dsi_pool_free(&field->pool);
    *field = (dsi_field){.space = space};
    field->largest = DSI_NEW2(&field->pool, double, 2, n);
    field->whitener = DSI_NEW2(&field->pool, double, rank, rank);
    field->slope = DSI_NEW(&field->pool, double, rank);
    field->fitted = DSI_NEW(&field->pool, double, rank);
    DSI_TRY(dsi_pool_check(&field->pool));
    for (int64_t k = 0; k < 2 * n; k++)
        field->largest[k] = largest[k % n];
    return DOSI_OK;
}

dosi_status dsi_field_add(dsi_field *field, dsi_image_term term, const double *variances)
{
    const int64_t count = term.atoms->shapes.count, n = field->space->reduced.components;
    if (count == 0)
        return DOSI_OK;
    term.variances = DSI_NEW2(&field->pool, double, count, n *n);
    term.means = DSI_NEW2(&field->pool, double, count, n);
    DSI_TRY(dsi_pool_check(&field->pool));
    for (int64_t i = 0; i < count; i++) {
        memcpy(term.variances + i * n * n, variances, (size_t)(n * n) * sizeof *variances);
        limit(n, field->largest + term.main * n, term.variances + i * n * n);
    }
    field->terms[field->count++] = term;
    return DOSI_OK;
}

dosi_status dsi_field_copy(dsi_field *field, const dsi_field *from)
{
    const int64_t n = from->space->reduced.components;
    DSI_TRY(dsi_field_init(field, from->space, from->largest));
    field->mismatch = from->mismatch;
    memcpy(field->largest, from->largest, 2 * (size_t)n * sizeof *field->largest);
    for (int t = 0; t < from->count; t++) {
        DSI_TRY(dsi_field_add(field, from->terms[t], from->terms[t].variances));
        memcpy(field->terms[t].variances, from->terms[t].variances,
               (size_t)(from->terms[t].atoms->shapes.count * n * n) * sizeof(double));
    }
    return DOSI_OK;
}

void dsi_field_forbid(dsi_field *field, bool main, int64_t component)
{
    const int64_t n = field->space->reduced.components;
    field->largest[main * n + component] = 0;
    for (dsi_image_term *term = field->terms; term < field->terms + field->count; term++)
        for (int64_t i = 0; term->main == main && i < term->atoms->shapes.count * n * n; i++)
            term->variances[i] *= i % n != component && i / n % n != component;
}

/* The columns of a term's atoms that have any variance, a block at a time. */
typedef struct {
    dsi_pool pool;
    int threads;
    const dsi_image_term *term;
    int64_t n, rank, next, count;
    int64_t *atoms;  /* [count] */
    double *columns; /* [count][n][rank] */
    double *roots;   /* [count][n][n] of the variances */
    double *work;    /* [threads][2][n][n] */
    bool rooted;
} block;

static dosi_status block_open(const dsi_field *field, block *b)
{
    *b = (block){.n = field->space->reduced.components, .rank = field->space->reduced.rank};
    b->threads = b->rank < RANK_WORTH_THREADS ? 1 : field->space->threads;
    b->work = DSI_NEW2(&b->pool, double, 2 * b->threads, b->n * b->n);
    b->atoms = DSI_NEW(&b->pool, int64_t, BLOCK_ATOMS);
    b->columns = DSI_NEW2(&b->pool, double, BLOCK_ATOMS * b->n, b->rank);
    b->roots = DSI_NEW2(&b->pool, double, BLOCK_ATOMS, b->n * b->n);
    return dsi_pool_check(&b->pool);
}

static dosi_status fill_atoms(void *context, int64_t task, int worker)
{
    const block *b = context;
    const int64_t n = b->n, size = n * b->rank;
    for (int64_t at = task * TASK_ATOMS; at < b->count && at < (task + 1) * TASK_ATOMS; at++) {
        const double *from = b->term->atoms->columns + b->atoms[at] * size;
        double *root = b->roots + at * n * n, *to = b->columns + at * size;
        if (!b->rooted) {
            memcpy(to, from, (size_t)size * sizeof *to);
            continue;
        }
        memcpy(root, b->term->variances + b->atoms[at] * n * n, (size_t)(n * n) * sizeof *root);
        dsi_small_power((int)n, root, 0.5, b->work + 2 * worker * n * n);
        memset(to, 0, (size_t)size * sizeof *to);
        for (int64_t i = 0; i < n * n; i++)
            dsi_axpy(root[i], from + i % n * b->rank, to + i / n * b->rank, b->rank);
    }
    return DOSI_OK;
}

/* If `rooted`, the columns are for amounts of unit variance. Starts again after the last block. */
static bool block_next(const dsi_image_term *term, bool rooted, block *b)
{
    b->term = term;
    b->rooted = rooted;
    for (b->count = 0; b->count < BLOCK_ATOMS && b->next < term->atoms->shapes.count; b->next++)
        if (trace(b->n, term->variances + b->next * b->n * b->n) > 0)
            b->atoms[b->count++] = b->next;
    dsi_parallel_for(b->threads, (b->count + TASK_ATOMS - 1) / TASK_ATOMS, fill_atoms, b);
    b->next = b->count > 0 ? b->next : 0;
    return b->count > 0;
}

void dsi_field_follow(dsi_field *field, const dsi_observation *seen)
{
    const int64_t n = field->space->reduced.components, rank = seen->rank;
    memcpy(field->slope, seen->mean, (size_t)rank * sizeof *seen->mean);
    dsi_whiten(1, seen->rank, field->whitener, false, 1, field->slope);
    field->evidence = dsi_observation_evidence(seen) -
                      0.5 * (dsi_dot(field->slope, field->slope, rank) + field->volume);
    dsi_whiten(1, seen->rank, field->whitener, true, 1, field->slope);
    for (int64_t i = 0; i < rank; i++)
        field->fitted[i] = seen->mean[i] - dsi_dot(seen->covariance + i * rank, field->slope, rank);
    for (dsi_image_term *term = field->terms; term < field->terms + field->count; term++) {
        memset(term->means, 0, (size_t)(term->atoms->shapes.count * n) * sizeof *term->means);
        for (int64_t i = 0; i < term->atoms->shapes.count * n; i++)
            if (term->variances[i * n + i % n] > 0)
                dsi_axpy(dsi_dot(term->atoms->columns + i * rank, field->slope, rank),
                         term->variances + i * n, term->means + i / n * n, n);
    }
}

static bool has_moments(const dsi_image_term *term)
{
    return term->kind == DSI_POOLED && term->atoms->moments;
}

/* Row i of the moments between two components, which are the entry `pair` of a square. */
static const double *moments_of(const dsi_field *field, const dsi_image_term *term, int64_t pair,
                                int64_t i)
{
    const int64_t n = field->space->reduced.components, rank = field->space->reduced.rank;
    return term->atoms->moments + ((pair / n * rank + i) * n + pair % n) * rank;
}

/* Adds what a term gives to the covariance, which the whitener holds meanwhile. */
static dosi_status add_covariance(dsi_field *field, const dsi_image_term *term, block *b)
{
    if (!has_moments(term)) {
        while (block_next(term, true, b))
            DSI_TRY(dsi_add_gram(field->space->threads, b->count * b->n, (int)b->rank, b->columns,
                                 field->whitener));
        return DOSI_OK;
    }
    for (int64_t i = 0; i < b->rank; i++)
        for (int64_t pair = 0; pair < b->n * b->n; pair++)
            if (term->variances[pair] != 0)
                dsi_axpy(term->variances[pair], moments_of(field, term, pair, i),
                         field->whitener + i * b->rank, b->rank);
    return DOSI_OK;
}

dosi_status dsi_field_condition(dsi_field *field, const dsi_observation *seen)
{
    const int64_t rank = seen->rank;
    memcpy(field->whitener, seen->covariance, (size_t)(rank * rank) * sizeof *field->whitener);
    block b;
    dosi_status status = block_open(field, &b);
    for (int t = 0; status == DOSI_OK && t < field->count; t++)
        status = add_covariance(field, &field->terms[t], &b);
    dsi_pool_free(&b.pool);
    DSI_TRY(status);
    for (int64_t i = 0; i < rank; i++)
        field->whitener[i * rank + i] += field->mismatch + 1e-12 * field->whitener[i * rank + i];
    DSI_TRY(dsi_make_whitener(seen->rank, field->whitener, &field->volume));
    dsi_field_follow(field, seen);
    return DOSI_OK;
}

/* For each atom: what the rows show along it, and what the model expects; then the same as matrices
 * between the components, X and Z. */
enum {
    SHOWN,
    FREEDOM,
    MATRICES
};

static void measure_shown(const dsi_field *field, const dsi_image_term *term, int64_t atom,
                          double *sums)
{
    const int64_t n = field->space->reduced.components, rank = field->space->reduced.rank;
    const double *mean = term->means + atom * n, size = trace(n, term->variances + atom * n * n);
    for (int64_t k = 0; k < n; k++) {
        sums[SHOWN] +=
            mean[k] * dsi_dot(term->atoms->columns + (atom * n + k) * rank, field->slope, rank);
        for (int64_t l = 0; l < n; l++)
            sums[MATRICES + k * n + l] += mean[k] * mean[l] / size;
    }
}

/* Adds what is `expected` along a pair of components. */
static void add_expected(int64_t n, const double *variances, int64_t pair, double expected,
                         double *sums)
{
    sums[FREEDOM] += variances[pair] * expected;
    sums[MATRICES + n * n + pair] += expected * trace(n, variances);
}

/* inner = outer inner outer */
static void sandwich(int64_t n, const double *outer, double *inner, double *work)
{
    for (int twice = 0; twice < 2; twice++) {
        for (int64_t i = 0; i < n * n; i++) {
            work[i] = 0;
            for (int64_t k = 0; k < n; k++)
                work[i] += outer[i / n * n + k] * inner[i % n * n + k];
        }
        memcpy(inner, work, (size_t)(n * n) * sizeof *work);
    }
}

/* The covariance G with G Z G = X, scaled to this trace. Spoils X and Z. */
static void set_variances(int64_t n, double *x, double size, double *variances, double *work)
{
    double *z = x + n * n;
    dsi_small_power((int)n, z, 0.5, work);
    sandwich(n, z, x, work);
    dsi_small_power((int)n, x, 0.5, work);
    dsi_small_power((int)n, z, -1, work);
    sandwich(n, z, x, work);
    const double sum = trace(n, x) * (1 + INDEPENDENT);
    for (int64_t i = 0; i < n * n; i++)
        variances[i] = sum > 0 ? x[i] * (i % (n + 1) ? 1 : 1 + INDEPENDENT) * size / sum : 0;
}

/* Sums over each atom's group, which reaches the neighbours of its neighbours. Spoils `own`. */
static void pool_sums(const dsi_image_term *term, double beta, int64_t width, double *own,
                      double *sums)
{
    const int64_t count = term->atoms->shapes.count;
    for (int64_t i = 0; term->kind == DSI_POOLED && i < count; i++)
        dsi_axpy(1, own + i * width, sums, width);
    for (int pass = 0; term->kind != DSI_POOLED && pass < 2; pass++) {
        if (term->kind == DSI_GROUPED)
            dsi_sparse_gather(1, &term->atoms->near, width, own, sums);
        for (int64_t i = 0; i < count * width; i++)
            sums[i] = own[i] += term->kind == DSI_GROUPED ? 2 * beta * sums[i] : 0;
    }
}

typedef struct {
    const dsi_field *field;
    const block *atoms; /* whitened */
    double *sums;
} measuring;

static dosi_status measure_atoms(void *context, int64_t task, int worker)
{
    (void)worker;
    const measuring *m = context;
    const block *b = m->atoms;
    const int64_t n = b->n, rank = b->rank;
    for (int64_t i = task * TASK_ATOMS; i < b->count && i < (task + 1) * TASK_ATOMS; i++) {
        const double *white = b->columns + i * n * rank;
        double *sums = m->sums + b->atoms[i] * (MATRICES + 2 * n * n);
        measure_shown(m->field, b->term, b->atoms[i], sums);
        for (int64_t pair = 0; pair < n * n; pair++)
            add_expected(n, b->term->variances + b->atoms[i] * n * n, pair,
                         dsi_dot(white + pair / n * rank, white + pair % n * rank, rank), sums);
    }
    return DOSI_OK;
}

/* Gives the sums over all atoms at once. */
static dosi_status measure_moments(const dsi_field *field, const dsi_image_term *term, block *b,
                                   double *sums)
{
    const int64_t n = b->n, rank = b->rank;
    if (!(trace(n, term->variances) > 0))
        return DOSI_OK;
    double *inverse = DSI_NEW2(&b->pool, double, rank, rank);
    DSI_TRY(dsi_pool_check(&b->pool));
    DSI_TRY(dsi_add_gram(field->space->threads, rank, (int)rank, field->whitener, inverse));
    for (int64_t atom = 0; atom < term->atoms->shapes.count; atom++)
        measure_shown(field, term, atom, sums);
    for (int64_t i = 0; i < rank; i++)
        for (int64_t pair = 0; pair < n * n; pair++)
            add_expected(n, term->variances, pair,
                         dsi_dot(moments_of(field, term, pair, i), inverse + i * rank, rank), sums);
    return DOSI_OK;
}

/* Gives the `sums` [atoms][width] of each atom's group; of the first alone, if all are pooled. */
static dosi_status measure_term(const dsi_field *field, dsi_image_term *term, double beta, block *b,
                                double **sums)
{
    const int64_t n = b->n, count = term->atoms->shapes.count, width = MATRICES + 2 * n * n;
    double *own = DSI_NEW2(&b->pool, double, count, width);
    *sums = DSI_NEW2(&b->pool, double, count, width);
    DSI_TRY(dsi_pool_check(&b->pool));
    if (has_moments(term))
        DSI_TRY(measure_moments(field, term, b, own));
    while (!has_moments(term) && block_next(term, false, b)) {
        dsi_whiten(field->space->threads, (int)b->rank, field->whitener, false, b->count * n,
                   b->columns);
        dsi_parallel_for(b->threads, (b->count + TASK_ATOMS - 1) / TASK_ATOMS, measure_atoms,
                         &(measuring){field, b, own});
    }
    term->freedom = 0;
    for (int64_t i = 0; i < count; i++)
        term->freedom += own[i * width + FREEDOM];
    pool_sums(term, beta, width, own, *sums);
    return DOSI_OK;
}

/* A smooth zone has one composition at all lengths, or its shortest would take on that of whatever
 * lies beneath. */
static void share_composition(const dsi_field *field, double *const *sums)
{
    const int64_t n = field->space->reduced.components;
    double *first = NULL;
    for (int pass = 0; pass < 2; pass++) {
        for (int t = 0; t < field->count; t++) {
            if (!sums[t] || field->terms[t].kind != DSI_POOLED || field->terms[t].main)
                continue;
            if (!first)
                first = sums[t] + MATRICES;
            else if (pass == 0)
                dsi_axpy(1, sums[t] + MATRICES, first, 2 * n * n);
            else
                memmove(sums[t] + MATRICES, first, 2 * (size_t)(n * n) * sizeof *first);
        }
    }
}

/* One atom is one sample, too few to tell a composition: the first guess would confirm itself, and
 * components that cancel in the rows would stay shrunk. */
static void loosen(int64_t n, double *variances)
{
    const double even = trace(n, variances) / (double)n;
    for (int64_t i = 0; i < n * n; i++)
        variances[i] += LOOSE * ((i % (n + 1) == 0) * even - variances[i]);
}

static dosi_status revise_term(const dsi_field *field, dsi_image_term *term, double doubt,
                               double *sums, block *b)
{
    const int64_t n = b->n, count = term->atoms->shapes.count, width = MATRICES + 2 * n * n;
    const int64_t distinct = term->kind == DSI_POOLED ? 1 : count;
    double *sizes = DSI_NEW(&b->pool, double, distinct), sum = 0, squares = 0;
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int64_t i = 0; i < distinct; i++) {
        const double *s = sums + i * width;
        const bool vanished = !(s[SHOWN] > 0.01 * doubt && s[FREEDOM] > 0);
        sum += sizes[i] =
            vanished ? 0 : trace(n, term->variances + i * n * n) * s[SHOWN] / (s[FREEDOM] + doubt);
        squares += sizes[i] * sizes[i];
    }
    for (int64_t i = 0; i < distinct; i++) {
        const double share = term->kind == DSI_GROUPED && sum > 0 ? sizes[i] * sum / squares : 1;
        double *variances = term->variances + i * n * n;
        memset(variances, 0, (size_t)(n * n) * sizeof *variances);
        if (sizes[i] > 0 && share > NEGLIGIBLE)
            set_variances(n, sums + i * width + MATRICES,
                          sizes[i] * (PLATEAU + 1) / (PLATEAU + share), variances, b->work);
        if (term->kind == DSI_LONE)
            loosen(n, variances);
        limit(n, field->largest + term->main * n, variances);
    }
    for (int64_t i = distinct; i < count; i++)
        memcpy(term->variances + i * n * n, term->variances, (size_t)(n * n) * sizeof(double));
    return DOSI_OK;
}

static dosi_status revise(dsi_field *field, double beta, bool strict, block *b)
{
    double *sums[DSI_FIELD_TERMS] = {0};
    for (int t = 0; t < field->count; t++)
        if (field->terms[t].kind != DSI_HELD)
            DSI_TRY(measure_term(field, &field->terms[t], beta, b, &sums[t]));
    share_composition(field, sums);
    for (int t = 0; t < field->count; t++)
        if (sums[t])
            DSI_TRY(revise_term(field, &field->terms[t], strict ? field->terms[t].doubt : 0,
                                sums[t], b));
    return DOSI_OK;
}

dosi_status dsi_field_revise(dsi_field *field, double beta, bool strict)
{
    block b;
    dosi_status status = block_open(field, &b);
    if (status == DOSI_OK)
        status = revise(field, beta, strict, &b);
    dsi_pool_free(&b.pool);
    return status;
}

/* A draw from the prior, less what the posterior would make of its rows. */
static dosi_status draw(const dsi_field *field, const dsi_observation *seen, dsi_random *random,
                        int64_t count, int64_t quiet, double *draws, block *b)
{
    const int64_t n = b->n, rank = b->rank, size = BLOCK_ATOMS * n * count;
    double *rows = DSI_NEW2(&b->pool, double, count, rank),
           *part = DSI_NEW2(&b->pool, double, count, rank);
    double *units = DSI_NEW(&b->pool, double, size), *pull = DSI_NEW(&b->pool, double, size);
    double *amounts = DSI_NEW2(&b->pool, double, n, count);
    DSI_TRY(dsi_pool_check(&b->pool));
    for (int64_t i = 0; i < count * rank; i++)
        rows[i] = random_sign(random);
    dsi_whiten(seen->threads, seen->rank, seen->root, true, count, rows);
    for (int64_t i = 0; i < count * rank; i++)
        rows[i] += sqrt(field->mismatch) * random_sign(random);
    const dsi_random start = *random;
    for (int pass = 0; pass < 2; pass++) {
        *random = start;
        for (const dsi_image_term *term = field->terms; term < field->terms + field->count;
             term++) {
            while (block_next(term, true, b)) {
                for (int64_t i = 0; i < b->count * n * count; i++)
                    units[i] = term->main && i % count >= count - quiet ? 0 : random_sign(random);
                if (pass == 0) {
                    dsi_multiply(seen->threads, DSI_TURN_LEFT, count, rank, b->count * n, units,
                                 b->columns, part);
                    dsi_axpy(1, part, rows, count * rank);
                    continue;
                }
                dsi_multiply(seen->threads, DSI_TURN_RIGHT, b->count * n, count, rank, b->columns,
                             rows, pull);
                dsi_axpy(-1, pull, units, b->count * n * count);
                for (int64_t i = 0; i < b->count; i++) {
                    const dsi_sparse *all = &term->atoms->shapes;
                    const dsi_sparse one = {1, all->starts + b->atoms[i], all->places, all->values};
                    memset(amounts, 0, (size_t)(n * count) * sizeof *amounts);
                    for (int64_t j = 0; j < n * n; j++)
                        dsi_axpy(b->roots[i * n * n + j], units + (i * n + j % n) * count,
                                 amounts + j / n * count, count);
                    dsi_sparse_scatter(&one, n * count, amounts, draws);
                }
            }
        }
        for (int turned = 0; pass == 0 && turned < 2; turned++)
            dsi_whiten(seen->threads, seen->rank, field->whitener, turned, count, rows);
    }
    return DOSI_OK;
}

dosi_status dsi_field_draw(const dsi_field *field, const dsi_observation *seen, dsi_random *random,
                           int64_t count, int64_t quiet, double *draws)
{
    block b;
    dosi_status status = block_open(field, &b);
    if (status == DOSI_OK)
        status = draw(field, seen, random, count, quiet, draws, &b);
    dsi_pool_free(&b.pool);
    return status;
}
