#include "recon/strain.h"

#include "mesh/vector.h"

#include <math.h>

static double square_edge(const dosi_mesh *mesh, int64_t element, int from, int to)
{
    const int32_t *corners = mesh->elements + element * (mesh->dimension + 1);
    double ends[2][3];
    dsi_mesh_node(mesh, corners[from], ends[0]);
    dsi_mesh_node(mesh, corners[to], ends[1]);
    return dsi_squared_distance3(ends[0], ends[1]);
}

/* The root mean square of the log of the factor by which each edge has grown. */
static double strain_of(const dosi_mesh *mesh, const dosi_mesh *moved)
{
    double sum = 0, count = 0;
    for (int64_t e = 0; e < mesh->element_count; e++)
        for (int from = 1; from <= mesh->dimension; from++)
            for (int to = 0; to < from; to++) {
                sum +=
                    pow(log(square_edge(moved, e, from, to) / square_edge(mesh, e, from, to)), 2);
                count++;
            }
    return sqrt(sum / count) / 2;
}

/* The edges that matter most are those at the optodes, where a mesh is often finer. */
static double edge_at_optodes(const dosi_mesh *mesh, const dosi_probe *probe)
{
    double sum = 0;
    for (int64_t i = 0; i < probe->counts[DOSI_SOURCE]; i++) {
        dsi_surface_point nearest;
        dsi_mesh_nearest_surface(mesh, probe->optodes[DOSI_SOURCE][i].position, &nearest);
        const double size = dsi_mesh_facet_size(mesh, nearest.facet, NULL);
        sum += mesh->dimension == 2 ? size : sqrt(2 * size);
    }
    return sum / (double)probe->counts[DOSI_SOURCE];
}

/* On edges of length h, linear elements get a rate of decay k wrong by the share (k h)^2 / 24. That
 * adds up over a channel's whole decay, and a strain changes it by twice itself. */
static void expect_errors(const dsi_scan *scan, double strain, double edge, double *brightest,
                          double *errors)
{
    const dsi_channels *channels = &scan->channels;
    for (int64_t i = 0; i < channels->count; i++) {
        double *most = &brightest[channels->items[i].wavelength];
        *most = fmax(*most, cabs(scan->baseline[i]));
    }
    for (int64_t i = 0; i < channels->count; i++) {
        const double light = cabs(scan->baseline[i]);
        const double decay =
            light > 0 ? 1 + log(brightest[channels->items[i].wavelength]) - log(light) : 1;
        const double path =
            dsi_channels_separation(channels, i) + fmax(channels->probe->width, edge);
        errors[i] = 2 * strain * decay * pow(decay / path * edge, 2) / 24;
    }
}

/* A detector has the number of the nearest source within `reach`, or else one of its own. */
static int64_t place_of(const dosi_probe *probe, int64_t detector, double reach)
{
    int64_t place = probe->counts[DOSI_SOURCE] + detector;
    for (int64_t i = 0; i < probe->counts[DOSI_SOURCE]; i++) {
        const double distance = dsi_optode_distance(&probe->optodes[DOSI_SOURCE][i],
                                                    &probe->optodes[DOSI_DETECTOR][detector]);
        place = distance < reach ? i : place;
        reach = fmin(reach, distance);
    }
    return place;
}

dosi_status dsi_strain_measure(dsi_pool *pool, const dsi_setup *setup, const dsi_body *body,
                               dsi_strain *strain)
{
    const dsi_channels *channels = &setup->scan->channels;
    const int64_t *counts = channels->probe->counts;
    int64_t *places = strain->places = DSI_NEW(pool, int64_t, counts[DOSI_DETECTOR]);
    double *brightest = DSI_NEW(pool, double, channels->wavelength_count);
    strain->errors = DSI_NEW(pool, double, channels->count);
    strain->directions = DSI_NEW2(pool, double, channels->count, 3);
    strain->paths = DSI_NEW(pool, dsi_keyed, channels->count);
    DSI_TRY(dsi_pool_check(pool));
    const double edge = edge_at_optodes(setup->request->mesh, channels->probe);
    expect_errors(setup->scan, strain_of(setup->request->mesh, body->basis->mesh), edge, brightest,
                  strain->errors);
    for (int64_t i = 0; i < counts[DOSI_DETECTOR]; i++)
        places[i] = place_of(channels->probe, i, edge / 2);
    for (int32_t i = 0; i < channels->count; i++) {
        const int32_t *optodes = channels->items[i].optodes;
        const double from = optodes[DOSI_SOURCE], to = (double)places[optodes[DOSI_DETECTOR]];
        double line[3];
        dsi_subtract3(channels->probe->optodes[DOSI_DETECTOR][optodes[DOSI_DETECTOR]].position,
                      channels->probe->optodes[DOSI_SOURCE][optodes[DOSI_SOURCE]].position, line);
        dsi_axpy(1 / fmax(dsi_norm(line, 3), edge), line, strain->directions + 3 * (int64_t)i, 3);
        strain->paths[i] =
            (dsi_keyed){fmax(from, to) * (double)counts[DOSI_SOURCE] + fmin(from, to), i};
    }
    dsi_sort_keyed(strain->paths, channels->count);
    return DOSI_OK;
}
