#include "head/cap.h"

#include "core/dense.h"
#include "core/handle.h"
#include "tissue/names.h"

#include <dosi/head.h>

#include <math.h>
#include <string.h>

enum {
    SPELLING_LIMIT = 3
};

/* Without spaces and punctuation. Where a probe has several, the earlier group counts: the later
 * ones are electrodes and points nearby. */
static const char *const SPELLINGS[DSI_FIDUCIAL_COUNT][SPELLING_LIMIT] = {
    [DSI_NASION] = {"nz|nas|nasion|nasian|fidnz", "na|n|nose"},
    [DSI_LEFT_EAR] = {"lpa|al|leftpreauricular|leftpreauricularpoint|leftauricular|fidt9",
                      "le|leftear|earleft|lear|earl|left|lefttragus|ltr|lhj", "a1|t9"},
    [DSI_RIGHT_EAR] = {"rpa|ar|rightpreauricular|rightpreauricularpoint|rightauricular|fidt10",
                       "re|rightear|earright|rear|earr|right|righttragus|rtr|rhj", "a2|t10"},
    [DSI_INION] = {"iz|inion|ini", "in|i"},
    [DSI_VERTEX] = {"cz", "vertex|top"},
};

/* A cap is below the ears if its centre is by more than this share of the distance between them. */
static const double BELOW_SHARE = 0.1;

dosi_status dsi_cap_check(const dosi_probe *probe)
{
    if (dsi_probe_size(probe) == 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the probe has no optodes");
    if (probe->dimension != 3)
        return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                        "the probe is a flat layout, but a head needs its optodes' places in 3D");
    return DOSI_OK;
}

static void transform(const dsi_affine *map, double point[3])
{
    const double old[3] = {point[0], point[1], point[2]};
    dsi_affine_apply(map, old, point);
}

void dsi_cap_transform(dosi_probe *probe, const dsi_affine *map)
{
    for (int64_t i = 0; i < dsi_probe_size(probe); i++)
        transform(map, dsi_probe_optode(probe, i)->position);
    for (int64_t i = 0; i < probe->landmark_count; i++)
        transform(map, probe->landmarks[i].position);
}

/* The group of spellings that has the name, or SPELLING_LIMIT. */
static int find_spelling(const char *name, int which)
{
    char bare[DSI_NAME_SIZE] = "";
    for (size_t length = 0; *name && length + 1 < sizeof bare; name++)
        if (!strchr(" _-.'\"", *name))
            bare[length++] = *name;
    int group = 0;
    while (group < SPELLING_LIMIT &&
           !(SPELLINGS[which][group] && dsi_name_in(bare, SPELLINGS[which][group])))
        group++;
    return group;
}

int dsi_fiducial_named(const char *name)
{
    for (int which = 0; which < DSI_FIDUCIAL_COUNT; which++)
        if (find_spelling(name, which) < SPELLING_LIMIT)
            return which;
    return -1;
}

const double *dsi_cap_fiducial(const dosi_probe *probe, dsi_fiducial which)
{
    const double *position = NULL;
    int best = SPELLING_LIMIT;
    for (int64_t i = 0; i < probe->landmark_count; i++) {
        const int group = find_spelling(probe->landmarks[i].name, (int)which);
        if (group < best) {
            best = group;
            position = probe->landmarks[i].position;
        }
    }
    return position;
}

static bool normalise(double vector[3])
{
    const double length = sqrt(dsi_dot3(vector, vector));
    for (int k = 0; k < 3; k++)
        vector[k] /= length;
    return length > 1e-6 && isfinite(length);
}

bool dsi_cap_frame(const dosi_probe *probe, dsi_affine *to_head)
{
    const double *nasion = dsi_cap_fiducial(probe, DSI_NASION);
    const double *left = dsi_cap_fiducial(probe, DSI_LEFT_EAR);
    const double *right = dsi_cap_fiducial(probe, DSI_RIGHT_EAR);
    if (!nasion || !left || !right)
        return false;
    double(*axes)[4] = to_head->rows, origin[3];
    for (int k = 0; k < 3; k++)
        origin[k] = (left[k] + right[k]) / 2;
    dsi_subtract3(right, left, axes[0]);
    dsi_subtract3(nasion, origin, axes[1]);
    if (!normalise(axes[0]))
        return false;
    dsi_axpy(-dsi_dot3(axes[0], axes[1]), axes[0], axes[1], 3);
    if (!normalise(axes[1]))
        return false;
    dsi_cross3(axes[0], axes[1], axes[2]);
    for (int k = 0; k < 3; k++)
        axes[k][3] = -dsi_dot3(axes[k], origin);
    return true;
}

bool dsi_cap_is_mirrored(const dosi_probe *probe)
{
    dsi_affine to_head;
    const double *vertex = dsi_cap_fiducial(probe, DSI_VERTEX);
    const int64_t count = dsi_probe_size(probe);
    if (!dsi_cap_frame(probe, &to_head) || (!vertex && count == 0))
        return false;
    double centre[3] = {0}, top[3], ear[3];
    for (int64_t i = 0; i < count; i++)
        dsi_axpy(1 / (double)count, dsi_probe_optode(probe, i)->position, centre, 3);
    dsi_affine_apply(&to_head, vertex ? vertex : centre, top);
    dsi_affine_apply(&to_head, dsi_cap_fiducial(probe, DSI_RIGHT_EAR), ear);
    return top[2] < -BELOW_SHARE * 2 * ear[0];
}

dosi_status dsi_cap_fail_mirrored(const char *whose)
{
    return DSI_FAIL(DOSI_ERROR_GEOMETRY,
                    "the frame of %s landmarks is mirrored (left-handed): either one axis is "
                    "reversed, or the left and right ear are exchanged",
                    whose);
}

dosi_status dosi_probe_get_orientation(const dosi_probe *probe, double *right, double *front)
{
    DSI_NEED(probe);
    DSI_NEED(right);
    DSI_NEED(front);
    dsi_affine to_head;
    if (!dsi_cap_frame(probe, &to_head))
        return DSI_FAIL(DOSI_ERROR_DATA, "the probe's landmarks lack the nasion or an ear");
    if (dsi_cap_is_mirrored(probe))
        return dsi_cap_fail_mirrored("the cap's");
    memcpy(right, to_head.rows[0], 3 * sizeof *right);
    memcpy(front, to_head.rows[1], 3 * sizeof *front);
    return DOSI_OK;
}
