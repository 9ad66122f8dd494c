/* A raw recording of blocks of a task, with what an instrument and a scalp add to it. */
#include "phantom.h"

#include <math.h>
#include <stdlib.h>

enum {
    BLOCK_COUNT = 10,
    FRAME_COUNT = 2100,
    DARK_DETECTOR = 1,    /* hair is in its way */
    SATURATED_SOURCE = 18 /* it is too bright for its nearest detectors */
};

/* In s and Hz. */
static const double frame_rate = 5, first_onset = 20, block_period = 40, block_length = 15;
static const double pulse_rate = 1.13, mayer_rate = 0.093;

/* The scalp's HbO in uM: with the task, with the pulse, and in Mayer waves. */
static const double scalp_task = 0.4, scalp_pulse = 0.2, scalp_mayer = 0.15;

/* In the instrument's counts: at 30 mm, at the top of its range, and the noise in the dark. Gains
 * are set for each channel, and make up most of the fall with distance. */
static const double usual_counts = 1e5, top_counts = 2e6, dark_counts = 30;
static const double relative_noise = 0.002, drift = 0.02, dark_loss = 1e-4;

static const double wavelengths[] = {760, 850};
static const int32_t tissues[] = {0, 1, 2, 3, 4, 5};

static double *solve(dosi_forward *forward, const dosi_image *image)
{
    dosi_data *data;
    const int64_t count = dosi_forward_channel_count(forward);
    double *amplitudes = allocate(count, sizeof *amplitudes);
    check(dosi_forward_set_image(forward, image));
    check(dosi_forward_solve(forward));
    check(dosi_forward_get_data(forward, &data));
    check(dosi_data_get_column(data, DOSI_AMPLITUDE, amplitudes, count));
    dosi_data_free(data);
    return amplitudes;
}

/* About 1 uM of HbO and a tenth of that of HbR, more towards the front. */
static dosi_image *flush_scalp(const dosi_mesh *mesh)
{
    const int64_t count = dosi_mesh_element_count(mesh);
    int32_t *regions = allocate(count, sizeof *regions);
    double *centres = allocate(count, 4 * sizeof *centres), *values = centres + 3 * count;
    check(dosi_mesh_get_regions(mesh, regions, count));
    check(dosi_mesh_get_centres(mesh, centres, 3 * count));
    dosi_image *image;
    check(dosi_image_create(mesh, &image));
    for (int part = 0; part < 2; part++) {
        for (int64_t e = 0; e < count; e++)
            values[e] = (regions[e] == DOSI_TISSUE_SCALP) * (part ? 0.1 : 1) *
                        (1 + centres[3 * e + 1] / 200);
        check(dosi_image_set_values(image, part ? "HbR" : "HbO", values, count));
    }
    free(centres);
    free(regions);
    return image;
}

/* The blocks, smoothed by a gamma distribution of the fifth order whose mean is `delay`. */
static double response(double time, double delay)
{
    double sum = 0;
    for (int edge = 0; edge < 2 * BLOCK_COUNT; edge++) {
        const int block = edge / 2;
        const double x =
            5 / delay *
            fmax(time - first_onset - block * block_period - edge % 2 * block_length, 0);
        sum +=
            (edge % 2 ? -1 : 1) * (1 - exp(-x) * (1 + x * (1 + x / 2 * (1 + x / 3 * (1 + x / 4)))));
    }
    return sum;
}

typedef struct {
    int64_t count;
    dosi_data *channels;
    double *at_rest, *active, *flushed; /* the amplitudes of the model */
} light;

static light find_light(const dosi_mesh *mesh, const dosi_probe *placed,
                        const dosi_image *activation)
{
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_forward *forward;
    check(dosi_background_create_head(COUNT(tissues), tissues, COUNT(wavelengths), wavelengths,
                                      &background));
    check(dosi_spectra_create(&spectra));
    check(dosi_spectra_add_builtin(spectra, "HbO"));
    check(dosi_spectra_add_builtin(spectra, "HbR"));
    check(dosi_forward_create(mesh, placed, background, spectra, &forward));
    dosi_image *scalp = flush_scalp(mesh);
    light found = {.count = dosi_forward_channel_count(forward), .at_rest = solve(forward, NULL)};
    check(dosi_forward_get_data(forward, &found.channels));
    found.active = solve(forward, activation);
    found.flushed = solve(forward, scalp);
    dosi_image_free(scalp);
    dosi_forward_free(forward);
    dosi_spectra_free(spectra);
    dosi_background_free(background);
    return found;
}

/* The level of each channel, in counts. */
static double *find_levels(const light *model, uint64_t *random)
{
    const double at_30_mm = 2e-6;
    int32_t *sources = allocate(model->count, 2 * sizeof *sources),
            *detectors = sources + model->count;
    double *levels = allocate(model->count, sizeof *levels);
    check(dosi_data_get_channels(model->channels, sources, detectors, NULL, model->count));
    for (int64_t c = 0; c < model->count; c++) {
        levels[c] = usual_counts * pow(model->at_rest[c] / at_30_mm, 0.25) *
                    exp(0.15 * random_normal(random));
        if (detectors[c] == DARK_DETECTOR)
            levels[c] *= dark_loss;
        if (sources[c] == SATURATED_SOURCE)
            levels[c] *= 10;
    }
    free(sources);
    return levels;
}

/* Fills `counts` [FRAME_COUNT][channels]. */
static void sample(const light *model, const double *times, double *counts, uint64_t *random)
{
    double *levels = find_levels(model, random), *slopes = allocate(model->count, sizeof *slopes);
    for (int64_t c = 0; c < model->count; c++)
        slopes[c] = drift * random_normal(random) / times[FRAME_COUNT - 1];
    for (int frame = 0; frame < FRAME_COUNT; frame++) {
        const double time = times[frame], brain = response(time, 5);
        const double scalp = scalp_task * response(time, 8) +
                             scalp_pulse * sin(TWO_PI * pulse_rate * time) +
                             scalp_mayer * sin(TWO_PI * mayer_rate * time);
        for (int64_t c = 0; c < model->count; c++) {
            const double change = brain * log(model->active[c] / model->at_rest[c]) +
                                  scalp * log(model->flushed[c] / model->at_rest[c]) +
                                  slopes[c] * time + relative_noise * random_normal(random);
            *counts++ = fmin(levels[c] * exp(change) + dark_counts * fabs(random_normal(random)),
                             top_counts);
        }
    }
    free(slopes);
    free(levels);
}

dosi_recording *session_record(const dosi_mesh *mesh, const dosi_probe *placed,
                               const dosi_image *activation, const dosi_probe *probe,
                               uint64_t *random)
{
    light model = find_light(mesh, placed, activation);
    double times[FRAME_COUNT], *counts = allocate(FRAME_COUNT * model.count, sizeof *counts);
    for (int frame = 0; frame < FRAME_COUNT; frame++)
        times[frame] = frame / frame_rate;
    sample(&model, times, counts, random);
    dosi_recording *recording;
    check(dosi_recording_create(probe, model.channels, FRAME_COUNT, times, counts, NULL,
                                FRAME_COUNT * model.count, &recording));
    for (int block = 0; block < BLOCK_COUNT; block++)
        check(dosi_recording_add_stimulus(
            recording, "tapping", 1,
            (const double[]){first_onset + block * block_period, block_length, 1}));
    free(counts);
    free(model.flushed);
    free(model.active);
    free(model.at_rest);
    dosi_data_free(model.channels);
    return recording;
}
