#include "reconstruct.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    REGIONS_NAMED = 8
};

static struct {
    const char *scan, *mesh, *optodes, *background;
} given;

const option calibration_options[] = {
    {"calibration", "FILE", read_input, &given.scan, "a scan of a uniform phantom, of any shape"},
    {"calibration-mesh", "FILE", read_input, &given.mesh, "its mesh (the body's)"},
    {"calibration-optodes", "FILE", read_input, &given.optodes,
     "the optodes on it, by the same ids (the body's)"},
    {"calibration-background", "FILE", read_input, &given.background,
     "its known mua and musp (fitted to its scan)"},
    {0}};

static dosi_probe *phantom_probe(const model *loaded, const dosi_mesh *mesh, dosi_probe *brought)
{
    dosi_probe *probe = brought;
    if (given.optodes)
        check(dosi_probe_read(given.optodes, model_length_unit() > 0 ? model_length_unit() : 1,
                              &probe));
    if (!probe)
        check(dosi_probe_copy(loaded->probe, &probe));
    check(dosi_probe_set_dimension(probe, dosi_mesh_dimension(mesh)));
    check(dosi_probe_set_width(probe, dosi_probe_width(loaded->probe)));
    check(dosi_probe_set_frequency(probe, dosi_probe_frequency(loaded->probe)));
    return probe;
}

/* The phantom has the body's index and surface. A fit starts from the body's mean values. */
static dosi_background *phantom_background(const model *loaded)
{
    const dosi_background *body = loaded->background;
    const int64_t count = dosi_background_wavelength_count(body);
    double *wavelengths = allocate(count, sizeof *wavelengths), means[2];
    dosi_background *background;
    check(dosi_background_get_wavelengths(body, wavelengths, count));
    check(given.background ? dosi_background_read(given.background, &background)
                           : dosi_background_create(&background));
    for (int64_t q = 0; !given.background && q < count; q++) {
        summary_average(body, loaded->mesh, wavelengths[q], means);
        check(dosi_background_set_uniform(background, wavelengths[q], DOSI_SCATTER_MUSP, means[0],
                                          means[1]));
    }
    check(dosi_background_set_refractive_index(background, dosi_background_refractive_index(body)));
    check(dosi_background_set_alpha(background, dosi_background_alpha(body)));
    free(wavelengths);
    return background;
}

static dosi_bulk *phantom_model(const model *loaded, const dosi_mesh *mesh, const dosi_probe *probe,
                                const dosi_background *background, int32_t threads)
{
    dosi_bulk *bulk;
    check(dosi_bulk_create(mesh ? mesh : loaded->mesh, probe, background, &bulk));
    check(dosi_bulk_set_threads(bulk, threads));
    check(dosi_bulk_set_progress(bulk, show_progress, NULL));
    return bulk;
}

void calibration_apply(dosi_recon *recon, const model *loaded)
{
    if (!given.scan && (given.mesh || given.optodes || given.background))
        fail_usage("a phantom's mesh, optodes and background are for a --calibration scan");
    if (!given.scan)
        return;
    dosi_mesh *mesh = NULL;
    dosi_probe *probe = NULL;
    if (given.mesh)
        check(dosi_model_read(given.mesh, model_length_unit() > 0 ? model_length_unit() : 1, &mesh,
                              given.optodes ? NULL : &probe, NULL, NULL));
    else
        say("phantom", "assumed: the shape of the body");
    probe = phantom_probe(loaded, mesh ? mesh : loaded->mesh, probe);
    dosi_background *background = phantom_background(loaded), *fitted = NULL;
    dosi_data *scan = scans_read_one(given.scan, given.mesh ? given.mesh : model_path()), *factors;
    dosi_bulk *bulk = phantom_model(loaded, mesh, probe, background, dosi_recon_threads(recon));
    if ((!given.background && dosi_bulk_fit(bulk, scan, &fitted) != DOSI_OK) ||
        dosi_bulk_calibrate(bulk, scan, fitted, &factors) != DOSI_OK)
        fail("calibrating by %s: %s", given.scan, dosi_last_error());
    if (fitted)
        summary_background("phantom", fitted, mesh ? mesh : loaded->mesh);
    say("calibration", "channels differ by %.2g %% from a gain for each optode",
        100 * dosi_bulk_misfit(bulk));
    check(dosi_recon_set_calibration(recon, factors));
    dosi_data_free(factors);
    dosi_data_free(scan);
    dosi_bulk_free(bulk);
    dosi_background_free(fitted);
    dosi_background_free(background);
    dosi_probe_free(probe);
    dosi_mesh_free(mesh);
}

/* The mean of a component over the elements with a weight. */
static double mean_of(const dosi_image *image, const char *name, const double *weights,
                      int64_t count)
{
    double *values = allocate(count, sizeof *values), sum = 0, size = 0;
    check(dosi_image_get_values(image, name, values, count));
    for (int64_t e = 0; e < count; e++) {
        sum += weights[e] * values[e];
        size += weights[e];
    }
    free(values);
    return sum / size;
}

static void show_region(dosi_image *const bulk[2], const char *label, const double *weights,
                        int64_t count)
{
    for (int64_t c = 0; c < dosi_image_component_count(bulk[0]); c++) {
        const char *name = dosi_image_name(bulk[0], c), *unit = dosi_image_unit(bulk[0], name);
        say(c == 0 ? "bulk" : "", "%s%s %.3g +- %.2g%s%s", label, name,
            mean_of(bulk[0], name, weights, count), mean_of(bulk[1], name, weights, count),
            unit[0] ? " " : "", unit);
    }
}

void absolute_print(const dosi_recon *recon, const model *loaded)
{
    const int64_t count = dosi_mesh_element_count(loaded->mesh);
    int32_t *regions = allocate(count, sizeof *regions);
    double *sizes = allocate(count, 2 * sizeof *sizes), *weights = sizes + count;
    dosi_image *bulk[2];
    check(dosi_recon_get_bulk(recon, &bulk[0], &bulk[1]));
    check(dosi_mesh_get_regions(loaded->mesh, regions, count));
    check(dosi_mesh_get_sizes(loaded->mesh, sizes, count));
    /* A region's sizes move to the weights, so each is shown once. */
    for (int64_t first = 0, shown = 0; first < count && shown <= REGIONS_NAMED; first++) {
        if (sizes[first] == 0)
            continue;
        char label[32] = "";
        for (int64_t e = 0; e < count; e++) {
            weights[e] = regions[e] == regions[first] ? sizes[e] : 0;
            sizes[e] -= weights[e];
            if (regions[e] != regions[first] && !label[0])
                snprintf(label, sizeof label, "region %d: ", (int)regions[first]);
        }
        if (shown++ < REGIONS_NAMED)
            show_region(bulk, label, weights, count);
        else
            say("", "and further regions");
    }
    dosi_image_free(bulk[0]);
    dosi_image_free(bulk[1]);
    free(sizes);
    free(regions);
}
