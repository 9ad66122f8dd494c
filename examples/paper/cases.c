/* The paper's settings. It gives no sizes or heights for the inclusions: those are our choice. */
#include "paper.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const double inclusion_radius = 0.2, concentration = 0.5, diffusion_change = 0.25;

/* clang-format off */
#define TWO_SPECTRA {{0.2, 0, 1}, {0.2, 1, 2}}
#define LATE_SPECTRA {{0.5, 1, 1}, {0.5, 1, 2}}
#define TOP_AND_BOTTOM {"mu1", {0, 0.5}}, {"mu2", {0, -0.5}}
#define WITH_DIFFUSION {TOP_AND_BOTTOM, {DOSI_DIFFUSION, {0.5, 0}}}

const paper_case paper_cases[] = {
    {"1a", "two chromophores, 1 % noise", 0.01, 3, 0, TWO_SPECTRA, {TOP_AND_BOTTOM}},
    {"1b", "two chromophores, 10 % noise", 0.1, 3, 0, TWO_SPECTRA, {TOP_AND_BOTTOM}},
    {"2a", "three inclusions, two spectra", 0.01, 3, 0, TWO_SPECTRA,
     {{"mu1", {-0.35, 0.35}}, {"mu1", {0.35, 0.35}}, {"mu2", {0, -0.5}}}},
    {"2b", "three inclusions, three spectra", 0.01, 3, 0, {{0.2, 1, 2}, {0.2, 0, 1}, {0.2, 1, 3}},
     {{"mu1", {0.35, 0.35}}, {"mu2", {-0.35, 0.35}}, {"mu3", {0, -0.5}}}},
    {"3", "unknown diffusion", 0.01, 3, 0, TWO_SPECTRA, WITH_DIFFUSION},
    {"4a", "30 % noise, 3 wavelengths", 0.3, 3, 0, TWO_SPECTRA, WITH_DIFFUSION},
    {"4b", "30 % noise, 30 wavelengths", 0.3, 30, 0, TWO_SPECTRA, WITH_DIFFUSION},
    {"5a", "a 1.1 x 0.9 ellipse", 0.01, 3, 0.1, LATE_SPECTRA, {TOP_AND_BOTTOM}},
    {"5b", "a 1.2 x 0.8 ellipse", 0.01, 3, 0.2, LATE_SPECTRA, {TOP_AND_BOTTOM}},
    {"6", "a 1.1 x 0.9 ellipse, unknown diffusion", 0.01, 3, 0.1, LATE_SPECTRA, WITH_DIFFUSION},
};
/* clang-format on */

const int paper_case_count = COUNT(paper_cases);

static bool is_diffusion(const inclusion *in)
{
    return in->component && in->component[0] == DOSI_DIFFUSION[0];
}

bool paper_has_diffusion(const paper_case *c)
{
    return is_diffusion(&c->inclusions[MOST_INCLUSIONS - 1]);
}

dosi_image *paper_truth(const paper_case *c, const dosi_mesh *mesh)
{
    dosi_image *truth;
    check(dosi_image_create(mesh, &truth));
    for (int i = 0; i < MOST_INCLUSIONS && c->inclusions[i].component; i++) {
        const inclusion *in = &c->inclusions[i];
        const double centre[] = {in->centre[0] * (1 + c->squeeze),
                                 in->centre[1] * (1 - c->squeeze)};
        check(dosi_image_add_ball(truth, in->component, centre, 2, inclusion_radius,
                                  is_diffusion(in) ? diffusion_change : concentration));
    }
    return truth;
}

int64_t paper_value_count(const dosi_image *image)
{
    dosi_mesh *mesh;
    check(dosi_image_get_mesh(image, &mesh));
    const int64_t count = dosi_mesh_element_count(mesh);
    dosi_mesh_free(mesh);
    return count;
}

dosi_image *paper_blank(const dosi_image *like)
{
    const int64_t count = paper_value_count(like);
    double *zeros = allocate(count, sizeof *zeros);
    dosi_image *blank;
    check(dosi_image_copy(like, &blank));
    for (int64_t k = 0; k < dosi_image_component_count(like); k++)
        check(dosi_image_set_values(blank, dosi_image_name(like, k), zeros, count));
    free(zeros);
    return blank;
}

double paper_error(const dosi_image *image, const dosi_image *truth, const char *name)
{
    const int64_t count = paper_value_count(truth);
    double *found = allocate(3 * count, sizeof *found), *real = found + count,
           *sizes = real + count, error = 0, whole = 0;
    dosi_mesh *mesh;
    check(dosi_image_get_mesh(truth, &mesh));
    check(dosi_mesh_get_sizes(mesh, sizes, count));
    check(dosi_image_get_values(image, name, found, count));
    check(dosi_image_get_values(truth, name, real, count));
    for (int64_t i = 0; i < count; i++) {
        error += sizes[i] * (found[i] - real[i]) * (found[i] - real[i]);
        whole += sizes[i] * real[i] * real[i];
    }
    dosi_mesh_free(mesh);
    free(found);
    return sqrt(error / whole);
}

static void make_medium(const paper_case *c, experiment *e)
{
    double wavelengths[MOST_WAVELENGTHS], values[MOST_WAVELENGTHS];
    const int count = c->wavelength_count;
    for (int q = 0; q < count; q++)
        wavelengths[q] = 1 + (double)q / (count - 1);
    check(dosi_spectra_power_law(0.2, 1, -1.5, count, wavelengths, values));
    check(dosi_background_create(&e->background));
    check(dosi_background_set_alpha(e->background, 1.0 / 3));
    for (int q = 0; q < count; q++)
        check(dosi_background_set_uniform(e->background, wavelengths[q], DOSI_SCATTER_DIFFUSION, 0,
                                          values[q]));
    check(dosi_spectra_create(&e->spectra));
    for (int k = 0; k < MOST_CHROMOPHORES && c->spectra[k].scale > 0; k++) {
        char name[16];
        snprintf(name, sizeof name, "mu%d", k + 1);
        for (int q = 0; q < count; q++)
            values[q] = c->spectra[k].scale *
                        pow(wavelengths[q] - c->spectra[k].shift, c->spectra[k].power);
        check(dosi_spectra_add_table(e->spectra, name, count, wavelengths, values));
    }
}

static void turn_and_squeeze(double turn, double squeeze, double *points, int64_t count)
{
    for (double *p = points; p < points + 2 * count; p += 2) {
        const double x = cos(turn) * p[0] - sin(turn) * p[1],
                     y = sin(turn) * p[0] + cos(turn) * p[1];
        p[0] = x * (1 + squeeze);
        p[1] = y * (1 - squeeze);
    }
}

static dosi_mesh *make_mesh(double spacing, double turn, double squeeze)
{
    dosi_mesh *disc, *mesh;
    check(dosi_mesh_create_disc(1, spacing, &disc));
    const int64_t count = dosi_mesh_node_count(disc);
    double *nodes = allocate(2 * count, sizeof *nodes);
    check(dosi_mesh_get_nodes(disc, nodes, 2 * count));
    turn_and_squeeze(turn, squeeze, nodes, count);
    check(dosi_mesh_create_moved(disc, nodes, 2 * count, &mesh));
    free(nodes);
    dosi_mesh_free(disc);
    return mesh;
}

static dosi_probe *make_probe(double squeeze)
{
    enum {
        OPTODES = 16
    };
    dosi_probe *probe;
    double positions[2 * OPTODES];
    check(dosi_probe_create_ring(OPTODES, 1, &probe));
    check(dosi_probe_set_width(probe, 0.05));
    check(dosi_probe_get_positions(probe, DOSI_SOURCE, positions, COUNT(positions)));
    turn_and_squeeze(0, squeeze, positions, OPTODES);
    check(dosi_probe_set_positions(probe, DOSI_SOURCE, positions, COUNT(positions)));
    check(dosi_probe_set_positions(probe, DOSI_DETECTOR, positions, COUNT(positions)));
    return probe;
}

/* On a finer mesh, turned so that it has nothing in common with the one to reconstruct on. The
 * reference is of the empty unit disc. */
static dosi_data *simulate(const paper_case *c, const experiment *e, bool reference)
{
    dosi_mesh *fine = make_mesh(0.016, 0.3, reference ? 0 : c->squeeze);
    dosi_image *truth = reference ? NULL : paper_truth(c, fine);
    dosi_forward *forward;
    dosi_data *data;
    check(dosi_forward_create(fine, reference ? e->probe : e->true_probe, e->background, e->spectra,
                              &forward));
    check(dosi_forward_set_image(forward, truth));
    check(dosi_forward_solve(forward));
    check(dosi_forward_get_data(forward, &data));
    dosi_forward_free(forward);
    dosi_image_free(truth);
    dosi_mesh_free(fine);
    return data;
}

experiment experiment_create(const paper_case *c, uint64_t seed)
{
    const double spacing = 0.025;
    experiment e = {
        .mesh = make_mesh(spacing, 0, 0),
        .probe = make_probe(0),
        .true_mesh = make_mesh(spacing, 0, c->squeeze),
        .true_probe = make_probe(c->squeeze),
    };
    make_medium(c, &e);
    e.reference = simulate(c, &e, true);
    e.data = simulate(c, &e, false);
    check(dosi_data_add_paper_noise(e.data, e.reference, c->noise, seed));
    return e;
}

void experiment_free(experiment *e)
{
    dosi_mesh_free(e->mesh);
    dosi_mesh_free(e->true_mesh);
    dosi_probe_free(e->probe);
    dosi_probe_free(e->true_probe);
    dosi_background_free(e->background);
    dosi_spectra_free(e->spectra);
    dosi_data_free(e->data);
    dosi_data_free(e->reference);
}
