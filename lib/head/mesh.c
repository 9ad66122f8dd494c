/* The mesh of a head, from its volume of labels. */
#include "mesh/mesh.h"
#include "core/check.h"
#include "core/log.h"
#include "head/cap.h"
#include "head/tets.h"

#include <math.h>
#include <string.h>

/* The finest spacing that we choose, as a share of the cube root of the head's volume: 2.8 mm in an
 * adult. A large cap gets more, to keep the lattice within the budget of nodes. */
static const double FINEST = 0.018, NODE_BUDGET = 84000;

static dosi_status lay_lattice(dsi_tets *tets, const dosi_probe *probe, double spacing)
{
    const int64_t count = dsi_probe_size(probe);
    double *optodes = DSI_NEW2(&tets->pool, double, count, 3);
    DSI_TRY(dsi_pool_check(&tets->pool));
    for (int64_t i = 0; i < count; i++)
        memcpy(optodes + 3 * i, dsi_probe_optode(probe, i)->position, sizeof(double[3]));
    DSI_TRY(dsi_anatomy_find_skin(&tets->pool, tets->anatomy, count, optodes));
    const bool is_free = spacing == 0;
    if (is_free)
        spacing = FINEST * cbrt(tets->anatomy->volume);
    DSI_TRY(dsi_tets_lay_lattice(tets, spacing, count, optodes));
    if (is_free && (double)tets->node_count > NODE_BUDGET) {
        /* The count falls a little more slowly than the cube, for the skin and the grading. */
        spacing *= pow((double)tets->node_count / NODE_BUDGET, 1 / 2.7);
        DSI_TRY(dsi_tets_lay_lattice(tets, spacing, count, optodes));
    }
    dsi_log(DOSI_LOG_INFO, "the head's mesh has a spacing of %.2g mm near the optodes", spacing);
    return DOSI_OK;
}

/* The skull's two surfaces only attract nodes. Cutting along them too took a fifth more nodes, left
 * slivers in the CSF, and brought no amplitude closer. */
static dosi_status fit_surfaces(dsi_tets *tets)
{
    DSI_TRY(dsi_tets_conform(tets, DOSI_TISSUE_SCALP, true));
    DSI_TRY(dsi_tets_relax(tets, 3));
    DSI_TRY(dsi_tets_conform(tets, DOSI_TISSUE_GREY, true));
    DSI_TRY(dsi_tets_conform(tets, DOSI_TISSUE_CSF, false));
    DSI_TRY(dsi_tets_conform(tets, DOSI_TISSUE_SKULL, false));
    return dsi_tets_relax(tets, 5);
}

/* Marks the tetrahedra that nodes connect to `seed` with it, plus one, and gives their number. */
static int64_t mark_piece(const dsi_tets *tets, int32_t seed, int32_t *pieces, int32_t *queue)
{
    int64_t count = 1;
    queue[0] = seed;
    pieces[seed] = seed + 1;
    for (int64_t done = 0; done < count; done++) {
        const int32_t node = queue[done];
        for (int32_t i = 4 * tets->starts[node]; i < 4 * tets->starts[node + 1]; i++) {
            const int32_t other = tets->items[tets->around[i / 4]].corners[i % 4];
            if (!pieces[other]) {
                pieces[other] = seed + 1;
                queue[count++] = other;
            }
        }
    }
    return count;
}

/* Leaves out specks of tissue in the air, and numbers the nodes of the rest from 1. */
static dosi_status keep_largest_piece(dsi_tets *tets, int32_t *numbers, int64_t *node_count)
{
    int32_t *queue = DSI_NEW(&tets->pool, int32_t, tets->node_count);
    DSI_TRY(dsi_pool_check(&tets->pool));
    int64_t most = 0, kept = 0;
    int32_t largest = 0;
    for (int32_t n = 0; n < tets->node_count; n++) {
        const int64_t count = numbers[n] ? 0 : mark_piece(tets, n, numbers, queue);
        if (count > most) {
            most = count;
            largest = n + 1;
        }
    }
    *node_count = 0;
    for (int64_t n = 0; n < tets->node_count; n++)
        numbers[n] = numbers[n] == largest ? (int32_t)++ * node_count : 0;
    for (int64_t t = 0; t < tets->count; t++)
        if (numbers[tets->items[t].corners[0]])
            tets->items[kept++] = tets->items[t];
    tets->count = kept;
    if (kept == 0)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY, "the tissue is too thin for a mesh of this spacing");
    return DOSI_OK;
}

typedef struct {
    const dosi_labels *labels;
    const dsi_tissue_table *table;
    int32_t usual[DOSI_TISSUE_WHITE + 1]; /* the lowest label of each tissue, or -1 */
} naming;

/* By its centre, which keeps the volume of a layer that is thinner than the tetrahedra. */
static int32_t region_of(const dsi_tets *tets, const naming *names, dsi_tet tet)
{
    double centre[3];
    dsi_tet_centre(tets, tet, centre);
    const int32_t label = dsi_labels_at(names->labels, centre);
    const int32_t labelled = label ? dsi_tissue_of(names->table, label) : DOSI_TISSUE_AIR;
    int32_t tissue = DOSI_TISSUE_GREY;
    while (tissue > DOSI_TISSUE_SCALP && dsi_anatomy_level(tets->anatomy, tissue, centre) <= 0)
        tissue--;
    if (tissue == labelled || (tissue == DOSI_TISSUE_GREY && labelled == DOSI_TISSUE_WHITE))
        return label;
    /* A tissue that has no label shows only where the surfaces round it meet. */
    for (int step = 0; step < DOSI_TISSUE_WHITE; step++) {
        const int32_t usual = names->usual[(tissue - 1 + step) % DOSI_TISSUE_WHITE + 1];
        if (usual >= 0)
            return usual;
    }
    return label;
}

static dosi_status export_arrays(dsi_tets *tets, const naming *names, dsi_pool *pool,
                                 dsi_mesh_arrays *arrays)
{
    int32_t *numbers = DSI_NEW(&tets->pool, int32_t, tets->node_count);
    DSI_TRY(dsi_pool_check(&tets->pool));
    int64_t node_count;
    DSI_TRY(keep_largest_piece(tets, numbers, &node_count));
    DSI_TRY(dsi_mesh_arrays_alloc(pool, 3, (double)node_count, (double)tets->count, arrays));
    for (int64_t n = 0; n < tets->node_count; n++)
        if (numbers[n])
            memcpy(arrays->nodes + 3 * (int64_t)(numbers[n] - 1), tets->nodes[n].at,
                   sizeof(double[3]));
    for (int64_t t = 0; t < tets->count; t++) {
        for (int c = 0; c < 4; c++)
            arrays->elements[4 * t + c] = numbers[tets->items[t].corners[c]] - 1;
        arrays->regions[t] = region_of(tets, names, tets->items[t]);
    }
    return DOSI_OK;
}

static dosi_status make_tets(dsi_tets *tets, const naming *names, const dosi_probe *probe,
                             double spacing, dsi_anatomy *anatomy)
{
    DSI_TRY(dsi_anatomy_build(&tets->pool, names->labels, names->table, anatomy));
    if (anatomy->gap_volume > 0 && names->usual[DOSI_TISSUE_CSF] < 0)
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "the head has %.3g ml of gaps, which become CSF, but no label is named for "
                        "CSF; it may be one that the volume does not use",
                        anatomy->gap_volume / 1000);
    DSI_TRY(lay_lattice(tets, probe, spacing));
    return fit_surfaces(tets);
}

dosi_status dosi_mesh_create_head(const dosi_labels *labels, int64_t label_count,
                                  const int32_t *tissues, const dosi_probe *probe, double spacing,
                                  dosi_mesh **mesh, double *gap_volume)
{
    DSI_NEED_OUT(mesh);
    DSI_NEED(labels);
    DSI_NEED(probe);
    const dsi_tissue_table table = {label_count, tissues};
    DSI_TRY(dsi_tissue_table_check(&table));
    DSI_TRY(dsi_cap_check(probe));
    DSI_TRY(dsi_check_nonnegative("spacing", spacing));
    naming names = {labels, &table, {0}};
    for (int32_t tissue = DOSI_TISSUE_SCALP; tissue <= DOSI_TISSUE_WHITE; tissue++)
        names.usual[tissue] = dsi_tissue_label(&table, tissue);

    dsi_anatomy anatomy;
    dsi_tets tets = {.anatomy = &anatomy};
    dsi_pool pool = {0};
    dsi_mesh_arrays arrays = {0};
    dosi_status status = make_tets(&tets, &names, probe, spacing, &anatomy);
    if (status == DOSI_OK)
        status = export_arrays(&tets, &names, &pool, &arrays);
    dsi_pool_free(&tets.pool);
    if (status == DOSI_OK && gap_volume)
        *gap_volume = anatomy.gap_volume;
    return dsi_mesh_finish(status, &pool, &arrays, mesh);
}
