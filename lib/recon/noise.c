/* The noise of a scan that gives no sigma, or one that cannot be believed; and the mesh's errors.
 */
#include "recon/run.h"

#include "core/dense.h"
#include "recon/coupling.h"

#include <math.h>
#include <stdlib.h>

enum {
    FEWEST_SAMPLES = 40, /* for one deviation */
    PEERS = 11,
    MAX_BANDS = 5
};

/* As shares of the root mean square change. */
static const double GUESSED_NOISE = 0.05, LEAST_NOISE = 1e-3;

/* A channel's relative error if its optodes are one edge apart. It falls with the square of that.
 */
static const double MESH_ERROR = 0.5;

/* A pair's relative error, per unit of strain, if light decays by a factor of e along one edge. It
 * falls with the square of the edge. */
static const double DECAY_ERROR = 2;

double dsi_run_typical_change(const dsi_run *run)
{
    double sum = 0;
    for (int64_t row = 0; row < run->channels.rows; row++) {
        const double change = run->observed[row] / dsi_run_row_unit(run, row);
        sum += change * change;
    }
    return sum > 0 ? sqrt(sum / (double)run->channels.rows) : 1e-9;
}

/* The optode of the other kind that shares this one's place, or -1. */
static int32_t find_twin(const dosi_probe *probe, int kind, int64_t optode)
{
    const dsi_optode *own = &probe->optodes[kind][optode];
    double nearest = INFINITY, second = INFINITY;
    int32_t twin = -1;
    for (int32_t i = 0; i < probe->counts[1 - kind]; i++) {
        const double distance = dsi_optode_distance(own, &probe->optodes[1 - kind][i]);
        second = fmin(second, fmax(distance, nearest));
        twin = distance < nearest ? i : twin;
        nearest = fmin(nearest, distance);
    }
    return nearest < 0.2 * second && isfinite(second) ? twin : -1;
}

/* Light goes both ways alike, so the two directions of a pair differ by noise alone. Gives the
 * robust deviation of one part, or 0 if there are too few pairs. */
static double reciprocal_noise(const dsi_run *run, int32_t *const twins[2], int part,
                               double *samples)
{
    const dsi_channels *channels = &run->channels;
    int64_t count = 0;
    for (int64_t i = 0; i < channels->count; i++) {
        const dsi_reading *channel = &channels->items[i];
        const int64_t back = dsi_channels_index(
            channels, channel->wavelength, twins[DOSI_DETECTOR][channel->optodes[DOSI_DETECTOR]],
            twins[DOSI_SOURCE][channel->optodes[DOSI_SOURCE]]);
        const int64_t row = i * channels->parts + part;
        if (back > i)
            samples[count++] = (run->observed[row] - run->observed[back * channels->parts + part]) /
                               (sqrt(2) * dsi_run_row_unit(run, row));
    }
    return count >= FEWEST_SAMPLES ? dsi_robust_deviation(samples, count) : 0;
}

dosi_status dsi_run_guess_noise(dsi_run *run)
{
    const dsi_channels *channels = &run->channels;
    const dosi_probe *probe = channels->probe;
    dsi_pool pool = {0};
    int32_t *const twins[] = {DSI_NEW(&pool, int32_t, probe->counts[0]),
                              DSI_NEW(&pool, int32_t, probe->counts[1])};
    const dosi_status status = dsi_pool_check(&pool);
    for (int kind = 0; status == DOSI_OK && kind < 2; kind++)
        for (int64_t i = 0; i < probe->counts[kind]; i++)
            twins[kind][i] = find_twin(probe, kind, i);
    const double change = dsi_run_typical_change(run);
    for (int part = 0; status == DOSI_OK && part < channels->parts; part++) {
        const double measured = reciprocal_noise(run, twins, part, run->residual);
        const double noise = measured > LEAST_NOISE * change ? measured : GUESSED_NOISE * change;
        for (int64_t row = part; row < channels->rows; row += channels->parts)
            run->noise[row] = noise * dsi_run_row_unit(run, row);
    }
    dsi_pool_free(&pool);
    return status;
}

/* The edges that matter are those at the optodes, where a mesh is often finer. */
static double edge_length(const dsi_run *run)
{
    const dosi_mesh *mesh = run->recon->mesh;
    const dsi_channels *channels = &run->channels;
    double spacing = 0;
    for (int64_t i = 0; i < channels->probe->counts[DOSI_SOURCE]; i++) {
        dsi_surface_point nearest;
        dsi_mesh_nearest_surface(mesh, channels->probe->optodes[DOSI_SOURCE][i].position, &nearest);
        const double size = dsi_mesh_facet_size(mesh, nearest.facet, NULL);
        spacing += (mesh->dimension == 2 ? size : sqrt(2 * size)) /
                   (double)channels->probe->counts[DOSI_SOURCE];
    }
    return spacing;
}

void dsi_run_allow_for_mesh(dsi_run *run, double share)
{
    const dsi_channels *channels = &run->channels;
    const double spacing = edge_length(run);
    for (int64_t row = 0; row < channels->rows; row++) {
        const double distance = dsi_channels_separation(channels, row / channels->parts) +
                                fmax(channels->probe->width, spacing);
        const double error = share * MESH_ERROR * pow(spacing / distance, 2);
        run->mesh_error[row] = hypot(run->mesh_error[row], error * dsi_run_row_unit(run, row));
    }
}

/* The mean of mua / D, over the elements and wavelengths. */
static dosi_status square_decay(dsi_pool *pool, const dsi_run *run, double *mean)
{
    const dosi_mesh *mesh = run->recon->mesh;
    const int64_t count = mesh->element_count, wavelengths = run->channels.wavelength_count;
    double *mua = DSI_NEW(pool, double, count), *diffusion = DSI_NEW(pool, double, count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t q = 0; q < wavelengths; q++) {
        DSI_TRY(dosi_background_evaluate(run->background, mesh, run->channels.wavelengths[q],
                                         DOSI_SCATTER_DIFFUSION, mua, diffusion, count));
        for (int64_t e = 0; e < count; e++)
            *mean += mua[e] / diffusion[e] / (double)(count * wavelengths);
    }
    return DOSI_OK;
}

dosi_status dsi_run_allow_for_strain(dsi_run *run, double strain)
{
    dsi_run_allow_for_mesh(run, strain);
    dsi_pool pool = {0};
    double decay = 0;
    const dosi_status status = square_decay(&pool, run, &decay);
    dsi_pool_free(&pool);
    DSI_TRY(status);
    const double error = DECAY_ERROR * strain * decay * pow(edge_length(run), 2);
    double quietest = INFINITY;
    for (int64_t row = 0; row < run->channels.rows; row++)
        quietest = fmin(quietest, run->noise[row] / dsi_run_row_unit(run, row));
    if (error > 0.3 * quietest && dsi_run_allows_pair_gains(run)) {
        double *spread = run->gains[DSI_PAIR_GAINS].spread;
        spread[0] = spread[1] = run->expected_pair_error = error;
    }
    return DOSI_OK;
}

typedef struct {
    double level; /* the log of the reference's amplitude */
    double error; /* the residual or the noise, as a fraction */
    int64_t channel;
} sample;

static int compare_levels(const void *left, const void *right)
{
    const sample *a = left, *b = right;
    return a->level != b->level ? (a->level > b->level) - (a->level < b->level)
                                : (a->error > b->error) - (a->error < b->error);
}

static void limit_by_peers(dsi_run *run, sample *samples, int64_t count)
{
    const int parts = run->channels.parts;
    qsort(samples, (size_t)count, sizeof *samples, compare_levels);
    for (int64_t i = 0; count >= PEERS && i < count; i++) {
        const int64_t centred = i - PEERS / 2;
        const int64_t first = (int64_t)dsi_clamp((double)centred, 0, (double)(count - PEERS));
        double peers[PEERS];
        for (int j = 0; j < PEERS; j++)
            peers[j] = samples[first + j].error;
        const double least = 0.5 * dsi_median(peers, PEERS);
        for (int64_t row = samples[i].channel * parts; row < (samples[i].channel + 1) * parts;
             row++)
            run->noise[row] = fmax(run->noise[row], least * dsi_run_row_unit(run, row));
    }
}

dosi_status dsi_run_limit_noise(dsi_run *run)
{
    const dsi_channels *channels = &run->channels;
    dsi_pool pool = {0};
    sample *samples = DSI_NEW(&pool, sample, channels->count);
    DSI_TRY(dsi_pool_check(&pool));
    for (int64_t i = 0; i < channels->count; i++)
        samples[i] = (sample){
            log(cabs(run->reference[i])),
            run->noise[i * channels->parts] / dsi_run_row_unit(run, i * channels->parts), i};
    for (int64_t first = 0, end = 0; first < channels->count; first = end) {
        end = dsi_channels_wavelength_end(channels, first);
        limit_by_peers(run, samples + first, end - first);
    }
    dsi_pool_free(&pool);
    return DOSI_OK;
}

/* The log of the noise at a few levels of light. Faint channels are noisier, but how much so
 * depends on the instrument. */
typedef struct {
    int count;
    double levels[MAX_BANDS], logs[MAX_BANDS];
} curve;

static curve fit_curve(sample *samples, int64_t count, double correction, double least,
                       double *work)
{
    qsort(samples, (size_t)count, sizeof *samples, compare_levels);
    curve c = {.count = (int)dsi_clamp(floor((double)count / (3 * FEWEST_SAMPLES)), 1, MAX_BANDS)};
    for (int band = 0; band < c.count; band++) {
        const int64_t first = count * band / c.count, size = count * (band + 1) / c.count - first;
        for (int64_t i = 0; i < size; i++)
            work[i] = samples[first + i].error;
        c.levels[band] = samples[first + size / 2].level;
        c.logs[band] = log(fmax(correction * dsi_robust_deviation(work, size), least));
    }
    return c;
}

static double curve_at(const curve *c, double level)
{
    int band = 0;
    while (band + 1 < c->count && level > c->levels[band + 1])
        band++;
    if (band + 1 == c->count || level <= c->levels[band])
        return exp(c->logs[band]);
    const double t = (level - c->levels[band]) / (c->levels[band + 1] - c->levels[band]);
    return exp((1 - t) * c->logs[band] + t * c->logs[band + 1]);
}

static bool estimate_part(dsi_run *run, int part, sample *samples, double *work)
{
    const dsi_channels *channels = &run->channels;
    int64_t count = 0;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t row = i * channels->parts + part;
        if (run->weights[row] > 0 && !run->wild[i])
            samples[count++] =
                (sample){log(cabs(run->reference[i])),
                         run->residual[row] / (run->weights[row] * dsi_run_row_unit(run, row)), i};
    }
    /* What was fitted is missing from the residual. */
    const double fitted =
        (double)(dsi_filter_size(run->filter) + 6 * run->gist->blobs.count) / channels->parts;
    if ((double)count - fitted < FEWEST_SAMPLES)
        return false;
    const curve c = fit_curve(samples, count, sqrt((double)count / ((double)count - fitted)),
                              LEAST_NOISE * dsi_run_typical_change(run), work);
    bool changed = false;
    for (int64_t i = 0; i < channels->count; i++) {
        const int64_t row = i * channels->parts + part;
        const double noise =
            curve_at(&c, log(cabs(run->reference[i]))) * dsi_run_row_unit(run, row);
        changed = changed || fabs(log(noise / run->noise[row])) > log(1.5);
        run->noise[row] = noise;
    }
    return changed;
}

dosi_status dsi_run_estimate_noise(dsi_run *run, bool *changed)
{
    dsi_pool pool = {0};
    sample *samples = DSI_NEW(&pool, sample, run->channels.count);
    double *work = DSI_NEW(&pool, double, run->channels.count);
    const dosi_status status = dsi_pool_check(&pool);
    for (int part = 0; status == DOSI_OK && part < run->channels.parts; part++)
        if (estimate_part(run, part, samples, work))
            *changed = true;
    dsi_pool_free(&pool);
    return status;
}
