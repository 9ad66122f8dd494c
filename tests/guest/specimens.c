#include "guest/specimens.h"

#include "guest/calls.h"
#include "guest/job.h"
#include "support/support.h"

#ifdef HAVE_DOSI_PLOT
#include <dosi/plot.h>
#endif

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    LABEL_SIDE = 12,
    HEAD_SIDE = 5,
    FRAMES = 8,
    MAX_VALUES = FRAMES * JOB_MAX_ELEMENTS
};

static job work;

static const job *prepared(void)
{
    if (!work.mesh) {
        OK(job_prepare(&work, JOB_TIKHONOV, 1));
        OK(dosi_image_add_ball(work.truth, "HbR", (const double[]){5, 5}, 2, 6, 5));
    }
    return &work;
}

static const double *ones(void)
{
    static double values[MAX_VALUES];
    for (int i = 0; i < MAX_VALUES; i++)
        values[i] = 1;
    return values;
}

static void *make_recon(void)
{
    job_result result;
    OK(job_solve(prepared(), &result));
    dosi_recon *recon = work.recon;
    work.recon = NULL;
    return recon;
}

static void *make_fractions(void)
{
    dosi_image *image;
    OK(dosi_image_create(prepared()->mesh, &image));
    OK(dosi_image_add_ball(image, "lesion", (const double[]){5, 5}, 2, 6, 1));
    return image;
}

static void *make_sensitivity(void)
{
    dosi_sensitivity *sensitivity;
    prepared();
    OK(dosi_sensitivity_create(work.forward, work.basis, DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV,
                               &sensitivity));
    return sensitivity;
}

static void *make_operator(void)
{
    dosi_operator *op;
    OK(dosi_operator_create_sensitivity(specimen("dosi_sensitivity"), &op));
    return op;
}

static void *make_one_wavelength(void)
{
    job part = {0};
    dosi_sensitivity *sensitivity;
    prepared();
    OK(dosi_background_create(&part.background));
    OK(dosi_background_set_uniform(part.background, 700, DOSI_SCATTER_MUSP, 0.01, 1));
    OK(dosi_forward_create(work.mesh, work.probe, part.background, NULL, &part.forward));
    OK(dosi_forward_solve(part.forward));
    OK(dosi_sensitivity_create(part.forward, NULL, DOSI_BLOCK_DIFFUSION, DOSI_BORN, &sensitivity));
    job_free(&part);
    return sensitivity;
}

static void *make_decoupled(void)
{
    dosi_operator *op;
    OK(dosi_operator_create_decoupled(specimen("dosi_sensitivity at one wavelength"), 0, &op));
    return op;
}

static int32_t copy_over(const double *x, int64_t length, double *y, int64_t y_length, void *user)
{
    (void)y_length;
    (void)user;
    memcpy(y, x, (size_t)length * sizeof *x);
    return 0;
}

static void *make_covariance(void)
{
    const int64_t groups = dosi_operator_group_count(specimen("dosi_operator"));
    dosi_operator *op;
    OK(dosi_operator_create(2 * groups, 2, groups, copy_over, copy_over, NULL, &op));
    return op;
}

static void *make_gist(void)
{
    dosi_gist *gist;
    OK(dosi_gist_create(specimen("dosi_operator"), NULL, &gist));
    OK(dosi_gist_set_max_iterations(gist, 5));
    return gist;
}

static void *make_tikhonov(void)
{
    const dosi_operator *op = specimen("dosi_operator");
    dosi_tikhonov *tikhonov;
    double x[MAX_VALUES];
    OK(dosi_tikhonov_create(op, NULL, &tikhonov));
    OK(dosi_tikhonov_solve(tikhonov, ones(), dosi_operator_row_count(op), x,
                           2 * dosi_operator_group_count(op)));
    return tikhonov;
}

static void *make_labels(void)
{
    int32_t values[LABEL_SIDE * LABEL_SIDE * LABEL_SIDE];
    for (int i = 0; i < COUNT(values); i++) {
        const int x = i % LABEL_SIDE, y = i / LABEL_SIDE % LABEL_SIDE;
        const int z = i / LABEL_SIDE / LABEL_SIDE;
        const double depth = 42 - 8 * hypot(hypot(x - 5.5, y - 5.5), z - 5.5);
        values[i] = depth < 0 ? 0 : 1 << (int)fmin(depth / 8, 2);
    }
    dosi_labels *labels;
    OK(dosi_labels_create((const int64_t[]){LABEL_SIDE, LABEL_SIDE, LABEL_SIDE},
                          (const double[]){8, 0, 0, -44, 0, 8, 0, -44, 0, 0, 8, -44}, values,
                          COUNT(values), &labels));
    return labels;
}

/* Scalp, skull and brain in a box of as many elements as specimen_length() knows. */
static void *make_head(void)
{
    int32_t values[HEAD_SIDE * HEAD_SIDE * HEAD_SIDE];
    for (int i = 0; i < COUNT(values); i++) {
        const int x = i % HEAD_SIDE, y = i / HEAD_SIDE % HEAD_SIDE, z = i / HEAD_SIDE / HEAD_SIDE;
        values[i] = 4 >> (int)fmax(fmax(abs(x - 2), abs(y - 2)), abs(z - 2));
    }
    dosi_mesh *mesh;
    OK(dosi_mesh_create_voxels(3, (const int64_t[]){HEAD_SIDE, HEAD_SIDE, HEAD_SIDE},
                               (const double[]){-40, -40, -40}, (const double[]){16, 16, 16},
                               values, COUNT(values), &mesh));
    return mesh;
}

static void *make_cap(void)
{
    static const char *const names[] = {"Nz", "LPA", "RPA"};
    static const double points[][3] = {{0, 40, 0},  {-40, 0, 0},  {40, 0, 0},  {0, 0, 40},
                                       {0, 32, 24}, {0, -32, 24}, {32, 0, 24}, {-32, 0, 24}};
    dosi_probe *probe;
    OK(dosi_probe_create(3, &probe));
    for (int i = 0; i < COUNT(names); i++)
        OK(dosi_probe_set_landmark(probe, names[i], points[i], 3));
    OK(dosi_probe_add_optodes(probe, DOSI_SOURCE, 1, points[3], NULL, NULL));
    OK(dosi_probe_add_optodes(probe, DOSI_DETECTOR, 4, points[4], NULL, NULL));
    return probe;
}

static void *make_bulk(void)
{
    dosi_bulk *bulk;
    prepared();
    OK(dosi_bulk_create(work.mesh, work.probe, work.background, &bulk));
    return bulk;
}

static void *make_recording(void)
{
    static const double times[FRAMES] = {0, 1, 2, 3, 4, 5, 6, 7};
    const int64_t length = FRAMES * dosi_data_channel_count(prepared()->data);
    dosi_recording *recording;
    OK(dosi_recording_create(work.probe, work.data, FRAMES, times, ones(), NULL, length,
                             &recording));
    OK(dosi_recording_add_stimulus(recording, "tap", 1, (const double[]){2, 1, 1}));
    return recording;
}

#ifdef HAVE_DOSI_PLOT
static void *make_figure(void)
{
    dosi_figure *figure;
    OK(dosi_figure_create(&figure));
    OK(dosi_figure_add_row(figure, prepared()->truth, NULL, NULL));
    return figure;
}

static void *make_block_figure(void)
{
    dosi_figure *figure;
    OK(dosi_figure_create(&figure));
    OK(dosi_figure_add_row(figure, specimen("dosi_image of a block"), NULL, NULL));
    return figure;
}
#endif

static void *make_block(void)
{
    dosi_mesh *mesh;
    OK(dosi_mesh_create_box(3, (const double[]){0, 0, 0}, (const double[]){8, 8, 8}, 4, &mesh));
    return mesh;
}

static void *make_block_labels(void)
{
    dosi_labels *labels;
    OK(dosi_labels_create((const int64_t[]){4, 4, 4},
                          (const double[]){2, 0, 0, 1, 0, 2, 0, 1, 0, 0, 2, 1}, (int32_t[64]){0},
                          64, &labels));
    return labels;
}

static void *make_block_image(void)
{
    dosi_image *image;
    OK(dosi_image_create(specimen("dosi_mesh of a block"), &image));
    OK(dosi_image_add_ball(image, "HbO", (const double[]){2, 2, 2}, 3, 4, 1));
    return image;
}

static void *make_cortex(void)
{
    dosi_cortex *cortex;
    OK(dosi_cortex_create(specimen("dosi_mesh of a block"), 0, NULL, NULL, &cortex));
    return cortex;
}

static void *make_volume(void)
{
    dosi_volume *volume;
    OK(dosi_volume_create(specimen("dosi_mesh of a block"), 0, NULL, NULL, 0, &volume));
    OK(dosi_volume_add_frame(volume, specimen("dosi_image of a block"), 0));
    return volume;
}

/* The types that are no part of a job as it is prepared. */
static struct {
    const char *type;
    void *(*make)(void);
    void *handle;
} made[] = {
    {"dosi_recon", make_recon, NULL},
    {"dosi_image of fractions", make_fractions, NULL},
    {"dosi_sensitivity", make_sensitivity, NULL},
    {"dosi_operator", make_operator, NULL},
    {"dosi_sensitivity at one wavelength", make_one_wavelength, NULL},
    {"dosi_operator that is decoupled", make_decoupled, NULL},
    {"dosi_operator that is a covariance", make_covariance, NULL},
    {"dosi_gist", make_gist, NULL},
    {"dosi_tikhonov", make_tikhonov, NULL},
    {"dosi_bulk", make_bulk, NULL},
    {"dosi_labels", make_labels, NULL},
    {"dosi_mesh of a head", make_head, NULL},
    {"dosi_probe on a head", make_cap, NULL},
    {"dosi_recording", make_recording, NULL},
    {"dosi_mesh of a block", make_block, NULL},
    {"dosi_image of a block", make_block_image, NULL},
    {"dosi_labels of a block", make_block_labels, NULL},
    {"dosi_cortex", make_cortex, NULL},
    {"dosi_volume", make_volume, NULL},
#ifdef HAVE_DOSI_PLOT
    {"dosi_figure", make_figure, NULL},
    {"dosi_figure of a block", make_block_figure, NULL},
#endif
};

void *specimen(const char *type)
{
    prepared();
    const struct {
        const char *type;
        void *handle;
    } parts[] = {{"dosi_mesh", work.mesh},       {"dosi_probe", work.probe},
                 {"dosi_spectra", work.spectra}, {"dosi_background", work.background},
                 {"dosi_image", work.truth},     {"dosi_forward", work.forward},
                 {"dosi_data", work.data},       {"dosi_basis", work.basis}};
    for (int i = 0; i < COUNT(parts); i++)
        if (strcmp(type, parts[i].type) == 0)
            return parts[i].handle;
    for (int i = 0; i < COUNT(made); i++)
        if (strcmp(type, made[i].type) == 0) {
            if (!made[i].handle)
                made[i].handle = made[i].make();
            return made[i].handle;
        }
    ck_abort_msg("add a specimen of %s to %s", type, __FILE__);
    return NULL;
}

void specimen_free(const char *type, void *handle)
{
    char name[128];
    snprintf(name, sizeof name, "%.*s_free", (int)strcspn(type, " "), type);
    for (int i = 0; i < public_call_count; i++)
        if (strcmp(public_calls[i].name, name) == 0) {
            public_calls[i].call(&(argument){.pointer = handle});
            return;
        }
    ck_abort_msg("there is no %s", name);
}

void specimens_discard(void)
{
    for (int i = 0; i < COUNT(made); i++) {
        if (made[i].handle)
            specimen_free(made[i].type, made[i].handle);
        made[i].handle = NULL;
    }
    job_free(&work);
}

const char *specimen_file(const char *name)
{
    if (access(scratch_path("mesh.msh"), F_OK) != 0) {
        prepared();
        OK(dosi_mesh_write(work.mesh, scratch_path("mesh.msh")));
        OK(dosi_probe_write(work.probe, scratch_path("probe.csv")));
        OK(dosi_background_write(work.background, scratch_path("background.csv")));
        OK(dosi_spectra_write(work.spectra, scratch_path("spectra.csv")));
        OK(dosi_data_write(work.data, scratch_path("data.csv")));
        OK(dosi_image_write(work.truth, scratch_path("image.csv")));
        scratch_file("parcels.csv", "element,parcel\n1,7\n");
        scratch_file("landmarks.csv", "name,x,y,z\nNz,0,40,0\n");
        if (dosi_has_capability("nifti"))
            OK(dosi_labels_write_nifti(specimen("dosi_labels"), scratch_path("labels.nii")));
        if (dosi_has_capability("snirf"))
            OK(dosi_recording_write_snirf(specimen("dosi_recording"),
                                          scratch_path("recording.snirf")));
    }
    return scratch_path(name);
}

int64_t specimen_length(int index)
{
    const dosi_mesh *mesh = prepared()->mesh;
    const int64_t counts[] = {1,
                              FRAMES,
                              dosi_mesh_node_count(mesh),
                              dosi_mesh_element_count(mesh),
                              dosi_mesh_facet_count(mesh),
                              dosi_basis_group_count(work.basis),
                              dosi_basis_group_count(work.basis) + 1,
                              dosi_basis_neighbour_count(work.basis),
                              dosi_data_channel_count(work.data),
                              dosi_probe_optode_count(work.probe, DOSI_SOURCE),
                              LABEL_SIDE * LABEL_SIDE * LABEL_SIDE,
                              HEAD_SIDE * HEAD_SIDE * HEAD_SIDE,
                              dosi_cortex_vertex_count(specimen("dosi_cortex")),
                              dosi_cortex_triangle_count(specimen("dosi_cortex")),
                              0};
    const int64_t factors[] = {1, 2, 3, 4, 6, 8};
    if (index >= COUNT(counts) * COUNT(factors))
        return -1;
    return counts[index / COUNT(factors)] * factors[index % COUNT(factors)];
}
