/* A layered head under a cap that comes with none. Its skin is a sphere, whose radius then varies
 * smoothly with the direction so as to pass through the optodes. */
#include "core/dense.h"
#include "core/handle.h"
#include "core/threads.h"
#include "head/cap.h"
#include "head/labels.h"

#include <math.h>
#include <string.h>

enum {
    TERM_COUNT = 19, /* the products of one to three coordinates of the direction */
    SPHERE_STEPS = 30
};

/* Lengths are in mm. The radius of an adult's head, and how far a head's may be from that. */
static const double ADULT_RADIUS = 88, RADIUS_SPREAD = 15;
static const double SMALLEST_RADIUS = 30, LARGEST_RADIUS = 140;

/* How far optodes lie from the sphere and from the final skin, and the size of each term. */
static const double OFF_SPHERE = 3, OFF_SKIN = 1.5, TERM_SPREAD = 6;

/* Beyond this share of its radius from the sphere, the optodes are not on a head. */
static const double WORST_MISFIT = 0.13;

/* The depths at which skull, CSF, grey and white matter start in an adult. Those of an infant are
 * much less, about as the square of the radius. */
static const double DEPTHS[] = {5.5, 12, 14, 22};

static const double VOXELS_PER_RADIUS = 70;

typedef struct {
    double centre[3], radius;
    double terms[TERM_COUNT];
} shape;

/* The optodes and then the fiducials, or NULL for one that is absent. */
static const double *skin_point(const dosi_probe *probe, int64_t index)
{
    const int64_t count = dsi_probe_size(probe);
    return index < count ? dsi_probe_optode(probe, index)->position
                         : dsi_cap_fiducial(probe, (dsi_fiducial)(index - count));
}

static double direction_from(const double centre[3], const double point[3], double direction[3])
{
    dsi_subtract3(point, centre, direction);
    const double length = sqrt(dsi_dot3(direction, direction));
    for (int k = 0; length > 0 && k < 3; k++)
        direction[k] /= length;
    return length;
}

static void add_row(int size, const double *row, double value, double *normal, double *side)
{
    for (int j = 0; j < size; j++)
        dsi_axpy(row[j], row, normal + j * size, size);
    dsi_axpy(value, row, side, size);
}

static dosi_status solve(int size, double *normal, double *side)
{
    dsi_blas_enter();
    const dosi_status status = dsi_cholesky_factor(size, normal);
    if (status == DOSI_OK)
        dsi_cholesky_solve(size, normal, 1, side);
    dsi_blas_leave();
    return status;
}

/* The sphere that fits best by squared radii, which needs no guess. */
static dosi_status guess_sphere(const dosi_probe *probe, int64_t count, shape *head)
{
    double normal[16] = {0}, side[4] = {0}, row[4] = {0, 0, 0, 1};
    const double *origin = skin_point(probe, 0);
    for (int64_t i = 0; i < count; i++)
        if (skin_point(probe, i)) {
            dsi_subtract3(skin_point(probe, i), origin, row);
            add_row(4, row, dsi_dot3(row, row) / 2, normal, side);
        }
    DSI_TRY(solve(4, normal, side));
    for (int k = 0; k < 3; k++)
        head->centre[k] = origin[k] + side[k];
    head->radius = sqrt(2 * side[3] + dsi_dot3(side, side));
    return head->radius > SMALLEST_RADIUS ? DOSI_OK : DOSI_ERROR_GEOMETRY;
}

/* Gauss-Newton on the distances. A small cap hardly shows its radius, so that leans to an adult's.
 */
static dosi_status fit_sphere(const dosi_probe *probe, int64_t count, shape *head)
{
    const double pull = OFF_SPHERE / RADIUS_SPREAD;
    double squares = 0;
    DSI_TRY(guess_sphere(probe, count, head));
    for (int step = 0; step < SPHERE_STEPS; step++) {
        double normal[16] = {0}, side[4] = {0}, row[4] = {0, 0, 0, 1};
        add_row(4, (double[]){0, 0, 0, pull}, pull * (ADULT_RADIUS - head->radius), normal, side);
        squares = 0;
        for (int64_t i = 0; i < count; i++)
            if (skin_point(probe, i)) {
                const double off =
                    direction_from(head->centre, skin_point(probe, i), row) - head->radius;
                add_row(4, row, off, normal, side);
                squares += i < dsi_probe_size(probe) ? off * off : 0;
            }
        DSI_TRY(solve(4, normal, side));
        dsi_axpy(1, side, head->centre, 3);
        head->radius += side[3];
    }
    const double off = sqrt(squares / (double)dsi_probe_size(probe));
    const bool fits = head->radius > SMALLEST_RADIUS && head->radius < LARGEST_RADIUS &&
                      off < WORST_MISFIT * head->radius;
    return fits ? DOSI_OK : DOSI_ERROR_GEOMETRY;
}

static void list_terms(const double direction[3], double terms[TERM_COUNT])
{
    for (int i = 0; i < 3; i++) {
        *terms++ = direction[i];
        for (int j = 0; j <= i; j++) {
            *terms++ = direction[i] * direction[j];
            for (int k = 0; k <= j; k++)
                *terms++ = direction[i] * direction[j] * direction[k];
        }
    }
}

static dosi_status fit_shape(const dosi_probe *probe, shape *head)
{
    const int64_t count = dsi_probe_size(probe) + DSI_FIDUCIAL_COUNT;
    *head = (shape){0};
    DSI_TRY(dsi_cap_check(probe));
    /* Landmarks that were never measured, or are in another frame, must not spoil the fit. */
    int64_t used = count;
    if (fit_sphere(probe, used, head) != DOSI_OK &&
        fit_sphere(probe, used -= DSI_FIDUCIAL_COUNT, head) != DOSI_OK)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                        "the optodes do not lie round a head with a radius of %g to %g mm",
                        SMALLEST_RADIUS, LARGEST_RADIUS);
    double normal[TERM_COUNT * TERM_COUNT] = {0}, direction[3], row[TERM_COUNT];
    for (int j = 0; j < TERM_COUNT; j++)
        normal[j * TERM_COUNT + j] = pow(OFF_SKIN / TERM_SPREAD, 2);
    for (int64_t i = 0; i < used; i++)
        if (skin_point(probe, i)) {
            const double off =
                direction_from(head->centre, skin_point(probe, i), direction) - head->radius;
            list_terms(direction, row);
            add_row(TERM_COUNT, row, off, normal, head->terms);
        }
    return solve(TERM_COUNT, normal, head->terms);
}

/* Far from the optodes the terms are held to this share of the radius. */
static const double BULGE = 0.3;

static int32_t label_at(const shape *head, const double point[3])
{
    double direction[3], terms[TERM_COUNT];
    const double distance = direction_from(head->centre, point, direction);
    const double scale = fmin(head->radius / ADULT_RADIUS, 1), limit = BULGE * head->radius;
    if (distance > head->radius + limit)
        return 0;
    list_terms(direction, terms);
    const double bulge = fmax(-limit, fmin(dsi_dot(terms, head->terms, TERM_COUNT), limit));
    const double depth = head->radius + bulge - distance;
    int32_t label = depth >= 0;
    for (size_t i = 0; i < sizeof DEPTHS / sizeof *DEPTHS; i++)
        label += depth >= DEPTHS[i] * scale * scale;
    return label;
}

static dosi_status draw_head(const shape *head, dosi_labels **labels)
{
    const int64_t half = (int64_t)ceil((1 + BULGE) * VOXELS_PER_RADIUS), side = 2 * half + 1;
    const double step = head->radius / VOXELS_PER_RADIUS;
    dsi_affine map = {0};
    for (int k = 0; k < 3; k++) {
        map.rows[k][k] = step;
        map.rows[k][3] = head->centre[k] - (double)half * step;
    }
    DSI_TRY(dsi_labels_alloc((const int64_t[]){side, side, side}, &map, labels));
    int32_t *label = (*labels)->values;
    for (int z = 0; z < side; z++)
        for (int y = 0; y < side; y++)
            for (int x = 0; x < side; x++) {
                double point[3];
                dsi_affine_apply(&map, (const double[]){x, y, z}, point);
                *label++ = label_at(head, point);
            }
    return DOSI_OK;
}

static dosi_status make_head(dosi_probe *probe, dosi_labels **labels)
{
    if (dsi_cap_is_mirrored(probe))
        return dsi_cap_fail_mirrored("the cap's");
    dsi_affine to_head;
    const bool turned = dsi_cap_frame(probe, &to_head);
    if (turned)
        dsi_cap_transform(probe, &to_head);
    shape head;
    DSI_TRY(fit_shape(probe, &head));
    DSI_TRY(draw_head(&head, labels));
    (*labels)->space = turned ? 2 : 0;
    return DOSI_OK;
}

dosi_status dosi_labels_create_fitted(const dosi_probe *probe, dosi_labels **labels,
                                      dosi_probe **placed)
{
    if (placed)
        *placed = NULL;
    DSI_NEED_OUT(labels);
    DSI_NEED(placed);
    DSI_TRY(dosi_probe_copy(probe, placed));
    const dosi_status status = make_head(*placed, labels);
    DSI_DROP_ON_FAILURE(status, dosi_probe_free, placed);
    return status;
}

int32_t dosi_probe_is_cap(const dosi_probe *probe)
{
    shape head;
    return probe && probe->dimension == 3 && !dsi_probe_is_flat(probe) &&
           fit_shape(probe, &head) == DOSI_OK;
}
