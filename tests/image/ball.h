/* A head of nested balls, for the suites that show or write one. */
#ifndef TESTS_IMAGE_BALL_H
#define TESTS_IMAGE_BALL_H

#include "support/support.h"

#include <dosi/volume.h>

#include <math.h>

enum {
    SCALP = 1,
    GREY = 4,
    WHITE = 5,
    BALL_ELEMENTS = 6 * 20 * 20 * 20
};

static const double ball_centre[3] = {5, -10, 20};

static inline double from_ball_centre(const double point[3])
{
    return hypot(hypot(point[0] - ball_centre[0], point[1] - ball_centre[1]),
                 point[2] - ball_centre[2]);
}

/* White to 20 mm and grey to 30 mm. */
static inline int32_t ball_label(const double point[3])
{
    const double radius = from_ball_centre(point);
    return radius < 20 ? WHITE : radius < 30 ? GREY : SCALP;
}

/* A cube of side 80 round the balls. */
static inline dosi_mesh *ball_mesh(void)
{
    static double nodes[21 * 21 * 21][3], centres[BALL_ELEMENTS][3];
    static int32_t elements[BALL_ELEMENTS][4], regions[BALL_ELEMENTS];
    dosi_mesh *mesh;
    OK(dosi_mesh_create_box(3, (double[]){-35, -50, -20}, (double[]){45, 30, 60}, 4, &mesh));
    OK(dosi_mesh_get_nodes(mesh, *nodes, 3 * COUNT(nodes)));
    OK(dosi_mesh_get_elements(mesh, *elements, 4 * BALL_ELEMENTS));
    OK(dosi_mesh_get_centres(mesh, *centres, 3 * BALL_ELEMENTS));
    dosi_mesh_free(mesh);
    for (int e = 0; e < BALL_ELEMENTS; e++)
        regions[e] = ball_label(centres[e]);
    OK(dosi_mesh_create(3, COUNT(nodes), *nodes, BALL_ELEMENTS, *elements, regions, &mesh));
    return mesh;
}

/* The same in voxels whose axes are turned, mirrored and of unequal steps. */
static const int64_t ball_counts[3] = {40, 54, 36};
static const double ball_affine[12] = {0, -1.2, 1.2, 15.3, 0, 0.9, 1.6, -61.7, 2, 0, 0, -19.1};

static inline void ball_voxel(int64_t voxel, double point[3])
{
    const int64_t line = voxel / ball_counts[0], layer = line / ball_counts[1];
    const double index[4] = {(double)(voxel % ball_counts[0]), (double)(line % ball_counts[1]),
                             (double)layer, 1};
    for (int k = 0; k < 3; k++) {
        point[k] = 0;
        for (int m = 0; m < 4; m++)
            point[k] += ball_affine[4 * k + m] * index[m];
    }
}

static inline dosi_labels *ball_anatomy(void)
{
    static int32_t values[40 * 54 * 36];
    for (int v = 0; v < COUNT(values); v++) {
        double point[3];
        ball_voxel(v, point);
        values[v] = ball_label(point);
    }
    dosi_labels *labels;
    OK(dosi_labels_create(ball_counts, ball_affine, values, COUNT(values), &labels));
    return labels;
}

/* "HbO" is `height` in a spot at an `offset` from the centre, and 100 in the scalp. */
static inline dosi_image *ball_spot(const dosi_mesh *mesh, const double offset[3], double height)
{
    static double values[BALL_ELEMENTS];
    static int32_t regions[BALL_ELEMENTS];
    OK(dosi_mesh_get_regions(mesh, regions, BALL_ELEMENTS));
    for (int e = 0; e < COUNT(values); e++)
        values[e] = regions[e] == SCALP ? 100 : 0;
    dosi_image *image;
    OK(dosi_image_create(mesh, &image));
    OK(dosi_image_set_values(image, "HbO", values, COUNT(values)));
    const double place[3] = {ball_centre[0] + offset[0], ball_centre[1] + offset[1],
                             ball_centre[2] + offset[2]};
    OK(dosi_image_add_ball(image, "HbO", place, 3, 12, height));
    OK(dosi_image_set_unit(image, "HbO", "uM"));
    return image;
}

#endif
