#include "speed.h"

#include "forward/fields.h"

#include <math.h>
#include <stdio.h>

enum {
    MESH_FILE,
    PROBE_FILE,
    BACKGROUND_FILE,
    SPECTRA_FILE,
    DATA_FILE,
    REFERENCE_FILE,
    FILE_COUNT
};

static const char *const files[FILE_COUNT] = {"mesh.msh",    "optodes.csv", "background.csv",
                                              "spectra.csv", "data.csv",    "reference.csv"};

static const double ARRAY_PITCH = 18.4; /* of sources; the nearest detectors are 13 mm away */
static const double LONGEST_PAIR = 40;

static bool is_disc(const setting *how)
{
    return how->name == DISC || how->name == DISC_30;
}

static bool is_head(case_name name)
{
    return name == HEAD || name == FINE_HEAD || name == MILLION;
}

double longest_pair(case_name name)
{
    return name == ARRAY || is_head(name) ? LONGEST_PAIR : 0;
}

/* What the files do not hold. */
static void set_options(const setting *how, const problem *made)
{
    must(dosi_background_set_alpha(made->background, is_disc(how) ? 1.0 / 3 : TISSUE_ALPHA));
    must(dosi_probe_set_width(made->probe, is_disc(how) ? 0.05 : TISSUE_WIDTH));
    must(dosi_probe_set_frequency(made->probe, how->frequency));
    if (longest_pair(how->name) > 0 && !how->all_pairs)
        must(dosi_probe_link_by_distance(made->probe, 0, LONGEST_PAIR));
}

static void make_disc(problem *made, int count)
{
    double wavelengths[30], spectra[2][30];
    must(dosi_mesh_create_disc(1, 0.025, &made->mesh));
    must(dosi_probe_create_ring(16, 1, &made->probe));
    must(dosi_background_create(&made->background));
    for (int i = 0; i < count; i++) {
        const double at = wavelengths[i] = 1 + (double)i / (count - 1);
        spectra[0][i] = 0.2 * at;
        spectra[1][i] = 0.2 * (at - 1) * (at - 1);
        must(dosi_background_set_uniform(made->background, at, DOSI_SCATTER_DIFFUSION, 0,
                                         0.2 * pow(at, 1.5)));
    }
    must(dosi_spectra_add_table(made->spectra, "c1", count, wavelengths, spectra[0]));
    must(dosi_spectra_add_table(made->spectra, "c2", count, wavelengths, spectra[1]));
}

static void add_grid(dosi_probe *probe, int32_t kind, int side, double first, double pitch,
                     double z)
{
    for (int i = 0; i < side; i++)
        for (int j = 0; j < side; j++)
            must(dosi_probe_add_optodes(
                probe, kind, 1, (double[]){first + pitch * i, first + pitch * j, z}, NULL, NULL));
}

static void make_tissue(problem *made, case_name name)
{
    const double origin[3] = {0}, slab[3] = {100, 100, 40}, array[3] = {200, 200, 30};
    const double six[] = {690, 750, 780, 800, 830, 850}, two[] = {750, 850};
    must(dosi_mesh_create_box(3, origin, name == ARRAY ? array : slab,
                              name == LARGE_SLAB ? 100.0 / 88 : 2.5, &made->mesh));
    must(dosi_probe_create(3, &made->probe));
    for (int32_t kind = 0; kind < 2; kind++)
        if (name == ARRAY)
            add_grid(made->probe, kind, 10, 12.6 + kind * ARRAY_PITCH / 2, ARRAY_PITCH, 0);
        else
            add_grid(made->probe, kind, 5, 20, 15, kind * slab[2]);
    double many[100];
    const int count = name == SLAB_100 ? 100 : name == SLAB_12 ? 12 : name == ARRAY ? 2 : 6;
    for (int w = 0; w < count; w++)
        many[w] = 650 + 300.0 * w / (count - 1);
    must(dosi_background_create_tissue(made->spectra, (double[]){20, 10}, 2, 0.78, 1.1, count,
                                       count == 2   ? two
                                       : count == 6 ? six
                                                    : many,
                                       &made->background));
}

problem make_problem(const setting *how)
{
    problem made = {0};
    must(dosi_spectra_create(&made.spectra));
    for (int k = 0; k < 2 && !is_disc(how); k++)
        must(dosi_spectra_add_builtin(made.spectra, k ? "HbR" : "HbO"));
    if (is_disc(how))
        make_disc(&made, how->name == DISC ? 3 : 30);
    else if (is_head(how->name))
        make_head(&made, how->name);
    else
        make_tissue(&made, how->name);
    set_options(how, &made);
    return made;
}

static dosi_forward *create_forward(const problem *given, int threads)
{
    dosi_forward *forward = NULL;
    must(dosi_forward_create(given->mesh, given->probe, given->background, given->spectra,
                             &forward));
    must(dosi_forward_set_threads(forward, threads));
    return forward;
}

dosi_forward *solve_problem(const problem *given, int threads)
{
    dosi_forward *forward = create_forward(given, threads);
    must(dosi_forward_solve(forward));
    return forward;
}

static void insert_inclusions(const setting *how, const problem *given, dosi_forward *forward)
{
    const double disc[2][3] = {{-0.35, 0.35}, {0.4, -0.3}},
                 slab[2][3] = {{38, 42, 18}, {64, 60, 22}};
    const double array[2][3] = {{70, 90, 11}, {130, 120, 11}},
                 head[2][3] = {{-36, 10, 52}, {30, -25, 54}};
    dosi_image *image = NULL;
    must(dosi_image_create(given->mesh, &image));
    for (int k = 0; k < 2; k++) {
        const char *name = dosi_spectra_name(given->spectra, k);
        must(is_disc(how) ? dosi_image_add_ball(image, name, disc[k], 2, 0.2, 0.5)
                          : dosi_image_add_ball(image, name,
                                                how->name == ARRAY   ? array[k]
                                                : is_head(how->name) ? head[k]
                                                                     : slab[k],
                                                3, 8, 10 - 5 * k));
    }
    must(dosi_forward_set_image(forward, image));
}

static void squeeze(const dosi_mesh *mesh, dosi_forward *forward)
{
    const int64_t length = 2 * dosi_mesh_node_count(mesh);
    double *nodes = new_zeros(length);
    must(dosi_mesh_get_nodes(mesh, nodes, length));
    for (int64_t i = 0; i < length; i++)
        nodes[i] *= i % 2 ? 0.9 : 1.1;
    must(dosi_forward_move_nodes(forward, nodes, length));
}

static dosi_data *simulate(dosi_forward *forward)
{
    dosi_data *data = NULL;
    must(dosi_forward_solve(forward));
    must(dosi_forward_get_data(forward, &data));
    return data;
}

void write_problem(const setting *how)
{
    const problem made = make_problem(how);
    must(dosi_mesh_write(made.mesh, files[MESH_FILE]));
    must(dosi_probe_write(made.probe, files[PROBE_FILE]));
    must(dosi_background_write(made.background, files[BACKGROUND_FILE]));
    must(dosi_spectra_write(made.spectra, files[SPECTRA_FILE]));
    if (how->model_only)
        return;
    dosi_forward *forward = create_forward(&made, how->threads);
    if (how->name == SLAB_100) /* exact scans would take longer than all that is timed */
        dsi_forward_allow_shortcuts(forward);
    const dosi_data *reference = simulate(forward);
    if (how->squeezed)
        squeeze(made.mesh, forward);
    const dosi_data *unperturbed = simulate(forward);
    insert_inclusions(how, &made, forward);
    dosi_data *data = simulate(forward);
    must(is_disc(how) ? dosi_data_add_paper_noise(data, unperturbed, 0.01, 1)
                      : dosi_data_add_relative_noise(data, 0.002, 1));
    must(dosi_data_write(data, files[DATA_FILE]));
    must(dosi_data_write(reference, files[REFERENCE_FILE]));
}

problem read_problem(const setting *how)
{
    problem read = {0};
    must(dosi_mesh_read(files[MESH_FILE], 1, &read.mesh));
    must(dosi_probe_read(files[PROBE_FILE], 1, &read.probe));
    must(dosi_background_read(files[BACKGROUND_FILE], &read.background));
    must(dosi_spectra_read(files[SPECTRA_FILE], &read.spectra));
    must(dosi_data_read(files[DATA_FILE], &read.data));
    must(dosi_data_read(files[REFERENCE_FILE], &read.reference));
    set_options(how, &read);
    if (!is_disc(how))
        must(dosi_basis_create_grid(read.mesh, how->name == ARRAY ? 5 : 2.5, &read.basis));
    return read;
}

void remove_files(void)
{
    for (int i = 0; i < FILE_COUNT; i++)
        remove(files[i]);
}
