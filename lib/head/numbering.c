/* Telling how a head's tissues are numbered, from the order in which they lie under the skin. */
#include "core/check.h"
#include "core/dense.h"
#include "core/log.h"
#include "head/labels.h"
#include "head/tissues.h"
#include "mesh/mesh.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    LABEL_COUNT = 11, /* that any numbering uses, with 0 */
    SAMPLE_LIMIT = 20000,
    SCALP = DOSI_TISSUE_SCALP,
    SKULL = DOSI_TISSUE_SKULL,
    CSF = DOSI_TISSUE_CSF,
    GREY = DOSI_TISSUE_GREY,
    WHITE = DOSI_TISSUE_WHITE,
    AIR = DOSI_TISSUE_AIR
};

/* A tissue starts at the depth that has this share of it above. Its mean depth would say little,
 * as the neck counts as scalp and the base of the skull lies deep. */
static const double SHALLOW_SHARE = 0.1;

/* The most CSF for the volume of the brain, and of the grey matter if it all lies deep. */
static const double MOST_CSF = 0.6, MOST_DEEP_CSF = 0.4;

/* Three labels alone are left out: scalp, skull and brain lie just as CSF, grey and white do. */
static const struct {
    const char *name;
    int32_t tissues[LABEL_COUNT];
} numberings[] = {
    {"the usual one", {0, SCALP, SKULL, CSF, GREY, WHITE}},
    {"SPM's", {0, GREY, WHITE, CSF, SKULL, SCALP, AIR}},
    /* Then the eyes, compact and spongy bone, blood and muscle. */
    {"SimNIBS's", {0, WHITE, GREY, CSF, SKULL, SCALP, SCALP, SKULL, SKULL, SCALP, SCALP}},
    {"NeuroDOT's", {0, CSF, WHITE, GREY, SKULL, SCALP}},
};

/* Points spread through the head. */
typedef struct {
    int64_t count;
    dsi_keyed *depths;         /* with the index of the point */
    int32_t *labels;           /* from 0 to LABEL_COUNT - 1 */
    double *volumes;           /* that each stands for */
    bool present[LABEL_COUNT]; /* anywhere, if not among the points */
} survey;

static dosi_status survey_alloc(dsi_pool *pool, survey *head)
{
    *head = (survey){.depths = DSI_NEW(pool, dsi_keyed, SAMPLE_LIMIT),
                     .labels = DSI_NEW(pool, int32_t, SAMPLE_LIMIT),
                     .volumes = DSI_NEW(pool, double, SAMPLE_LIMIT)};
    return dsi_pool_check(pool);
}

static void survey_add(survey *head, int32_t label, double depth, double volume)
{
    head->depths[head->count] = (dsi_keyed){depth, (int32_t)head->count};
    head->labels[head->count] = label;
    head->volumes[head->count++] = volume;
}

static dosi_status note_labels(survey *head, const int32_t *labels, int64_t count)
{
    for (int64_t i = 0; i < count; i++) {
        if (labels[i] < 0 || labels[i] >= LABEL_COUNT)
            return DSI_FAIL(DOSI_ERROR_DATA,
                            "the label %d belongs to no known numbering of a head's tissues",
                            (int)labels[i]);
        head->present[labels[i]] = true;
    }
    return DOSI_OK;
}

static bool fits(const survey *head, const int32_t *tissues)
{
    double volumes[AIR + 1] = {0}, above[AIR + 1] = {0}, starts[AIR + 1] = {0};
    for (int label = 1; label < LABEL_COUNT; label++)
        if (head->present[label] && tissues[label] == DOSI_TISSUE_UNKNOWN)
            return false;
    for (int64_t i = 0; i < head->count; i++)
        volumes[tissues[head->labels[i]]] += head->volumes[i];
    for (int64_t rank = 0; rank < head->count; rank++) {
        const int32_t i = head->depths[rank].index, tissue = tissues[head->labels[i]];
        if (above[tissue] < SHALLOW_SHARE * volumes[tissue])
            starts[tissue] = head->depths[rank].key;
        above[tissue] += head->volumes[i];
    }
    if (volumes[DOSI_TISSUE_UNKNOWN] > 0 || !volumes[SCALP] || !volumes[SKULL] || !volumes[GREY])
        return false;
    /* CSF lies on the brain, or is labelled only in the ventricles. */
    const bool is_layer = starts[SKULL] < starts[CSF] && starts[CSF] <= starts[GREY] &&
                          volumes[CSF] < MOST_CSF * (volumes[GREY] + volumes[WHITE]);
    const bool is_deep = (!volumes[CSF] || starts[GREY] < starts[CSF]) &&
                         volumes[CSF] < MOST_DEEP_CSF * volumes[GREY];
    return starts[SCALP] < starts[SKULL] && starts[SKULL] < starts[GREY] &&
           (!volumes[WHITE] || starts[GREY] < starts[WHITE]) && (is_layer || is_deep);
}

static dosi_status choose(survey *head, int64_t label_count, int32_t *tissues)
{
    dsi_sort_keyed(head->depths, head->count);
    int matches = 0, chosen = 0;
    for (int i = 0; i < (int)(sizeof numberings / sizeof *numberings); i++)
        if (fits(head, numberings[i].tissues)) {
            matches++;
            chosen = i;
        }
    if (matches != 1) {
        char list[4 * LABEL_COUNT] = "";
        for (int label = 1; label < LABEL_COUNT; label++)
            if (head->present[label])
                (void)snprintf(list + strlen(list), 5, list[0] ? ", %d" : "%d", label);
        return DSI_FAIL(DOSI_ERROR_DATA,
                        "the labels (%s) do not lie under the skin as scalp, skull and brain do in "
                        "any one known numbering",
                        list[0] ? list : "none but 0");
    }
    for (int label = 0; label < LABEL_COUNT; label++)
        if (head->present[label])
            DSI_TRY(dsi_check_range("label_count", label_count, label + 1, INT32_MAX));
    for (int64_t label = 0; label < label_count; label++) {
        const int32_t tissue = label < LABEL_COUNT ? numberings[chosen].tissues[label] : 0;
        /* Gaps need the label of CSF, even if nothing has it yet. */
        tissues[label] = tissue && (tissue == CSF || head->present[label]) ? tissue : 0;
    }
    dsi_log(DOSI_LOG_INFO, "the numbering of the tissues is %s", numberings[chosen].name);
    return DOSI_OK;
}

/* What surrounds the head besides 0: SPM's air, if half the corners of the volume have it. */
static int32_t outer_label(const dosi_labels *labels)
{
    const int32_t spm_air = 6;
    const int64_t *n = labels->counts;
    int count = 0;
    for (int c = 0; c < 8; c++) {
        const int64_t row = (c >> 1 & 1) * (n[1] - 1) + n[1] * (c >> 2) * (n[2] - 1);
        count += labels->values[row * n[0] + (c & 1) * (n[0] - 1)] == spm_air;
    }
    return count >= 4 ? spm_air : 0;
}

/* The least distance along an axis to the last tissue that way. */
static double voxel_depth(const dosi_labels *labels, int32_t outer, int64_t voxel)
{
    double depth = INFINITY;
    int64_t stride = 1;
    for (int axis = 0; axis < 3; stride *= labels->counts[axis++]) {
        const int64_t count = labels->counts[axis], own = voxel / stride % count;
        const int32_t *line = labels->values + voxel - own * stride;
        int64_t first = 0, last = count - 1;
        while (line[first * stride] == 0 || line[first * stride] == outer)
            first++;
        while (line[last * stride] == 0 || line[last * stride] == outer)
            last--;
        const double steps = 0.5 + (double)(own - first < last - own ? own - first : last - own);
        depth = fmin(depth, steps * dsi_affine_step(&labels->to_space, axis));
    }
    return depth;
}

/* The `index`th of `count` items, in an order that has no period for a grid to fall in with. */
static int64_t scatter(int64_t index, int64_t count)
{
    return count <= SAMPLE_LIMIT
               ? index
               : (int64_t)(fmod((double)index * 0.6180339887498949, 1) * (double)count);
}

static dosi_status survey_labels(dsi_pool *pool, const dosi_labels *labels, survey *head)
{
    DSI_TRY(survey_alloc(pool, head));
    DSI_TRY(note_labels(head, labels->values, labels->count));
    const int32_t outer = outer_label(labels);
    for (int64_t i = 0; i < labels->count && i < SAMPLE_LIMIT; i++) {
        const int64_t voxel = scatter(i, labels->count);
        const int32_t label = labels->values[voxel];
        if (label != 0 && label != outer)
            survey_add(head, label, voxel_depth(labels, outer, voxel), 1);
    }
    return DOSI_OK;
}

static dosi_status survey_mesh(dsi_pool *pool, const dosi_mesh *mesh, survey *head)
{
    DSI_TRY(survey_alloc(pool, head));
    DSI_TRY(note_labels(head, mesh->regions, mesh->element_count));
    for (int64_t i = 0; i < mesh->element_count && i < SAMPLE_LIMIT; i++) {
        const int64_t element = scatter(i, mesh->element_count);
        double centre[3];
        dsi_surface_point nearest;
        dsi_mesh_centre(mesh, element, centre);
        dsi_mesh_nearest_surface(mesh, centre, &nearest);
        survey_add(head, mesh->regions[element], nearest.distance, mesh->sizes[element]);
    }
    return DOSI_OK;
}

static dosi_status find_tissues(const dosi_labels *labels, const dosi_mesh *mesh,
                                int64_t label_count, int32_t *tissues)
{
    DSI_TRY(dsi_check_range("label_count", label_count, 1, INT32_MAX));
    dsi_pool pool = {0};
    survey head;
    dosi_status status =
        labels ? survey_labels(&pool, labels, &head) : survey_mesh(&pool, mesh, &head);
    if (status == DOSI_OK)
        status = choose(&head, label_count, tissues);
    dsi_pool_free(&pool);
    return status;
}

dosi_status dosi_labels_find_tissues(const dosi_labels *labels, int64_t label_count,
                                     int32_t *tissues)
{
    DSI_NEED(labels);
    DSI_NEED(tissues);
    return find_tissues(labels, NULL, label_count, tissues);
}

dosi_status dosi_mesh_find_tissues(const dosi_mesh *mesh, int64_t label_count, int32_t *tissues)
{
    DSI_NEED(mesh);
    DSI_NEED(tissues);
    return find_tissues(NULL, mesh, label_count, tissues);
}
