/* Runs Algorithm 1, and finds its settings by trial and error, as the paper does. */
#include "trial.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    FIRST_STOP = 16,
    LAST_STOP = 8500,
    MOST_TRIALS = 26
};

/* clang-format off */
static const struct {
    const char *example;
    bool boundary_blocks;
    tuning tuning;
} chosen[] = {
    {"1a", false, {8458, {-3, -3, 0}, {0, -0.5, 0}}},
    {"1b", false, {2677, {-2.5, -2.5, 0}, {0, -0.5, 0}}},
    {"2a", false, {8458, {-3, -3.5, 0}, {0, 0, 0}}},
    {"2b", false, {8458, {-3, -3, -3}, {0, 0.5, 0}}},
    {"3", false, {8458, {-3, -3.5, -4}, {0, 0, 0.5}}},
    {"4a", false, {1130, {-2.5, -4.5, -4}, {0, -1, 2}}},
    {"4b", false, {8458, {-2.5, -4.5, -4}, {0, 1, 1.5}}},
    {"5a", false, {16, {-4.5, -4.5, 0}, {0, 0, 0}}},
    {"5a", true, {3569, {-3.5, -3.5, -3.5}, {0, 1, 0}}},
    {"5b", false, {16, {-4.5, -4.5, 0}, {0, 0, 0}}},
    {"5b", true, {1506, {-3.5, -4, -3.5}, {0, 1, 2}}},
    {"6", false, {3569, {-4, -4, -2}, {0, 1, 2}}},
    {"6", true, {8458, {-3, -3, -3}, {0, 0, 1}}},
};
/* clang-format on */

tuning tuning_chosen(const paper_case *c, bool boundary_blocks)
{
    for (size_t i = 0; i < COUNT(chosen); i++)
        if (strcmp(chosen[i].example, c->name) == 0 && chosen[i].boundary_blocks == boundary_blocks)
            return chosen[i].tuning;
    fail("example %s has no settings for Algorithm 1: use --search", c->name);
}

/* The algorithm under way. */
typedef struct {
    const linear_system *system;
    dosi_gist *gist;
    int64_t iterations;
    double units[MOST_BLOCKS]; /* the image is these times x */
    double *x;
} run;

static dosi_operator *scale_blocks(const linear_system *s, const tuning *t)
{
    double *matrix = allocate(RANK * s->blocks * s->groups, sizeof *matrix);
    for (int64_t part = 0; part < RANK * s->blocks; part++) {
        const double scale = exp2(t->scales[part % s->blocks]);
        for (int64_t i = part * s->groups; i < (part + 1) * s->groups; i++)
            matrix[i] = scale * s->matrix[i];
    }
    dosi_operator *op;
    check(dosi_operator_create_matrix(RANK, s->blocks, s->groups, matrix, &op));
    free(matrix);
    return op;
}

static run run_start(const linear_system *s, const tuning *t)
{
    const int64_t unknowns = s->blocks * s->groups;
    run r = {.system = s, .x = allocate(unknowns, sizeof(double))};
    dosi_operator *op = scale_blocks(s, t);
    check(dosi_gist_create(op, s->basis, &r.gist));
    check(dosi_gist_set_mode(r.gist, DOSI_GIST_MODE_PAPER));
    check(dosi_gist_set_warm_start(r.gist, 1));
    check(dosi_gist_set_tolerance(r.gist, 0));
    /* The solver's own step, which it would otherwise find again at every stop. */
    check(dosi_gist_set_step(r.gist, pow(operator_norm(op, 0, unknowns), -2)));
    double *gradient = allocate(unknowns, sizeof *gradient);
    check(dosi_operator_adjoint(op, s->data, RANK, gradient, unknowns));
    for (int64_t k = 0; k < s->blocks; k++) {
        double emptying = 0;
        for (int64_t g = 0; g < s->groups; g++)
            emptying = fmax(emptying, fabs(gradient[k * s->groups + g]));
        check(dosi_gist_set_weight(r.gist, k, pow(10, t->gammas[k]) * emptying));
        if (k < s->chromophores)
            check(dosi_gist_set_bounds(r.gist, k, 0, INFINITY));
        r.units[k] = exp2(t->scales[k]) / s->norms[k];
    }
    free(gradient);
    dosi_operator_free(op);
    return r;
}

static void run_until(run *r, int64_t iterations)
{
    const linear_system *s = r->system;
    check(dosi_gist_set_max_iterations(r->gist, iterations - r->iterations));
    check(dosi_gist_solve(r->gist, s->data, RANK, r->x, s->blocks * s->groups));
    r->iterations = iterations;
}

static void run_draw(const run *r, dosi_image *image)
{
    const linear_system *s = r->system;
    const int64_t count = paper_value_count(image);
    double *values = allocate(count, sizeof *values);
    for (int64_t k = 0; k < dosi_image_component_count(image); k++) {
        check(dosi_basis_expand(s->basis, r->x + k * s->groups, s->groups, values, count));
        for (int64_t i = 0; i < count; i++)
            values[i] *= r->units[k];
        check(dosi_image_set_values(image, dosi_image_name(image, k), values, count));
    }
    free(values);
}

static void run_free(run *r)
{
    dosi_gist_free(r->gist);
    free(r->x);
}

void run_algorithm(const linear_system *s, const tuning *t, dosi_image *image)
{
    run r = run_start(s, t);
    run_until(&r, t->iterations);
    run_draw(&r, image);
    run_free(&r);
}

typedef struct {
    const linear_system *system;
    const dosi_image *truth;
    dosi_image *image;
    int64_t scored_blocks;
    int trials;
    tuning best;
    double error; /* of the best */
} search;

static double mean_error(const search *s)
{
    double sum = 0;
    for (int64_t k = 0; k < s->scored_blocks; k++)
        sum += paper_error(s->image, s->truth, dosi_image_name(s->truth, k));
    return sum / (double)s->scored_blocks;
}

/* One run passes every stopping point, and ends early once its image has clearly decayed. Returns
 * whether it beat the best. */
static bool try_tuning(search *s, tuning t)
{
    if (s->trials == MOST_TRIALS)
        return false;
    show_progress("searching", (double)s->trials++ / MOST_TRIALS, NULL);
    run r = run_start(s->system, &t);
    double least = INFINITY, error = 0;
    for (int64_t stop = FIRST_STOP; stop <= LAST_STOP && error < least + 0.1; stop += stop / 3) {
        run_until(&r, stop);
        run_draw(&r, s->image);
        error = mean_error(s);
        t.iterations = error < least ? stop : t.iterations;
        least = fmin(least, error);
    }
    run_free(&r);
    if (least > s->error - 0.002)
        return false;
    s->best = t;
    s->error = least;
    return true;
}

static tuning moved(tuning t, const tuning *move, double length)
{
    for (int k = 0; k < MOST_BLOCKS; k++) {
        t.gammas[k] += length * move->gammas[k];
        t.scales[k] += length * move->scales[k];
    }
    return t;
}

/* Repeats a move for as long as it helps, or else its opposite. */
static void follow(search *s, const tuning *move, double length)
{
    if (!try_tuning(s, moved(s->best, move, length)))
        length = -length;
    while (try_tuning(s, moved(s->best, move, length)))
        continue;
}

tuning tuning_search(const linear_system *system, const dosi_image *truth, int64_t scored_blocks)
{
    search s = {system, truth, paper_blank(truth), scored_blocks, .error = INFINITY};
    tuning all = {0};
    for (int64_t k = 0; k < system->blocks; k++)
        all.gammas[k] = 1;
    try_tuning(&s, moved(s.best, &all, -3.5));
    for (int halvings = 0; halvings < 2; halvings++) {
        const double length = exp2(-halvings);
        follow(&s, &all, length);
        /* Only the ratios of the scales matter, so the first stays. */
        for (int64_t k = system->blocks - 1; k > 0; k--) {
            tuning move = {0};
            move.scales[k] = 1;
            follow(&s, &move, length);
        }
        for (int64_t k = system->blocks - 1; k >= 0; k--) {
            tuning move = {0};
            move.gammas[k] = 1;
            follow(&s, &move, length);
        }
    }
    dosi_image_free(s.image);
    return s.best;
}
