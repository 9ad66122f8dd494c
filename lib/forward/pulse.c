/* With the matrix K and the mass matrix M, the field obeys M u' / v + K u = 0 after the pulse. So
 * it is a function of A = (K + s M)^-1 M, whose eigenvalues near those that matter Lanczos's
 * process finds in some dozens of solves with one real factor. There is no step in time. */
#include "forward/pulse.h"

#include "core/dense.h"
#include "core/threads.h"
#include "forward/budget.h"

#include <math.h>
#include <string.h>

enum {
    BATCH = 8, /* sources that are followed at once */
    FIRST_CHECK = 24,
    MOST_STEPS = 216
};

/* The rate of decay, in 1/ns, round which modes are found first: between those of the rise and of
 * the tail. */
static const double SHIFT = 20;
/* The change of a curve from one check to the next, over its peak, at which it has settled. */
static const double SETTLED = 5e-5;

typedef struct {
    dsi_pool pool;
    const dsi_pulse *pulse;
    const dsi_layout *layout;
    double speed; /* mm/ns */
    dsi_bernstein space;
    dsi_analysis *analysis;
    dsi_cholesky *cholesky;
    dsi_factor factor;
    double *matrix, *mass, *entries;
    dsi_spread *loads; /* by column of the layout */
    double *curves;
    bool settled;

    /* The batch: the channels of some sources at one wavelength. */
    int64_t first, end;
    int width;
    int *lanes; /* [channels] the place of each one's source in it */
    double *previous, *current, *next,
        *weighed; /* [unknowns][width]; the last is M times `current` */
    double alphas[MOST_STEPS + 1][BATCH], betas[MOST_STEPS + 1][BATCH];
    double *seen;          /* [channels][MOST_STEPS] each vector at the detector */
    double *modes, *rates; /* the eigenvectors and eigenvalues of the tridiagonal matrix */
    double *values;        /* [times] */
} work;

static dosi_status factorise(work *w, int64_t wavelength)
{
    const dsi_graph *graph = &w->space.graph;
    const int32_t *places = dsi_analysis_supernodes(w->analysis)->places;
    dsi_bernstein_assemble(&w->space, wavelength, SHIFT / w->speed, w->matrix, w->mass);
    for (int64_t v = 0, edge = 0; v < graph->vertex_count; v++) {
        w->entries[places[graph->edge_count + v]] = w->matrix[2 * graph->edge_count + v];
        for (int64_t i = graph->neighbour_start[v]; i < graph->neighbour_start[v + 1]; i++)
            if (graph->neighbours[i] > v)
                w->entries[places[edge++]] = w->matrix[i];
    }
    const dosi_status status = dsi_cholesky_compute(w->cholesky, w->entries, &w->factor);
    if (status == DOSI_ERROR_NUMERIC)
        return DSI_FAIL(status, "the diffusion equation at wavelength %g is not positive definite",
                        w->layout->wavelengths[wavelength]);
    return status;
}

/* Sets `weighed` to M times `next`, and `squares` to the squared norms that M gives. */
static void weigh(const work *w, double squares[BATCH])
{
    const dsi_graph *graph = &w->space.graph;
    const int width = w->width;
    memset(squares, 0, BATCH * sizeof *squares);
    for (int64_t v = 0; v < graph->vertex_count; v++)
        for (int s = 0; s < width; s++) {
            double sum = w->mass[2 * graph->edge_count + v] * w->next[v * width + s];
            for (int64_t i = graph->neighbour_start[v]; i < graph->neighbour_start[v + 1]; i++)
                sum += w->mass[i] * w->next[(int64_t)graph->neighbours[i] * width + s];
            w->weighed[v * width + s] = sum;
            squares[s] += sum * w->next[v * width + s];
        }
}

/* Makes vector number `step`, from the loads or from M times the last, which are in `weighed`. */
static dosi_status advance(work *w, int step)
{
    const int width = w->width;
    const int64_t unknowns = w->space.graph.vertex_count, count = unknowns * width;
    memcpy(w->next, w->weighed, (size_t)count * sizeof *w->next);
    DSI_TRY(dsi_substitute(dsi_analysis_supernodes(w->analysis), w->factor, w->pulse->threads,
                           (dsi_dense){{false, 1}, (char *)w->next, width, (int)unknowns, width}));
    for (int s = 0; step > 0 && s < width; s++) {
        double alpha = 0;
        for (int64_t i = s; i < count; i += width)
            alpha += w->next[i] * w->weighed[i];
        for (int64_t i = s; i < count; i += width)
            w->next[i] -=
                alpha * w->current[i] + (step > 1 ? w->betas[step - 1][s] * w->previous[i] : 0);
        w->alphas[step - 1][s] = alpha;
    }
    weigh(w, w->betas[step]);
    for (int s = 0; s < width; s++) {
        /* A tiny mesh runs out of modes. */
        const double beta = sqrt(fmax(w->betas[step][s], 0));
        const bool spent = !(beta > (step > 0 ? 1e-13 * w->alphas[0][s] : 0));
        w->betas[step][s] = spent ? 0 : beta;
        for (int64_t i = s; i < count; i += width) {
            w->next[i] *= spent ? 0 : 1 / beta;
            w->weighed[i] *= spent ? 0 : 1 / beta;
        }
    }
    double *spare = w->previous;
    w->previous = w->current;
    w->current = w->next;
    w->next = spare;
    return DOSI_OK;
}

static void observe(const work *w, int step)
{
    for (int64_t i = w->first; i < w->end; i++) {
        const dsi_spread *load = &w->loads[dsi_channel_column(w->layout, i, DOSI_DETECTOR)];
        double sum = 0;
        for (int64_t k = 0; k < load->count; k++)
            sum +=
                load->values[k] * w->current[(int64_t)load->unknowns[k] * w->width + w->lanes[i]];
        w->seen[(i - w->first) * MOST_STEPS + step] = sum;
    }
}

/* A mode that starts at 1, at one of the times or frequencies. */
static double mode_at(const dsi_pulse *pulse, double decay, int64_t at)
{
    if (!pulse->frequencies)
        return pulse->times[at] > 0 && decay * pulse->times[at] < 200
                   ? exp(-decay * pulse->times[at])
                   : 0;
    const double omega = 2e-3 * M_PI * pulse->frequencies[at / 2];
    return (at % 2 ? -omega : decay) / (decay * decay + omega * omega);
}

/* Replaces a channel's curve by the sum of `steps` modes, and tells if that hardly changed it. */
static bool sum_modes(const work *w, int64_t channel, int steps)
{
    const int64_t count = w->pulse->count;
    const double *seen = w->seen + (channel - w->first) * MOST_STEPS;
    double *curve = w->curves + channel * count, peak = 0, change = 0, rounding = 0;
    memset(w->values, 0, (size_t)count * sizeof *w->values);
    for (int64_t k = 0; k < steps; k++) {
        if (!(w->rates[k] > 0))
            continue;
        const double *mode = w->modes + k * steps, decay = w->speed / w->rates[k] - SHIFT;
        const double share = w->speed * w->betas[0][w->lanes[channel]] * mode[0] *
                             dsi_dot(mode, seen, steps) / w->rates[k];
        for (int64_t t = 0; t < count; t++)
            w->values[t] += share * mode_at(w->pulse, decay, t);
        rounding = fmax(rounding, 1e-12 * fabs(share));
    }
    for (int64_t t = 0; t < count; t++) {
        peak = fmax(peak, fabs(w->values[t]));
        change = fmax(change, fabs(w->values[t] - curve[t]));
        curve[t] = w->values[t];
    }
    return change <= SETTLED * peak + rounding;
}

static dosi_status evaluate(const work *w, int steps, bool *settled)
{
    *settled = steps > FIRST_CHECK;
    for (int64_t i = w->first; i < w->end; i++) {
        const int s = w->lanes[i];
        if (i == w->first || s != w->lanes[i - 1]) {
            memset(w->modes, 0, (size_t)(steps * steps) * sizeof *w->modes);
            for (int k = 0; k < steps; k++) {
                w->modes[k * steps + k] = w->alphas[k][s];
                if (k > 0)
                    w->modes[k * steps + k - 1] = w->modes[(k - 1) * steps + k] = w->betas[k][s];
            }
            DSI_TRY(dsi_symmetric_eigen(steps, w->modes, w->rates));
        }
        *settled &= sum_modes(w, i, steps);
    }
    return DOSI_OK;
}

/* Takes the channels of the next sources, up to `last`, and puts their loads in `weighed`. */
static void begin_batch(work *w, int64_t last)
{
    int32_t columns[BATCH];
    w->width = 0;
    for (w->end = w->first; w->end < last; w->end++) {
        const int32_t column = dsi_channel_column(w->layout, w->end, DOSI_SOURCE);
        if (w->width == 0 || column != columns[w->width - 1]) {
            if (w->width == BATCH)
                break;
            columns[w->width++] = column;
        }
        w->lanes[w->end] = w->width - 1;
    }
    memset(w->weighed, 0, (size_t)(w->space.graph.vertex_count * w->width) * sizeof *w->weighed);
    for (int s = 0; s < w->width; s++) {
        const dsi_spread *load = &w->loads[columns[s]];
        for (int64_t k = 0; k < load->count; k++)
            w->weighed[(int64_t)load->unknowns[k] * w->width + s] += load->values[k];
    }
}

static dosi_status follow_batch(work *w)
{
    bool settled = false;
    for (int step = 0, check = FIRST_CHECK; !settled && step <= MOST_STEPS; step++) {
        DSI_TRY(advance(w, step));
        if (step < MOST_STEPS)
            observe(w, step);
        if (step == check || step == MOST_STEPS) {
            DSI_TRY(dsi_progress_report(&w->pulse->progress, "time curves",
                                        (double)w->first / (double)w->layout->channel_count));
            DSI_TRY(evaluate(w, step, &settled));
            check += check / 4;
        }
    }
    w->settled = w->settled && settled;
    return DOSI_OK;
}

static dosi_status follow_wavelength(work *w, dsi_pool *pool, int64_t wavelength)
{
    const dsi_load *loads = dsi_loads_at(&w->pulse->fields->loads, wavelength);
    for (int64_t c = 0; c < w->layout->column_count; c++)
        DSI_TRY(dsi_bernstein_load(pool, &w->space, &loads[c], &w->loads[c]));
    DSI_TRY(factorise(w, wavelength));
    const int64_t *range = w->layout->channel_start + wavelength;
    w->seen = DSI_NEW2(pool, double, range[1] - range[0], MOST_STEPS);
    DSI_TRY(dsi_pool_check(pool));
    for (w->first = range[0]; w->first < range[1]; w->first = w->end) {
        begin_batch(w, range[1]);
        DSI_TRY(follow_batch(w));
    }
    return DOSI_OK;
}

static dosi_status prepare(work *w, int order)
{
    dsi_pool *pool = &w->pool;
    const dosi_mesh *mesh = w->pulse->fields->mesh;
    DSI_TRY(dsi_bernstein_create(pool, w->pulse->fields, order, &w->space));
    const dsi_graph *graph = &w->space.graph;
    /* The order of elimination looks only at where the unknowns lie. */
    dosi_mesh points = {
        .dimension = mesh->dimension, .node_count = graph->vertex_count, .nodes = w->space.points};
    memcpy(points.lower, mesh->lower, sizeof points.lower);
    memcpy(points.upper, mesh->upper, sizeof points.upper);
    DSI_TRY(dsi_analysis_create(&points, graph, w->pulse->threads, &w->analysis));
    const dsi_supernodes *shape = dsi_analysis_supernodes(w->analysis);
    DSI_TRY(dsi_budget_fields((double)shape->value_start[shape->count] * sizeof(double)));
    DSI_TRY(dsi_cholesky_create(w->analysis, &w->cholesky));
    w->matrix = DSI_NEW(pool, double, dsi_bernstein_entries(&w->space));
    w->mass = DSI_NEW(pool, double, dsi_bernstein_entries(&w->space));
    w->entries = DSI_NEW(pool, double, graph->edge_count + graph->vertex_count);
    w->loads = DSI_NEW(pool, dsi_spread, w->layout->column_count);
    w->lanes = DSI_NEW(pool, int, w->layout->channel_count);
    double **const blocks[] = {&w->previous, &w->current, &w->next, &w->weighed};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        *blocks[i] = DSI_NEW2(pool, double, graph->vertex_count, BATCH);
    w->modes = DSI_NEW2(pool, double, MOST_STEPS, MOST_STEPS);
    w->rates = DSI_NEW(pool, double, MOST_STEPS);
    w->values = DSI_NEW(pool, double, w->pulse->count);
    return dsi_pool_check(pool);
}

dosi_status dsi_pulse_follow(const dsi_pulse *pulse, int order, double *curves, bool *settled)
{
    work *w = dsi_object_alloc(sizeof *w);
    if (!w)
        return DOSI_ERROR_MEMORY;
    w->pulse = pulse;
    w->layout = &pulse->fields->model->layout;
    w->speed = 1e-3 * DSI_SPEED_OF_LIGHT / pulse->fields->tissue->refractive_index;
    w->curves = curves;
    w->settled = true;
    dosi_status status = prepare(w, order);
    dsi_blas_enter();
    for (int64_t q = 0; status == DOSI_OK && q < w->layout->wavelength_count; q++) {
        dsi_pool scratch = {0};
        status = follow_wavelength(w, &scratch, q);
        dsi_pool_free(&scratch);
    }
    dsi_blas_leave();
    *settled = w->settled;
    dsi_cholesky_free(w->cholesky);
    dsi_analysis_free(w->analysis);
    dsi_pool_free(&w->pool);
    return status;
}
