#include "reconstruct.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    OUTLIERS_NAMED = 8,
    FEATURES_NAMED = 6
};

static void name_outliers(const dosi_recon *recon, const dosi_data *data)
{
    const int64_t count = dosi_data_channel_count(data);
    int32_t *states = allocate(count, sizeof *states);
    int32_t *sources = allocate(count, sizeof *sources);
    int32_t *detectors = allocate(count, sizeof *detectors);
    double *wavelengths = allocate(count, sizeof *wavelengths);
    check(dosi_recon_get_channel_states(recon, states, count));
    check(dosi_data_get_channels(data, sources, detectors, wavelengths, count));
    int64_t found = 0;
    for (int64_t i = 0; i < count; i++)
        if (states[i] == DOSI_CHANNEL_OUTLIER && found++ < OUTLIERS_NAMED)
            say(found == 1 ? "outliers" : "", "source %d, detector %d, wavelength %g",
                (int)sources[i], (int)detectors[i], wavelengths[i]);
    if (found > OUTLIERS_NAMED)
        say("", "and %" PRId64 " more", found - OUTLIERS_NAMED);
    free(wavelengths);
    free(detectors);
    free(sources);
    free(states);
}

void summary_average(const dosi_background *background, const dosi_mesh *mesh, double wavelength,
                     double means[2])
{
    const int64_t count = dosi_mesh_element_count(mesh);
    double *sizes = allocate(count, 3 * sizeof *sizes), *mua = sizes + count, *musp = mua + count;
    check(dosi_mesh_get_sizes(mesh, sizes, count));
    check(dosi_background_evaluate(background, mesh, wavelength, DOSI_SCATTER_MUSP, mua, musp,
                                   count));
    double sums[3] = {0};
    for (int64_t e = 0; e < count; e++) {
        sums[0] += sizes[e] * mua[e];
        sums[1] += sizes[e] * musp[e];
        sums[2] += sizes[e];
    }
    means[0] = sums[0] / sums[2];
    means[1] = sums[1] / sums[2];
    free(sizes);
}

void summary_background(const char *label, const dosi_background *fitted, const dosi_mesh *mesh)
{
    const int64_t count = dosi_background_wavelength_count(fitted);
    double *wavelengths = allocate(count, sizeof *wavelengths);
    check(dosi_background_get_wavelengths(fitted, wavelengths, count));
    for (int64_t i = 0; i < count; i++) {
        double means[2];
        summary_average(fitted, mesh, wavelengths[i], means);
        say(i == 0 ? label : "", "fitted at %g nm: mua %.4g/mm, musp %.4g/mm", wavelengths[i],
            means[0], means[1]);
    }
    free(wavelengths);
}

static void show_fitted_background(const dosi_recon *recon, const model *loaded)
{
    dosi_background *used;
    check(dosi_recon_get_background(recon, &used));
    summary_background("background", used, loaded->mesh);
    dosi_background_free(used);
}

/* Over both kinds of optode, at the first wavelength that was used. */
static void show_coupling(const dosi_recon *recon)
{
    dosi_probe *probe;
    check(dosi_recon_get_probe(recon, &probe));
    const int64_t links = dosi_probe_link_count(probe);
    double *wavelengths = allocate(links, sizeof *wavelengths), lowest = INFINITY, highest = 0;
    check(dosi_probe_get_links(probe, NULL, NULL, wavelengths, links));
    for (int32_t kind = DOSI_SOURCE; kind <= DOSI_DETECTOR; kind++) {
        const int64_t count = dosi_probe_optode_count(probe, kind);
        double *gains = allocate(count, sizeof *gains);
        check(dosi_recon_get_coupling(recon, kind, wavelengths[0], gains, NULL, count));
        for (int64_t i = 0; i < count; i++) {
            lowest = fmin(lowest, gains[i]);
            highest = fmax(highest, gains[i]);
        }
        free(gains);
    }
    if (highest - lowest > 1e-3 || fabs(highest - 1) > 1e-3)
        say("coupling", "estimated: gains from %.3g to %.3g at %g nm", lowest, highest,
            wavelengths[0]);
    free(wavelengths);
    dosi_probe_free(probe);
}

static void show_outline(const dosi_mesh *assumed, const dosi_image *image)
{
    dosi_mesh *fitted;
    check(dosi_image_get_mesh(image, &fitted));
    const int32_t dimension = dosi_mesh_dimension(assumed);
    const int64_t length = dosi_mesh_node_count(assumed) * dimension;
    double *from = allocate(length, 2 * sizeof *from), *to = from + length, farthest = 0;
    check(dosi_mesh_get_nodes(assumed, from, length));
    check(dosi_mesh_get_nodes(fitted, to, length));
    for (int64_t i = 0; i < length; i += dimension) {
        double distance = 0;
        for (int32_t k = 0; k < dimension; k++)
            distance = hypot(distance, to[i + k] - from[i + k]);
        farthest = fmax(farthest, distance);
    }
    say("outline", "fitted: nodes moved by up to %.3g mm", farthest);
    free(from);
    dosi_mesh_free(fitted);
}

static void show_component(const dosi_recon *recon, const dosi_image *image, const char *name)
{
    const component_extremes found = component_measure(image, name, 0);
    const char *unit = dosi_image_unit(image, name);
    const double weight = dosi_recon_weight_used(recon, name);
    const double rounding = 1e-9 * (found.highest - found.lowest);
    if (found.lowest == 0 && found.highest == 0)
        say(name, "no change found; weight %.3g", weight);
    else
        say(name, "%.3g to %.3g%s%s; weight %.3g", fabs(found.lowest) > rounding ? found.lowest : 0,
            fabs(found.highest) > rounding ? found.highest : 0, unit[0] ? " " : "", unit, weight);
}

static void show_feature(const dosi_recon *recon, const dosi_image *image, int32_t dimension,
                         int64_t feature)
{
    const int64_t count = dosi_image_component_count(image);
    double place[3], doubt[3] = {0}, radius[2], *amounts = allocate(count, 2 * sizeof *amounts);
    char depth[32] = "";
    check(dosi_recon_get_feature(recon, feature, DOSI_FEATURE_PLACE, place, doubt, dimension));
    check(dosi_recon_get_feature(recon, feature, DOSI_FEATURE_RADIUS, radius, radius + 1, 1));
    check(dosi_recon_get_feature(recon, feature, DOSI_FEATURE_AMOUNTS, amounts, amounts + count,
                                 count));
    if (dimension == 3)
        snprintf(depth, sizeof depth, ", %.3g", place[2]);
    say("feature", "at (%.3g, %.3g%s) +- %.2g mm, radius %.2g +- %.1g mm", place[0], place[1],
        depth, hypot(hypot(doubt[0], doubt[1]), doubt[2]), radius[0], radius[1]);
    for (int64_t c = 0; c < count; c++) {
        const char *name = dosi_image_name(image, c), *unit = dosi_image_unit(image, name);
        if (amounts[c] != 0)
            say("", "%s %.3g +- %.2g %s%smm^%d", name, amounts[c], amounts[count + c], unit,
                unit[0] ? " " : "", (int)dimension);
    }
    free(amounts);
}

static void show_features(const dosi_recon *recon, const model *loaded, const dosi_image *image)
{
    const int64_t count = dosi_recon_feature_count(recon);
    if (!dosi_recon_found_change(recon))
        say("test", "no change%s stands out from the noise",
            loaded->scalp.count > 0 ? " beneath the scalp" : "");
    for (int64_t feature = 0; feature < count && feature < FEATURES_NAMED; feature++)
        show_feature(recon, image, dosi_mesh_dimension(loaded->mesh), feature);
    if (count > FEATURES_NAMED)
        say("", "and %" PRId64 " weaker features", count - FEATURES_NAMED);
}

void summary_print(const dosi_recon *recon, const model *loaded, const dosi_data *data,
                   const dosi_image *image)
{
    say("channels", "%" PRId64 " used, %" PRId64 " left out, %" PRId64 " down-weighted as outliers",
        dosi_recon_count_channels(recon, DOSI_CHANNEL_USED),
        dosi_recon_count_channels(recon, DOSI_CHANNEL_LEFT_OUT),
        dosi_recon_count_channels(recon, DOSI_CHANNEL_OUTLIER));
    name_outliers(recon, data);
    if (dosi_recon_background_fitted(recon))
        show_fitted_background(recon, loaded);
    if (dosi_recon_absolute(recon))
        absolute_print(recon, loaded);
    show_coupling(recon);
    if (dosi_recon_boundary(recon) == DOSI_BOUNDARY_FIT)
        show_outline(loaded->mesh, image);
    say("noise", "%.3g %% of the amplitude", 100 * dosi_recon_noise(recon));
    for (int64_t c = 0; c < dosi_image_component_count(image); c++)
        show_component(recon, image, dosi_image_name(image, c));
    show_features(recon, loaded, image);
    say("iterations", "%" PRId64 ", %s", dosi_recon_iterations(recon),
        dosi_recon_stop_reason(recon) == DOSI_STOP_CONVERGED ? "converged"
                                                             : "stopped at the limit");
    if (dosi_recon_relinearize(recon) > 0 || dosi_recon_steps(recon) > 0)
        say("steps", "%d after the first", (int)dosi_recon_steps(recon));
    say("misfit", "%.3g times the noise", dosi_recon_misfit(recon));
}
