/* A box of tissue under a flat probe. */
#include "core/check.h"
#include "core/dense.h"
#include "core/handle.h"
#include "core/log.h"
#include "measure/spacing.h"
#include "mesh/vector.h"

#include <dosi/slab.h>

#include <math.h>

/* Lengths are in mm. */
#define LONGEST_REACH 50.0 /* hardly any light links optodes farther apart */
#define SHORTEST_REACH 1.0
#define LEAST_MARGIN 15.0 /* for light to fade before the walls of the box */
#define FLATNESS 0.1      /* how far from the plane an optode may be, as a share of the reach */
#define NODE_BUDGET 40000.0
#define NODE_LIMIT 2e7

static void find_bounds(const dosi_probe *probe, double lower[3], double upper[3])
{
    for (int axis = 0; axis < 3; axis++) {
        lower[axis] = INFINITY;
        upper[axis] = -INFINITY;
        for (int64_t i = 0; i < dsi_probe_size(probe); i++) {
            lower[axis] = fmin(lower[axis], dsi_probe_optode(probe, i)->position[axis]);
            upper[axis] = fmax(upper[axis], dsi_probe_optode(probe, i)->position[axis]);
        }
    }
}

/* The length of the longest link that carries light. */
static dosi_status find_reach(dosi_probe *probe, double *reach)
{
    if (dsi_link_total(probe) == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the probe needs a source and a detector");
    const dsi_spacing links = dsi_probe_spacing(probe);
    const double shortest = links.shortest, longest = links.longest;
    *reach = fmin(longest, LONGEST_REACH);
    if (longest < SHORTEST_REACH || shortest > 2 * LONGEST_REACH)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                        "sources and detectors are %g to %g mm apart: is the unit of length right?",
                        shortest, longest);
    dsi_doubt_length_unit("the probe", probe);
    return DOSI_OK;
}

/* Moves the optodes to their principal axes: x the longest, z across their plane. */
static dosi_status turn_into_plane(dosi_probe *probe)
{
    const int64_t count = dsi_probe_size(probe);
    double centre[3] = {0}, axes[9] = {0}, spreads[3], offset[3];
    for (int64_t i = 0; i < count; i++)
        dsi_axpy(1.0 / count, dsi_probe_optode(probe, i)->position, centre, 3);
    for (int64_t i = 0; i < count; i++) {
        dsi_subtract3(dsi_probe_optode(probe, i)->position, centre, offset);
        for (int axis = 0; axis < 3; axis++)
            dsi_axpy(offset[axis], offset, axes + 3 * axis, 3);
    }
    DSI_TRY(dsi_symmetric_eigen(3, axes, spreads));
    for (int64_t i = 0; i < count; i++) {
        dsi_subtract3(dsi_probe_optode(probe, i)->position, centre, offset);
        for (int axis = 0; axis < 3; axis++)
            dsi_probe_optode(probe, i)->position[axis] = dsi_dot3(offset, axes + 3 * (2 - axis));
    }
    return DOSI_OK;
}

static dosi_status flatten(dosi_probe *probe, double reach, bool *turned)
{
    double lower[3], upper[3];
    find_bounds(probe, lower, upper);
    *turned = upper[2] - lower[2] > 0.01 * reach;
    if (*turned) {
        DSI_TRY(turn_into_plane(probe));
        find_bounds(probe, lower, upper);
    }
    const double off = (upper[2] - lower[2]) / 2;
    if (!(off <= FLATNESS * reach))
        return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                        "the probe is not flat: its optodes lie up to %.3g mm from their plane, so "
                        "it needs a mesh of its own shape",
                        off);
    probe->dimension = 3;
    for (int64_t i = 0; i < dsi_probe_size(probe); i++)
        dsi_probe_optode(probe, i)->position[2] = 0;
    return DOSI_OK;
}

bool dsi_probe_is_flat(const dosi_probe *probe)
{
    dosi_probe *copy;
    if (dsi_link_total(probe) == 0 || dosi_probe_copy(probe, &copy) != DOSI_OK)
        return true;
    bool turned;
    const double reach = fmin(dsi_probe_spacing(probe).longest, LONGEST_REACH);
    const bool flat = flatten(copy, reach, &turned) != DOSI_ERROR_GEOMETRY;
    dosi_probe_free(copy);
    return flat;
}

static double node_count(const double lower[3], const double upper[3], double spacing)
{
    double count = 1;
    for (int axis = 0; axis < 3; axis++)
        count *= ceil((upper[axis] - lower[axis]) / spacing) + 1;
    return count;
}

static dosi_status make_slab(dosi_probe *probe, double spacing, dosi_mesh **mesh)
{
    double reach, lower[3], upper[3];
    DSI_TRY(find_reach(probe, &reach));
    bool turned;
    DSI_TRY(flatten(probe, reach, &turned));
    if (turned)
        dsi_log(DOSI_LOG_INFO, "the probe is turned into the plane z = 0, about its centre");
    probe->landmark_count = 0; /* they belong to the frame that the probe has left */
    find_bounds(probe, lower, upper);
    const double margin = fmax(LEAST_MARGIN, reach / 2);
    for (int axis = 0; axis < 2; axis++) {
        lower[axis] -= margin;
        upper[axis] += margin;
    }
    upper[2] = margin + reach / 2;
    if (spacing == 0) {
        spacing = fmin(2, reach / 10);
        while (spacing < reach / 2 && node_count(lower, upper, spacing) > NODE_BUDGET)
            spacing *= 1.05;
        if (spacing >= reach / 2)
            return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                            "the probe spans %g by %g mm, too much for links of %g mm on one slab",
                            upper[0] - lower[0], upper[1] - lower[1], reach);
    }
    if (node_count(lower, upper, spacing) > NODE_LIMIT)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "a spacing of %g mm gives over %.0f nodes", spacing,
                        NODE_LIMIT);
    return dosi_mesh_create_box(3, lower, upper, spacing, mesh);
}

dosi_status dosi_mesh_create_slab(const dosi_probe *probe, double spacing, dosi_mesh **mesh,
                                  dosi_probe **placed)
{
    if (placed)
        *placed = NULL;
    DSI_NEED_OUT(mesh);
    DSI_NEED(placed);
    DSI_TRY(dsi_check_nonnegative("spacing", spacing));
    DSI_TRY(dosi_probe_copy(probe, placed));
    const dosi_status status = make_slab(*placed, spacing, mesh);
    DSI_DROP_ON_FAILURE(status, dosi_probe_free, placed);
    return status;
}
