#include "core/check.h"
#include "core/dense.h"
#include "image/image.h"

#include <dosi/score.h>

#include <inttypes.h>
#include <math.h>

/* Half the maximum; 0 if no value is positive, so that nothing is above it. */
static double half_maximum(const dosi_image *image, const dsi_component *component)
{
    double largest = 0;
    for (int64_t e = 0; e < image->mesh->element_count; e++)
        largest = fmax(largest, component->values[e]);
    return largest / 2;
}

static dosi_status find_pair(const dosi_image *image, const dosi_image *truth, const char *name,
                             dsi_component **found, dsi_component **wanted)
{
    DSI_TRY(dsi_image_component(image, name, found));
    if (dsi_image_component(truth, name, wanted) != DOSI_OK)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "truth: %s", dosi_last_error());
    if (image->mesh->element_count != truth->mesh->element_count)
        return DSI_FAIL(DOSI_ERROR_SIZE,
                        "the image has %" PRId64 " elements, but the truth has %" PRId64,
                        image->mesh->element_count, truth->mesh->element_count);
    return DOSI_OK;
}

dosi_status dosi_score_dice(const dosi_image *image, const dosi_image *truth, const char *name,
                            double *dice)
{
    DSI_NEED(dice);
    dsi_component *found, *wanted;
    DSI_TRY(find_pair(image, truth, name, &found, &wanted));
    const double found_level = half_maximum(image, found);
    const double wanted_level = half_maximum(truth, wanted);
    double overlap = 0, total = 0;
    for (int64_t e = 0; e < truth->mesh->element_count; e++) {
        const int regions = (found->values[e] > found_level) + (wanted->values[e] > wanted_level);
        overlap += regions == 2 ? truth->mesh->sizes[e] : 0;
        total += regions * truth->mesh->sizes[e];
    }
    *dice = total > 0 ? 2 * overlap / total : 1;
    return DOSI_OK;
}

dosi_status dosi_score_centroid(const dosi_image *image, const char *name, double *centroid,
                                int64_t length)
{
    dsi_component *component;
    DSI_TRY(dsi_image_component(image, name, &component));
    const dosi_mesh *mesh = image->mesh;
    DSI_TRY(dsi_check_length("centroid", centroid, length, mesh->dimension));
    const double level = half_maximum(image, component);
    double moment[3] = {0}, mass = 0;
    for (int64_t e = 0; e < mesh->element_count; e++) {
        if (component->values[e] <= level)
            continue;
        const double weight = component->values[e] * mesh->sizes[e];
        double centre[3];
        dsi_mesh_centre(mesh, e, centre);
        dsi_axpy(weight, centre, moment, 3);
        mass += weight;
    }
    for (int axis = 0; axis < mesh->dimension; axis++)
        centroid[axis] = mass > 0 ? moment[axis] / mass : NAN;
    return DOSI_OK;
}

static double integrate(const dosi_image *image, const dsi_component *component)
{
    return dsi_dot(component->values, image->mesh->sizes, image->mesh->element_count);
}

dosi_status dosi_score_integral(const dosi_image *image, const char *name, double *integral)
{
    DSI_NEED(integral);
    dsi_component *component;
    DSI_TRY(dsi_image_component(image, name, &component));
    *integral = integrate(image, component);
    return DOSI_OK;
}

dosi_status dosi_score_amount(const dosi_image *image, const dosi_image *truth, const char *name,
                              double *amount)
{
    DSI_NEED(amount);
    DSI_NEED(truth);
    double found, wanted;
    DSI_TRY(dosi_score_integral(image, name, &found));
    DSI_TRY(dosi_score_integral(truth, name, &wanted));
    *amount = wanted != 0 ? found / wanted : NAN;
    return DOSI_OK;
}
