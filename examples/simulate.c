/* dosi-simulate: the scan that a model would give. */
#include "common/model.h"
#include "common/scan.h"

#include <inttypes.h>
#include <stdlib.h>

static const char usage[] =
    "Usage: dosi-simulate --mesh FILE [OPTION...] [--image FILE] --out FILE.csv\n"
    "Computes the fluence at the detector of every linked pair, at every wavelength.\n";

static struct {
    const char *image, *out;
    number_list wavelengths;
    double noise, paper_noise;
    int32_t seed, threads;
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

static dosi_data *simulate(const model *loaded)
{
    /* With no image the chromophores play no part, so they need not cover the wavelengths. */
    dosi_forward *forward;
    check(dosi_forward_create(loaded->mesh, loaded->probe, loaded->background,
                              given.image ? loaded->spectra : NULL, &forward));
    check(dosi_forward_set_threads(forward, given.threads));
    check(dosi_forward_set_progress(forward, show_progress, NULL));
    dosi_image *image = NULL;
    if (given.image)
        check(dosi_image_read(given.image, loaded->mesh, &image));
    dosi_data *reference = given.paper_noise > 0 ? solve(forward) : NULL;
    check(dosi_forward_set_image(forward, image));
    dosi_data *scan = solve(forward);
    warn_if_coarse(scan);
    if (reference)
        check(dosi_data_add_paper_noise(scan, reference, given.paper_noise, (uint64_t)given.seed));
    if (given.noise > 0)
        check(dosi_data_add_relative_noise(scan, given.noise, (uint64_t)given.seed));
    dosi_data_free(reference);
    dosi_image_free(image);
    dosi_forward_free(forward);
    return scan;
}

int main(int argc, char **argv)
{
    console_start("dosi-simulate");
    const option_group groups[] = {{"The model", model_options}, {"The scan", options}, {0}};
    options_read(argc, argv, usage, groups);
    if (!given.out)
        fail_usage("--out is needed");
    if (given.paper_noise > 0 && (!given.image || given.noise > 0))
        fail_usage("--paper-noise needs --image, and excludes --noise");
    scan_check_output(given.out);

    model loaded = model_load(NULL, given.wavelengths.count, given.wavelengths.values);
    if (given.wavelengths.count > 0 && !loaded.took_wavelengths)
        fail_usage("--wavelengths is not needed: this background has its own");
    dosi_data *scan = simulate(&loaded);
    scan_write(scan, loaded.probe, given.out);
    say("wrote", "%s: %" PRId64 " channels", given.out, dosi_data_channel_count(scan));
    dosi_data_free(scan);
    model_free(&loaded);
    return EXIT_SUCCESS;
}
