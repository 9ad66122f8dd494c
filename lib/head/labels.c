#include "head/labels.h"

#include "core/check.h"
#include "core/handle.h"
#include "mesh/mesh.h"

#include <inttypes.h>
#include <string.h>

enum {
    SAMPLE_COUNT = 15
};

static dosi_status check_counts(const int64_t counts[3])
{
    if (counts[0] < 1 || counts[1] < 1 || counts[2] < 1 ||
        (double)counts[0] * (double)counts[1] * (double)counts[2] > DSI_VOXEL_LIMIT)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT,
                        "a volume of %" PRId64 " x %" PRId64 " x %" PRId64
                        " voxels is out of range: it must have from 1 to %d",
                        counts[0], counts[1], counts[2], DSI_VOXEL_LIMIT);
    return DOSI_OK;
}

dosi_status dsi_labels_alloc(const int64_t counts[3], const dsi_affine *to_space,
                             dosi_labels **labels)
{
    DSI_TRY(check_counts(counts));
    dsi_affine to_index;
    if (!dsi_affine_invert(to_space, &to_index))
        return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                        "the affine that places the voxels is singular or not finite");
    dosi_labels *made = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    *labels = made;
    memcpy(made->counts, counts, sizeof made->counts);
    made->count = counts[0] * counts[1] * counts[2];
    made->to_space = *to_space;
    made->to_index = to_index;
    made->values = DSI_NEW(&made->pool, int32_t, made->count);
    const dosi_status status = dsi_pool_check(&made->pool);
    DSI_DROP_ON_FAILURE(status, dosi_labels_free, labels);
    return status;
}

dosi_status dosi_labels_create(const int64_t *counts, const double *affine, const int32_t *values,
                               int64_t length, dosi_labels **labels)
{
    DSI_NEED_OUT(labels);
    DSI_NEED(counts);
    DSI_TRY(check_counts(counts));
    DSI_TRY(dsi_check_values("affine", affine, 12, 12));
    DSI_TRY(dsi_check_length("values", values, length, counts[0] * counts[1] * counts[2]));
    dsi_affine to_space;
    memcpy(to_space.rows, affine, sizeof to_space.rows);
    DSI_TRY(dsi_labels_alloc(counts, &to_space, labels));
    memcpy((*labels)->values, values, (size_t)length * sizeof *values);
    return DOSI_OK;
}

void dosi_labels_free(dosi_labels *labels)
{
    if (labels)
        dsi_pool_free(&labels->pool);
}

dosi_status dosi_labels_get_grid(const dosi_labels *labels, int64_t *counts, double *affine)
{
    DSI_NEED(labels);
    DSI_NEED(counts);
    DSI_NEED(affine);
    memcpy(counts, labels->counts, sizeof labels->counts);
    memcpy(affine, labels->to_space.rows, sizeof labels->to_space.rows);
    return DOSI_OK;
}

int32_t dosi_labels_space(const dosi_labels *labels)
{
    return labels ? labels->space : -1;
}

dosi_status dosi_labels_get_values(const dosi_labels *labels, int32_t *values, int64_t length)
{
    DSI_NEED(labels);
    return dsi_copy_out("values", values, length, labels->values, labels->count, sizeof *values);
}

int32_t dsi_labels_at(const dosi_labels *labels, const double point[3])
{
    double index[3];
    dsi_affine_apply(&labels->to_index, point, index);
    int64_t at = 0;
    for (int k = 2; k >= 0; k--) {
        const double from_edge = index[k] + 0.5;
        if (!(from_edge >= 0 && from_edge < (double)labels->counts[k]))
            return 0;
        at = at * labels->counts[k] + (int64_t)from_edge;
    }
    return labels->values[at];
}

/* The centre, and the points halfway from it to the centre of each corner, edge and face. */
static void sample_element(const dosi_labels *labels, const dosi_mesh *mesh, int64_t element,
                           int32_t found[SAMPLE_COUNT])
{
    double centre[3];
    dsi_mesh_centre(mesh, element, centre);
    for (int corners = SAMPLE_COUNT; corners > 0; corners--) {
        double point[3] = {0};
        int count = 0;
        for (int c = 0; c < 4; c++) {
            const int member = corners >> c & 1;
            count += member;
            for (int k = 0; member && k < 3; k++)
                point[k] += mesh->nodes[3 * (int64_t)mesh->elements[4 * element + c] + k];
        }
        for (int k = 0; k < 3; k++)
            point[k] = (point[k] / count + centre[k]) / 2;
        found[SAMPLE_COUNT - corners] = dsi_labels_at(labels, point);
    }
}

static int32_t commonest(const int32_t found[SAMPLE_COUNT])
{
    int32_t best = 0;
    int most = 0;
    for (int i = 0; i + most < SAMPLE_COUNT; i++) {
        int count = 0;
        for (int j = i; found[i] && j < SAMPLE_COUNT; j++)
            count += found[j] == found[i];
        if (count > most) {
            most = count;
            best = found[i];
        }
    }
    return best;
}

dosi_status dosi_labels_sample(const dosi_labels *labels, const dosi_mesh *mesh, int32_t *values,
                               int64_t length)
{
    DSI_NEED(labels);
    DSI_NEED(mesh);
    DSI_TRY(dsi_check_length("values", values, length, mesh->element_count));
    if (mesh->dimension != 3)
        return DSI_FAIL(DOSI_ERROR_SIZE, "a volume of labels needs a 3D mesh");
    for (int64_t e = 0; e < length; e++) {
        int32_t found[SAMPLE_COUNT];
        sample_element(labels, mesh, e, found);
        values[e] = commonest(found);
    }
    return DOSI_OK;
}
