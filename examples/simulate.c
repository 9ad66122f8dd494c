/* dosi-simulate: the scan that a model would give. */
#include "common/model.h"
#include "common/output.h"
#include "common/scan.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

static const char usage[] =
    "Usage: dosi-simulate --mesh FILE [OPTION...] [--image FILE] --out FILE.csv\n"
    "Computes the fluence at the detector of every linked pair, at every wavelength.\n";

static struct {
    const char *image, *out;
    number_list wavelengths;
    double noise, paper_noise;
    interval times;
    double time_step;
    int32_t seed, threads, order;
} given = {.seed = 1};

static const option options[] = {
    {"image", "FILE", read_input, &given.image,
     "changes from the background, by element: CSV or VTU"},
    {"wavelengths", "A,B", read_list, &given.wavelengths, "in nm, where the background has none"},
    {"noise", "LEVEL", read_nonnegative, &given.noise, "as a share of each amplitude: 0.01 is 1 %"},
    {"paper-noise", "LEVEL", read_nonnegative, &given.paper_noise,
     "as a share of the image's largest effect"},
    {"seed", "N", read_count, &given.seed, "of the noise (1)"},
    {"threads", "N", read_count, &given.threads, "0, the default, for all cores"},
    {"out", "FILE", read_text, &given.out, "CSV, or SNIRF if it ends in .snirf"},
    {0}};

static const option curve_options[] = {
    {"times", "FROM,TO", read_interval, &given.times, "write each channel's curve over these ns"},
    {"time-step", "NS", read_positive, &given.time_step, "between its values (0.025)"},
    {"order", "N", read_ordinal, &given.order, "of the elements, up to 6 (as high as is needed)"},
    {0}};

static dosi_data *solve(dosi_forward *forward)
{
    dosi_data *scan;
    check(dosi_forward_solve(forward));
    check(dosi_forward_get_data(forward, &scan));
    return scan;
}

static void warn_if_coarse(const dosi_data *scan)
{
    const int64_t count = dosi_data_channel_count(scan);
    double *amplitudes = allocate(count, sizeof *amplitudes);
    check(dosi_data_get_column(scan, DOSI_AMPLITUDE, amplitudes, count));
    int64_t wrong = 0;
    for (int64_t i = 0; i < count; i++)
        wrong += amplitudes[i] <= 0;
    if (wrong > 0)
        warn("%" PRId64 " of %" PRId64 " amplitudes are not positive: the mesh is too coarse for "
             "this absorption, or is in pieces",
             wrong, count);
    free(amplitudes);
}

static dosi_forward *create_forward(const model *loaded)
{
    /* With no image the chromophores play no part, so they need not cover the wavelengths. */
    dosi_forward *forward;
    check(dosi_forward_create(loaded->mesh, loaded->probe, loaded->background,
                              given.image ? loaded->spectra : NULL, &forward));
    check(dosi_forward_set_threads(forward, given.threads));
    check(dosi_forward_set_progress(forward, show_progress, NULL));
    return forward;
}

static void write_scan(dosi_forward *forward, const dosi_image *image, const dosi_probe *probe)
{
    dosi_data *reference = given.paper_noise > 0 ? solve(forward) : NULL;
    check(dosi_forward_set_image(forward, image));
    dosi_data *scan = solve(forward);
    warn_if_coarse(scan);
    if (reference)
        check(dosi_data_add_paper_noise(scan, reference, given.paper_noise, (uint64_t)given.seed));
    if (given.noise > 0)
        check(dosi_data_add_relative_noise(scan, given.noise, (uint64_t)given.seed));
    scan_write(scan, probe, given.out);
    say("wrote", "%s: %" PRId64 " channels", given.out, dosi_data_channel_count(scan));
    dosi_data_free(reference);
    dosi_data_free(scan);
}

static void write_curves(dosi_forward *forward, const dosi_image *image, const dosi_probe *probe)
{
    const double step = given.time_step > 0 ? given.time_step : 0.025,
                 steps = floor((given.times.end - given.times.start) / step + 1e-6);
    if (steps < 1 || steps > 1e5 || steps * step > 500)
        fail_usage("--times must span 1 to 100,000 steps of --time-step, and at most 500 ns");
    const int64_t count = (int64_t)steps + 1, channel_count = dosi_forward_channel_count(forward),
                  length = channel_count * count;
    double *times = allocate(count, sizeof *times), *curves = allocate(length, sizeof *curves);
    for (int64_t k = 0; k < count; k++)
        times[k] = round(1e9 * (given.times.start + (double)k * step)) / 1e9;
    dosi_data *channels;
    check(dosi_forward_set_image(forward, image));
    check(dosi_forward_get_curves(forward, given.order, count, times, curves, length));
    check(dosi_forward_get_channels(forward, &channels));
    check(dosi_histograms_write(channels, has_ending(given.out, ".snirf") ? probe : NULL, count,
                                times, curves, length, given.out));
    say("wrote", "%s: %" PRId64 " curves of %" PRId64 " values", given.out, channel_count, count);
    dosi_data_free(channels);
    free(curves);
    free(times);
}

int main(int argc, char **argv)
{
    console_start("dosi-simulate");
    const option_group groups[] = {{"The model", model_options},
                                   {"The scan", options},
                                   {"Time curves instead", curve_options},
                                   {0}};
    options_read(argc, argv, usage, groups);
    if (!given.out)
        fail_usage("--out is needed");
    if (given.paper_noise > 0 && (!given.image || given.noise > 0))
        fail_usage("--paper-noise needs --image, and excludes --noise");
    if (given.times.given ? given.noise + given.paper_noise > 0
                          : given.time_step > 0 || given.order > 0)
        fail_usage("--time-step and --order need --times, which excludes noise");
    scan_check_output(given.out);

    if (given.times.given)
        model_trust_points();
    model loaded = model_load(NULL, given.wavelengths.count, given.wavelengths.values);
    if (given.wavelengths.count > 0 && !loaded.took_wavelengths)
        fail_usage("--wavelengths is not needed: this background has its own");
    dosi_forward *forward = create_forward(&loaded);
    dosi_image *image = NULL;
    if (given.image)
        check(dosi_image_read(given.image, loaded.mesh, &image));
    (given.times.given ? write_curves : write_scan)(forward, image, loaded.probe);
    dosi_image_free(image);
    dosi_forward_free(forward);
    model_free(&loaded);
    return EXIT_SUCCESS;
}
