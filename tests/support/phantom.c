#include "support/phantom.h"

#include "core/random.h"
#include "image/image.h"
#include "measure/data.h"
#include "measure/probe.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double CYLINDER_HEIGHT = 60;

static void must(dosi_status status)
{
    if (status == DOSI_OK)
        return;
    fprintf(stderr, "phantom: %s\n", dosi_last_error());
    exit(EXIT_FAILURE);
}

static double *take(int64_t count)
{
    double *values = calloc((size_t)count, sizeof *values);
    if (!values)
        exit(EXIT_FAILURE);
    return values;
}

static double between(dsi_random *random, double low, double high)
{
    return low + (high - low) * dsi_random_uniform(random);
}

/* From the assumed body to the true one. */
static void deform(const phantom *p, double *point)
{
    const double size = p->recipe.deformation, angle = atan2(point[1], point[0]);
    if (p->recipe.outline == ELLIPSE) {
        const double c = cos(2 * p->angles[0]), s = sin(2 * p->angles[0]), x = point[0],
                     y = point[1];
        point[0] += size * (c * x + s * y);
        point[1] += size * (s * x - c * y);
        return;
    }
    const double order = p->recipe.outline == BUMPS ? 3 : 9;
    double change =
        0.5 * (cos(order * (angle - p->angles[0])) + cos((order + 1) * (angle - p->angles[1])));
    if (p->recipe.outline == DENT)
        change = -exp(-pow(remainder(angle - p->angles[0], 2 * M_PI) / 0.25, 2) / 2);
    const double factor = 1 + size * change * pow(hypot(point[0], point[1]) / p->radius, 2);
    point[0] *= factor;
    point[1] *= factor;
}

static double inclusion_at(const phantom *p, const phantom_inclusion *in, const double *point)
{
    const double x = (point[0] - in->centre[0]) / in->radius,
                 y = (point[1] - in->centre[1]) / in->radius;
    const double along = cos(in->angle) * x + sin(in->angle) * y,
                 across = cos(in->angle) * y - sin(in->angle) * x;
    const double distance = hypot(hypot(x, y), (point[2] - in->centre[2]) / in->radius);
    switch (p->recipe.shape) {
    case BAR:
        return fabs(along) < 1.5 && fabs(across) < 0.5;
    case CRESCENT:
        return distance < 1.3 && hypot(along - 0.7, across) > 1.05;
    case BELL:
        return exp2(-distance * distance);
    default:
        return distance < 1;
    }
}

/* The truth on `mesh`, which is first mapped to the true body if it is the `assumed` one. */
static dosi_image *draw_truth(const phantom *p, const dosi_mesh *mesh, bool assumed)
{
    dosi_image *image = NULL;
    must(dosi_image_create(mesh, &image));
    double *values = take(mesh->element_count);
    for (int k = 0; k < p->components; k++) {
        for (int64_t e = 0; e < mesh->element_count; e++) {
            double centre[3];
            dsi_mesh_centre(mesh, e, centre);
            if (assumed)
                deform(p, centre);
            values[e] = 0;
            for (int i = 0; i < p->inclusion_count; i++)
                if (p->inclusions[i].component == k)
                    values[e] +=
                        p->inclusions[i].height * inclusion_at(p, &p->inclusions[i], centre);
        }
        must(dosi_image_set_values(image, p->names[k], values, mesh->element_count));
    }
    free(values);
    return image;
}

static bool place_inclusion(phantom *p, dsi_random *random, int index)
{
    phantom_inclusion *in = &p->inclusions[index];
    const double turn = between(random, 0, 2 * M_PI),
                 distance = between(random, 0.42, 0.58) * p->radius;
    in->radius = between(random, 6, 8) / 7 * p->recipe.radius * p->radius;
    in->angle = between(random, 0, 2 * M_PI);
    in->centre[0] = distance * cos(turn);
    in->centre[1] = distance * sin(turn);
    in->centre[2] =
        p->recipe.body == TISSUE_CYLINDER ? CYLINDER_HEIGHT / 2 + between(random, -8, 8) : 0;
    deform(p, in->centre);
    const double reach =
        p->recipe.shape == ROUND || p->recipe.shape == PAIR || p->recipe.shape == CROWD ? 1.1 : 1.5;
    for (int i = 0; i < index; i++) {
        const phantom_inclusion *other = &p->inclusions[i];
        if (hypot(in->centre[0] - other->centre[0], in->centre[1] - other->centre[1]) <
            reach * (in->radius + other->radius))
            return false;
    }
    return true;
}

static void choose_inclusions(phantom *p, dsi_random *random)
{
    const bool paper = p->recipe.body == PAPER_DISC;
    const double height = paper ? between(random, 0.3, 0.6) : p->recipe.contrast;
    const double heights[] = {height, paper ? height : height / 2, 0.25};
    p->inclusion_count =
        p->recipe.shape == CROWD ? 2 * p->components : p->components + (p->recipe.shape == PAIR);
    for (int i = 0; i < p->inclusion_count;) {
        p->inclusions[i].component = i % p->components;
        p->inclusions[i].height = heights[i % p->components];
        i = place_inclusion(p, random, i) ? i + 1 : 0;
    }
    if (p->recipe.shape == MIXED) {
        p->inclusions[1] = p->inclusions[0];
        p->inclusions[1].component = 1;
        p->inclusions[1].height = -0.3 * height;
    }
}

static void make_paper_medium(phantom *p)
{
    enum {
        MOST = 30
    };
    const int count = p->recipe.wavelengths;
    double wavelengths[MOST], first[MOST], second[MOST];
    must(dosi_background_create(&p->background));
    for (int q = 0; q < count; q++) {
        const double t = (double)q / (count - 1);
        wavelengths[q] = 1 + t;
        first[q] = p->recipe.late_spectra ? 0.5 * t : 0.2 * (1 + t);
        second[q] = (p->recipe.late_spectra ? 0.5 : 0.2) * t * t;
        must(dosi_background_set_uniform(p->background, 1 + t, DOSI_SCATTER_DIFFUSION, 0,
                                         0.2 * pow(1 + t, 1.5)));
    }
    must(dosi_spectra_add_table(p->spectra, p->names[0], count, wavelengths, first));
    must(dosi_spectra_add_table(p->spectra, p->names[1], count, wavelengths, second));
    must(dosi_background_set_alpha(p->background, 1.0 / 3));
}

static void make_tissue(phantom *p)
{
    must(dosi_spectra_add_builtin(p->spectra, p->names[0]));
    must(dosi_spectra_add_builtin(p->spectra, p->names[1]));
    must(dosi_background_create_tissue(p->spectra, (double[]){20, 10}, 2, 0.78, 1.1, 3,
                                       (double[]){690, 780, 830}, &p->background));
}

static void make_probe(phantom *p)
{
    if (p->recipe.body != TISSUE_CYLINDER) {
        must(dosi_probe_create_ring(16, p->radius, &p->probe));
    } else {
        must(dosi_probe_create(3, &p->probe));
        for (int i = 0; i < 36; i++) {
            const int ring = i / 12;
            const double turn = (i + 0.5 * ring) * M_PI / 6;
            const double place[] = {p->radius * cos(turn), p->radius * sin(turn),
                                    15.0 * (ring + 1)};
            must(dosi_probe_add_optodes(p->probe, DOSI_SOURCE, 1, place, NULL, NULL));
            must(dosi_probe_add_optodes(p->probe, DOSI_DETECTOR, 1, place, NULL, NULL));
        }
    }
    must(dosi_probe_set_width(p->probe,
                              (p->recipe.body == TISSUE_CYLINDER ? 0.075 : 0.05) * p->radius));
    must(dosi_probe_set_frequency(p->probe, p->recipe.frequency));
}

static dosi_mesh *make_mesh(const phantom *p, double fineness)
{
    dosi_mesh *mesh = NULL;
    const double spacing = p->radius * p->recipe.coarseness / fineness;
    if (p->recipe.body == TISSUE_CYLINDER)
        must(dosi_mesh_create_cylinder(p->radius, CYLINDER_HEIGHT, spacing / 12, &mesh));
    else
        must(dosi_mesh_create_disc(p->radius, spacing / 40, &mesh));
    return mesh;
}

/* Turns a mesh about its axis, so that it shares no symmetry with the probe. */
static dosi_mesh *move_mesh(const phantom *p, const dosi_mesh *mesh, double turn, bool deformed)
{
    const int dimension = mesh->dimension;
    double *nodes = take(mesh->node_count * dimension);
    for (int64_t i = 0; i < mesh->node_count; i++) {
        const double *from = mesh->nodes + i * dimension;
        double *to = memcpy(nodes + i * dimension, from, (size_t)dimension * sizeof *from);
        to[0] = cos(turn) * from[0] - sin(turn) * from[1];
        to[1] = sin(turn) * from[0] + cos(turn) * from[1];
        if (deformed)
            deform(p, to);
    }
    dosi_mesh *moved = NULL;
    must(dosi_mesh_create_moved(mesh, nodes, mesh->node_count * dimension, &moved));
    free(nodes);
    return moved;
}

/* The reference is of the assumed body, as from a calibration phantom. */
static dosi_data *simulate(const phantom *p, const dosi_mesh *fine, bool real, bool filled)
{
    dosi_mesh *mesh = move_mesh(p, fine, 0.3, real);
    dosi_image *truth = filled ? draw_truth(p, mesh, false) : NULL;
    dosi_probe *probe = NULL;
    dosi_forward *forward = NULL;
    dosi_data *data = NULL;
    must(dosi_probe_copy(p->probe, &probe));
    dsi_random random = {7};
    for (int kind = 0; real && kind < 2; kind++) {
        for (int64_t i = 0; i < probe->counts[kind]; i++) {
            double *position = probe->optodes[kind][i].position;
            deform(p, position);
            for (int axis = 0; axis < probe->dimension; axis++)
                position[axis] += p->recipe.astray * dsi_random_normal(&random);
        }
    }
    must(dosi_forward_create(mesh, probe, p->background, p->spectra, &forward));
    must(dosi_forward_set_threads(forward, 1));
    must(dosi_forward_set_image(forward, truth));
    must(dosi_forward_solve(forward));
    must(dosi_forward_get_data(forward, &data));
    dosi_forward_free(forward);
    dosi_probe_free(probe);
    dosi_image_free(truth);
    dosi_mesh_free(mesh);
    return data;
}

static double optode_error(uint64_t seed, int kind, int32_t id, double wavelength, int part)
{
    dsi_random random = {seed ^ ((uint64_t)(wavelength * 1000) << 24 | (uint64_t)id << 2 |
                                 (uint64_t)(2 * kind + part))};
    random.state = dsi_random_bits(&random);
    return dsi_random_normal(&random);
}

/* The paper's noise is a share of the change from the `empty` body. */
static void spoil(phantom *p, const dosi_data *empty, dsi_random *random)
{
    const phantom_recipe *recipe = &p->recipe;
    dosi_data *data = p->data;
    const uint64_t seed = dsi_random_bits(random);
    if (recipe->noise > 0)
        must(recipe->body == PAPER_DISC
                 ? dosi_data_add_paper_noise(data, empty, recipe->noise, seed)
                 : dosi_data_add_relative_noise(data, recipe->noise, seed));
    for (int64_t i = 0; i < data->count; i++) {
        double errors[2];
        for (int part = 0; part < 2; part++)
            errors[part] = recipe->gains *
                           (optode_error(seed, 0, data->sources[i], data->wavelengths[i], part) +
                            optode_error(seed, 1, data->detectors[i], data->wavelengths[i], part));
        errors[0] += recipe->drift;
        data->columns[DOSI_AMPLITUDE][i] *= exp(errors[0]);
        if (data->columns[DOSI_SIGMA])
            data->columns[DOSI_SIGMA][i] *= exp(errors[0]);
        if (data->columns[DOSI_PHASE])
            data->columns[DOSI_PHASE][i] += errors[1] * 180 / M_PI;
        if (dsi_random_uniform(random) < recipe->wild)
            data->columns[DOSI_AMPLITUDE][i] *= dsi_random_uniform(random) < 0.5 ? 0.1 : 10;
    }
    if (recipe->no_sigma)
        must(dosi_data_set_column(data, DOSI_SIGMA, NULL, 0));
}

phantom phantom_create(const phantom_recipe *recipe, uint64_t seed)
{
    const bool paper = recipe->body == PAPER_DISC;
    dsi_random random = {seed};
    random.state = dsi_random_bits(&random);
    phantom p = {
        .recipe = *recipe,
        .radius = paper ? 1 : 40,
        .components = 2 + recipe->diffusion,
        .names = {paper ? "c1" : "HbO", paper ? "c2" : "HbR", DOSI_DIFFUSION},
    };
    p.recipe.wavelengths = recipe->wavelengths ? recipe->wavelengths : 3;
    p.recipe.contrast = recipe->contrast != 0 ? recipe->contrast : 10;
    p.recipe.radius = recipe->radius > 0 ? recipe->radius : 0.21;
    p.recipe.coarseness = recipe->coarseness > 0 ? recipe->coarseness : 1;
    for (int i = 0; i < 2; i++)
        p.angles[i] = between(&random, 0, 2 * M_PI);
    choose_inclusions(&p, &random);
    must(dosi_spectra_create(&p.spectra));
    (paper ? make_paper_medium : make_tissue)(&p);
    make_probe(&p);
    p.mesh = make_mesh(&p, 1);
    dosi_mesh *fine = make_mesh(&p, recipe->body == TISSUE_CYLINDER ? 1.3 : 1.45);
    p.reference = simulate(&p, fine, false, false);
    p.data = simulate(&p, fine, true, !recipe->empty);
    dosi_data *empty =
        paper && recipe->deformation != 0 && !recipe->loud ? simulate(&p, fine, true, false) : NULL;
    spoil(&p, empty ? empty : p.reference, &random);
    dosi_data_free(empty);
    dosi_mesh_free(fine);
    return p;
}

void phantom_free(phantom *p)
{
    dosi_mesh_free(p->mesh);
    dosi_probe_free(p->probe);
    dosi_background_free(p->background);
    dosi_spectra_free(p->spectra);
    dosi_data_free(p->data);
    dosi_data_free(p->reference);
}

dosi_recon *phantom_recon(const phantom *p)
{
    dosi_recon *recon = NULL;
    must(dosi_recon_create(p->mesh, p->probe, p->background, p->spectra, &recon));
    must(dosi_recon_set_reference(recon, p->reference));
    must(dosi_recon_set_nonnegative(recon, p->recipe.shape != MIXED));
    must(dosi_recon_set_diffusion(recon, p->recipe.diffusion));
    must(dosi_recon_set_threads(recon, 1));
    return recon;
}

dosi_image *phantom_truth(const phantom *p, const dosi_image *image)
{
    return draw_truth(p, image->mesh, image->mesh == p->mesh);
}

/* The amount of chromophore `into` near the inclusions of `from`, as a share of their own. */
static double leak(const phantom *p, const dosi_image *image, const dosi_image *truth, int from,
                   int into)
{
    const dosi_mesh *mesh = image->mesh;
    double stray = 0, whole = 0;
    for (int64_t e = 0; e < mesh->element_count; e++) {
        double centre[3], nearest = INFINITY;
        int owner = -1;
        dsi_mesh_centre(mesh, e, centre);
        for (int i = 0; i < p->inclusion_count; i++) {
            const phantom_inclusion *in = &p->inclusions[i];
            const double distance =
                hypot(hypot(centre[0] - in->centre[0], centre[1] - in->centre[1]),
                      centre[2] - in->centre[2]) -
                in->radius;
            owner = distance < nearest ? in->component : owner;
            nearest = fmin(nearest, distance);
        }
        stray += owner == from ? fabs(image->components[into].values[e]) * mesh->sizes[e] : 0;
        whole += truth->components[from].values[e] * mesh->sizes[e];
    }
    return stray / whole;
}

/* In 3D, only the side between the outer rings of optodes counts. */
static double outline_error(const phantom *p, const dosi_mesh *mesh)
{
    dosi_mesh *real = move_mesh(p, p->mesh, 0, true);
    double worst = 0;
    for (int64_t i = 0; i < mesh->facet_count * mesh->dimension; i++) {
        double point[3];
        dsi_surface_point nearest;
        dsi_mesh_node(mesh, mesh->facets[i], point);
        dsi_mesh_nearest_surface(real, point, &nearest);
        if (mesh->dimension == 2 || fabs(point[2] - CYLINDER_HEIGHT / 2) <= 15)
            worst = fmax(worst, nearest.distance);
    }
    dosi_mesh_free(real);
    return worst / p->radius;
}

static void flip(dsi_component *component, int64_t count)
{
    for (int64_t e = 0; e < count; e++)
        component->values[e] = -component->values[e];
}

phantom_scores phantom_score(const phantom *p, const dosi_image *result)
{
    const int dimension = p->mesh->dimension;
    dosi_image *truth = phantom_truth(p, result), *image = NULL;
    must(dosi_image_copy(result, &image));
    if (p->recipe.shape == MIXED) {
        flip(&image->components[1], p->mesh->element_count);
        flip(&truth->components[1], p->mesh->element_count);
    }
    phantom_scores scores = {.outline = outline_error(p, image->mesh)};
    for (int k = 0; k < 3; k++) {
        scores.dice[k] = scores.centroid_error[k] = scores.amount[k] = NAN;
        if (k >= p->components || k >= image->count)
            continue;
        double found[3] = {0}, real[3] = {0};
        must(dosi_score_dice(image, truth, p->names[k], &scores.dice[k]));
        must(dosi_score_amount(image, truth, p->names[k], &scores.amount[k]));
        must(dosi_score_centroid(image, p->names[k], found, dimension));
        must(dosi_score_centroid(truth, p->names[k], real, dimension));
        /* An empty image is counted as a whole radius off. */
        const double error =
            hypot(hypot(found[0] - real[0], found[1] - real[1]), found[2] - real[2]);
        scores.centroid_error[k] = isnan(error) ? 1 : error / p->radius;
    }
    scores.leak = p->recipe.shape == MIXED
                      ? NAN
                      : fmax(leak(p, image, truth, 0, 1), leak(p, image, truth, 1, 0));
    dosi_image_free(truth);
    dosi_image_free(image);
    return scores;
}
