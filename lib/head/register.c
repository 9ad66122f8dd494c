/* Putting a cap on a head: by its landmarks, and then onto the skin. */
#include "core/dense.h"
#include "core/log.h"
#include "head/cap.h"
#include "mesh/mesh.h"
#include "tissue/names.h"

#include <dosi/head.h>

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

/* Landmarks are placed to about 3 mm, and heads differ in their proportions by about a tenth. The
 * ratio weighs a stretch against a misfit, and settles the directions that the landmarks do not. */
static const double STRETCH_LENGTH = 3 / 0.1;

/* An infant's head is over half as long as an adult's. */
static const double SCALE_LIMIT = 2.5;

/* As shares of the landmarks' distance from their centre, which is about 90 mm in an adult. */
static const double WORST_MISFIT = 0.22, LEAST_WIDTH = 0.1;

typedef struct {
    int64_t count;
    double (*points[2])[3]; /* the cap's and the head's, about their centres */
    double centres[2][3];
    double moments[2][3][3]; /* the sums of cap[j] cap[k], and of head[j] cap[k] */
    double radii[2];         /* root mean square */
} pairs;

static void add_pair(pairs *common, const double *on_cap, const double *on_head)
{
    if (!on_cap || !on_head)
        return;
    memcpy(common->points[0][common->count], on_cap, sizeof(double[3]));
    memcpy(common->points[1][common->count++], on_head, sizeof(double[3]));
}

static void match(const dosi_probe *probe, const dosi_probe *target, pairs *common)
{
    for (int which = 0; which < DSI_FIDUCIAL_COUNT; which++)
        add_pair(common, dsi_cap_fiducial(probe, which), dsi_cap_fiducial(target, which));
    for (int64_t i = 0; i < probe->landmark_count; i++) {
        const dsi_landmark *own = &probe->landmarks[i];
        int64_t j = 0;
        while (j < target->landmark_count && !dsi_same_name(own->name, target->landmarks[j].name))
            j++;
        if (j < target->landmark_count && dsi_fiducial_named(own->name) < 0)
            add_pair(common, own->position, target->landmarks[j].position);
    }
}

enum {
    LIST_SIZE = 200
};

static const char *list_names(const dosi_probe *probe, char list[LIST_SIZE])
{
    size_t used = 0;
    for (int64_t i = 0; i < probe->landmark_count && used < LIST_SIZE; i++)
        used += (size_t)snprintf(list + used, LIST_SIZE - used, i ? ", %s" : "%s",
                                 probe->landmarks[i].name);
    return used ? list : "none";
}

/* The cap's side comes first, as the head's moments need it centred. */
static void centre_side(pairs *common, int side)
{
    const double share = 1 / (double)common->count;
    double squares = 0;
    for (int64_t i = 0; i < common->count; i++)
        dsi_axpy(share, common->points[side][i], common->centres[side], 3);
    for (int64_t i = 0; i < common->count; i++) {
        double *point = common->points[side][i];
        dsi_axpy(-1, common->centres[side], point, 3);
        squares += dsi_dot3(point, point);
        for (int j = 0; j < 3; j++)
            dsi_axpy(point[j], common->points[0][i], common->moments[side][j], 3);
    }
    common->radii[side] = sqrt(share * squares);
}

static dosi_status check_spread(const pairs *common)
{
    const double scale = common->radii[1] / common->radii[0];
    if (!(scale < SCALE_LIMIT && scale > 1 / SCALE_LIMIT))
        return DSI_FAIL(
            DOSI_ERROR_GEOMETRY,
            "the landmarks lie %.3g mm from their centre on the cap, but %.3g mm on the "
            "head: are the units of length right?",
            common->radii[0], common->radii[1]);
    double axes[9], spreads[3];
    memcpy(axes, common->moments[0], sizeof axes);
    DSI_TRY(dsi_symmetric_eigen(3, axes, spreads));
    if (spreads[1] < LEAST_WIDTH * LEAST_WIDTH * spreads[2])
        return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                        "the landmarks lie on a line, so the cap could turn about it");
    return DOSI_OK;
}

/* The best rotation, by Horn's quaternion, at the scale of the radii. With a `sign` of -1 it is the
 * best mirror image instead. */
static dosi_status fit_similar(const pairs *common, double sign, dsi_affine *map)
{
    const double(*m)[3] = common->moments[1];
    const double trace = m[0][0] + m[1][1] + m[2][2];
    double form[4][4] = {{sign * trace}}, values[4];
    for (int j = 0; j < 3; j++) {
        const int next = (j + 1) % 3, last = (j + 2) % 3;
        form[0][j + 1] = form[j + 1][0] = sign * (m[last][next] - m[next][last]);
        for (int k = 0; k < 3; k++)
            form[j + 1][k + 1] = sign * (m[j][k] + m[k][j] - (j == k) * trace);
    }
    DSI_TRY(dsi_symmetric_eigen(4, (double *)form, values));
    const double w = form[3][0], *v = &form[3][1],
                 scale = sign * common->radii[1] / common->radii[0];
    *map = (dsi_affine){0};
    for (int j = 0; j < 3; j++) {
        const int next = (j + 1) % 3, last = (j + 2) % 3;
        map->rows[j][j] = scale * (2 * (w * w + v[j] * v[j]) - 1);
        map->rows[j][next] = scale * 2 * (v[j] * v[next] - w * v[last]);
        map->rows[j][last] = scale * 2 * (v[j] * v[last] + w * v[next]);
    }
    return DOSI_OK;
}

static double misfit(const pairs *common, const dsi_affine *map)
{
    double sum = 0, image[3];
    for (int64_t i = 0; i < common->count; i++) {
        dsi_affine_apply(map, common->points[0][i], image);
        sum += dsi_squared_distance3(image, common->points[1][i]);
    }
    return sqrt(sum / (double)common->count);
}

/* From a rotation to the affine map that balances its stretch against its misfit. */
static void stretch(const pairs *common, dsi_affine *map)
{
    const double weight = STRETCH_LENGTH * STRETCH_LENGTH;
    dsi_affine normal = {0}, inverse;
    for (int j = 0; j < 3; j++)
        for (int k = 0; k < 3; k++)
            normal.rows[j][k] = common->moments[0][j][k] + (j == k) * weight;
    if (!dsi_affine_invert(&normal, &inverse))
        return;
    for (int j = 0; j < 3; j++) {
        double side[3];
        for (int k = 0; k < 3; k++)
            side[k] = common->moments[1][j][k] + weight * map->rows[j][k];
        dsi_affine_apply(&inverse, side, map->rows[j]);
    }
}

static dosi_status fit_pairs(const pairs *common, dsi_affine *map)
{
    dsi_affine mirror;
    DSI_TRY(fit_similar(common, 1, map));
    DSI_TRY(fit_similar(common, -1, &mirror));
    const double off = misfit(common, map), worst = WORST_MISFIT * common->radii[1];
    if (off > worst / 2 && misfit(common, &mirror) < off / 2)
        return dsi_cap_fail_mirrored("the cap's or the head's");
    if (!(off <= worst))
        return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                        "the cap's landmarks do not match the head's: at best they are %.3g mm "
                        "apart; is one misnamed?",
                        off);
    stretch(common, map);
    return DOSI_OK;
}

static dosi_status register_cap(dsi_pool *pool, dosi_probe *probe, const dosi_probe *target,
                                double *residual)
{
    pairs common = {0};
    for (int side = 0; side < 2; side++)
        common.points[side] = dsi_pool_alloc(pool, probe->landmark_count, 3, sizeof(double));
    DSI_TRY(dsi_pool_check(pool));
    match(probe, target, &common);
    if (common.count < 3)
        return DSI_FAIL(
            DOSI_ERROR_DATA,
            "registration needs three landmarks in common, such as Nz, LPA and RPA, but "
            "there are %" PRId64 ": the cap has %s, and the head has %s",
            common.count, list_names(probe, (char[LIST_SIZE]){0}),
            list_names(target, (char[LIST_SIZE]){0}));
    centre_side(&common, 0);
    centre_side(&common, 1);
    DSI_TRY(check_spread(&common));
    if (dsi_cap_is_mirrored(probe) != dsi_cap_is_mirrored(target))
        return dsi_cap_fail_mirrored(dsi_cap_is_mirrored(probe) ? "the cap's" : "the head's");
    dsi_affine map;
    DSI_TRY(fit_pairs(&common, &map));
    *residual = misfit(&common, &map);
    for (int k = 0; k < 3; k++)
        map.rows[k][3] = common.centres[1][k] - dsi_dot3(map.rows[k], common.centres[0]);
    dsi_cap_transform(probe, &map);
    dsi_log(DOSI_LOG_INFO, "the cap is registered by %" PRId64 " landmarks, and scaled by %.3g",
            common.count, cbrt(dsi_affine_determinant(&map)));
    return DOSI_OK;
}

dosi_status dosi_probe_register(dosi_probe *probe, const dosi_probe *target, double *residual)
{
    DSI_NEED(probe);
    DSI_NEED(target);
    DSI_NEED(residual);
    DSI_TRY(dsi_cap_check(probe));
    dsi_pool pool = {0};
    const dosi_status status = register_cap(&pool, probe, target, residual);
    dsi_pool_free(&pool);
    return status;
}

dosi_status dosi_probe_move_to_surface(dosi_probe *probe, const dosi_mesh *mesh, double *mean,
                                       double *farthest)
{
    DSI_NEED(probe);
    DSI_NEED(mesh);
    DSI_NEED(mean);
    DSI_NEED(farthest);
    if (probe->dimension != mesh->dimension)
        return DSI_FAIL(DOSI_ERROR_SIZE, "the probe is %dD, but the mesh is %dD", probe->dimension,
                        mesh->dimension);
    *mean = *farthest = 0;
    for (int64_t i = 0, moved = 0; i < dsi_probe_size(probe); i++) {
        dsi_optode *optode = dsi_probe_optode(probe, i);
        if (optode->fixed)
            continue;
        dsi_surface_point nearest;
        dsi_mesh_nearest_surface(mesh, optode->position, &nearest);
        memcpy(optode->position, nearest.point, sizeof nearest.point);
        *mean += (nearest.distance - *mean) / (double)++moved;
        *farthest = fmax(*farthest, nearest.distance);
    }
    return DOSI_OK;
}
