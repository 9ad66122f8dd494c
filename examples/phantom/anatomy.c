/* An ellipsoid of the size of an adult's head, in layers, with sulci that wind at random. */
#include "phantom.h"

#include <math.h>
#include <stdlib.h>

enum {
    WAVE_COUNT = 12
};

static const double semi_axes[3] = {76, 96, 88}, voxel = 1.5, neck = -48, skull_base = -28;

/* Under the skin. The brain's surface dips to the last in a sulcus. */
static const double skull_depth = 6, csf_depth = 12, brain_depth = 14, sulcus_depth = 27;
static const double cortex = 3.5, sulcus_half_width = 1.2, fold_length = 44;

double random_uniform(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return ((double)(*state >> 11) + 0.5) / 0x1p53;
}

double random_normal(uint64_t *state)
{
    const double radius = sqrt(-2 * log(random_uniform(state)));
    return radius * cos(TWO_PI * random_uniform(state));
}

static double length_of(const double vector[3])
{
    return sqrt(vector[0] * vector[0] + vector[1] * vector[1] + vector[2] * vector[2]);
}

/* 1 on the skin, and 0 at the centre. */
static double share_of_radius(const double point[3])
{
    return length_of((const double[]){point[0] / semi_axes[0], point[1] / semi_axes[1],
                                      point[2] / semi_axes[2]});
}

void anatomy_point(const double direction[3], double depth, double point[3])
{
    const double scale = 1 / share_of_radius(direction) - depth / length_of(direction);
    for (int k = 0; k < 3; k++)
        point[k] = scale * direction[k];
}

typedef struct {
    double vector[3], phase;
} wave;

/* Sulci run where a sum of waves is zero, and between the hemispheres. */
static double distance_to_sulcus(const wave *waves, const double point[3])
{
    double on_brain[3], sum = 0, slope[3] = {0};
    anatomy_point(point, brain_depth, on_brain);
    for (const wave *one = waves; one < waves + WAVE_COUNT; one++) {
        const double *v = one->vector;
        const double angle =
            one->phase + v[0] * on_brain[0] + v[1] * on_brain[1] + v[2] * on_brain[2];
        sum += sin(angle);
        for (int k = 0; k < 3; k++)
            slope[k] += v[k] * cos(angle);
    }
    return fmin(fabs(sum) / length_of(slope), fabs(point[0]));
}

static int32_t tissue_at(const wave *waves, const double point[3])
{
    const double depth = length_of(point) * (1 / share_of_radius(point) - 1);
    if (depth < 0 || point[2] < neck)
        return 0;
    if (depth < skull_depth || point[2] < skull_base - skull_depth)
        return DOSI_TISSUE_SCALP;
    if (depth < csf_depth || point[2] < skull_base)
        return DOSI_TISSUE_SKULL;
    if (depth > sulcus_depth + cortex)
        return DOSI_TISSUE_WHITE;
    /* The distance into the brain, with rounded crowns between the sulci. */
    const double beside = hypot(distance_to_sulcus(waves, point), fmax(depth - sulcus_depth, 0));
    const double inside =
        -1.5 * log(exp((brain_depth - depth) / 1.5) + exp((sulcus_half_width - beside) / 1.5));
    return inside < 0 ? DOSI_TISSUE_CSF : (inside < cortex ? DOSI_TISSUE_GREY : DOSI_TISSUE_WHITE);
}

dosi_labels *anatomy_create(uint64_t *random)
{
    wave waves[WAVE_COUNT];
    for (wave *one = waves; one < waves + WAVE_COUNT; one++) {
        for (int k = 0; k < 3; k++)
            one->vector[k] = random_normal(random);
        const double scale = TWO_PI / fold_length / length_of(one->vector);
        for (int k = 0; k < 3; k++)
            one->vector[k] *= scale;
        one->phase = TWO_PI * random_uniform(random);
    }
    int64_t counts[3];
    double affine[3][4] = {{0}};
    for (int k = 0; k < 3; k++) {
        const double first = floor((k == 2 ? neck : -semi_axes[k]) / voxel) - 2.5;
        counts[k] = (int64_t)(semi_axes[k] / voxel - first) + 4;
        affine[k][k] = voxel;
        affine[k][3] = first * voxel;
    }
    const int64_t count = counts[0] * counts[1] * counts[2];
    int32_t *values = allocate(count, sizeof *values);
    for (int64_t i = 0; i < count; i++) {
        const int64_t index[3] = {i % counts[0], i / counts[0] % counts[1],
                                  i / counts[0] / counts[1]};
        double point[3];
        for (int k = 0; k < 3; k++)
            point[k] = affine[k][3] + voxel * (double)index[k];
        values[i] = tissue_at(waves, point);
    }
    dosi_labels *labels;
    check(dosi_labels_create(counts, (const double *)affine, values, count, &labels));
    free(values);
    return labels;
}
