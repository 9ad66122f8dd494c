/* dosi-paper: the paper's examples, with pictures and scores. */
#include "trial.h"

#include "../common/options.h"
#include "../common/output.h"

#ifdef HAVE_DOSI_PLOT
#include <dosi/plot.h>
#endif

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const char usage[] = "Usage: dosi-paper [EXAMPLE...] [--out DIR]\n"
                            "Runs examples 1 to 6 (by default all) of Ammari, Jin and Zhang, "
                            "\"Linearized Reconstruction for\n"
                            "Diffuse Optical Spectroscopic Imaging\". Draws the truth and the "
                            "results in DIR, and prints the\n"
                            "scores. The paper gives no sizes, so inclusions are discs of radius "
                            "0.2, at 0.5 from the centre.\n";

static const char *folder = ".";
static int32_t seed = 1;
static bool search;

static const option options[] = {
    {"out", "DIR", read_text, &folder, "for the pictures; made if it is not there (.)"},
    {"seed", "N", read_count, &seed, "of the noise (1)"},
    {"search", NULL, read_flag, &search, "choose Algorithm 1's settings anew, and print them"},
    {0}};

typedef struct {
    const char *name;
    int32_t solver, boundary;
} method;

static const method known_boundary[] = {
    {"Algorithm 1", DOSI_SOLVER_GIST_PAPER, DOSI_BOUNDARY_KNOWN},
    {"default", DOSI_SOLVER_GIST, DOSI_BOUNDARY_KNOWN},
    {0}};

static const method wrong_boundary[] = {
    {"Algorithm 1, boundary ignored", DOSI_SOLVER_GIST_PAPER, DOSI_BOUNDARY_KNOWN},
    {"Algorithm 1, with s0 and s*", DOSI_SOLVER_GIST_PAPER, DOSI_BOUNDARY_SCALAR},
    {"default, tensor term", DOSI_SOLVER_GIST, DOSI_BOUNDARY_TENSOR},
    {"default, fitted outline", DOSI_SOLVER_GIST, DOSI_BOUNDARY_FIT},
    {0}};

typedef struct {
    dosi_image *image;
    dosi_probe *probe;
} result;

/* The same values on another mesh with the same elements. */
static dosi_image *carry(const dosi_image *image, const dosi_mesh *mesh)
{
    const int64_t count = dosi_mesh_element_count(mesh);
    double *values = allocate(count, sizeof *values);
    dosi_image *carried;
    check(dosi_image_create(mesh, &carried));
    for (int64_t k = 0; k < dosi_image_component_count(image); k++) {
        check(dosi_image_get_values(image, dosi_image_name(image, k), values, count));
        check(dosi_image_set_values(carried, dosi_image_name(image, k), values, count));
    }
    free(values);
    return carried;
}

static result run_default(const paper_case *c, const experiment *e, const method *m)
{
    dosi_recon *recon;
    result r;
    check(dosi_recon_create(e->mesh, e->probe, e->background, e->spectra, &recon));
    check(dosi_recon_set_reference(recon, e->reference));
    check(dosi_recon_set_automatic(recon, 1));
    check(dosi_recon_set_nonnegative(recon, 1));
    check(dosi_recon_set_diffusion(recon, paper_has_diffusion(c)));
    check(dosi_recon_set_boundary(recon, m->boundary));
    check(dosi_recon_set_progress(recon, show_progress, NULL));
    check(dosi_recon_run(recon, e->data, &r.image));
    check(dosi_recon_get_probe(recon, &r.probe));
    dosi_recon_free(recon);
    return r;
}

/* As a line of the table in trial.c, apart from the scores on standard output. */
static void print_tuning(const paper_case *c, bool boundary_blocks, const tuning *t)
{
    clear_progress();
    fprintf(stderr, "{\"%s\", %s, {%d, {%g, %g, %g}, {%g, %g, %g}}},\n", c->name,
            boundary_blocks ? "true" : "false", (int)t->iterations, t->gammas[0], t->gammas[1],
            t->gammas[2], t->scales[0], t->scales[1], t->scales[2]);
}

static result run_paper(const paper_case *c, const experiment *e, const method *m)
{
    const bool boundary_blocks = m->boundary == DOSI_BOUNDARY_SCALAR;
    linear_system system = system_create(c, e, boundary_blocks);
    dosi_image *drawn = paper_truth(c, e->true_mesh), *truth = carry(drawn, e->mesh);
    /* The paper does not claim diffusion under a wrong boundary, so there it has no say. */
    const tuning t =
        search ? tuning_search(&system, truth, c->squeeze > 0 ? system.chromophores : system.blocks)
               : tuning_chosen(c, boundary_blocks);
    if (search)
        print_tuning(c, boundary_blocks, &t);
    result r = {.image = paper_blank(truth)};
    run_algorithm(&system, &t, r.image);
    check(dosi_probe_copy(e->probe, &r.probe));
    dosi_image_free(truth);
    dosi_image_free(drawn);
    system_free(&system);
    return r;
}

/* An image on the assumed disc is judged against the truth as the deformation maps it there. */
static void print_scores(const paper_case *c, const experiment *e, const method *m,
                         const dosi_image *image)
{
    dosi_mesh *mesh;
    check(dosi_image_get_mesh(image, &mesh));
    dosi_image *drawn = paper_truth(c, m->boundary == DOSI_BOUNDARY_FIT ? mesh : e->true_mesh);
    dosi_image *truth = carry(drawn, mesh);
    double scores[4][MOST_BLOCKS];
    const int64_t count = dosi_image_component_count(image);
    for (int64_t k = 0; k < count; k++) {
        const char *name = dosi_image_name(image, k);
        double found[2], real[2];
        check(dosi_score_dice(image, truth, name, &scores[0][k]));
        check(dosi_score_centroid(image, name, found, 2));
        check(dosi_score_centroid(truth, name, real, 2));
        scores[1][k] = hypot(found[0] - real[0], found[1] - real[1]);
        check(dosi_score_amount(image, truth, name, &scores[2][k]));
        scores[3][k] = paper_error(image, truth, name);
    }
    clear_progress();
    printf("| %s | %s |", c->name, m->name);
    for (size_t score = 0; score < COUNT(scores); score++) {
        for (int64_t k = 0; k < count; k++) {
            if (isnan(scores[score][k]))
                printf(" none");
            else
                printf(" %.2f", scores[score][k]);
            fputs(k + 1 < count ? "," : " |", stdout);
        }
    }
    printf("\n");
    dosi_image_free(truth);
    dosi_image_free(drawn);
    dosi_mesh_free(mesh);
}

static void draw(const paper_case *c, const experiment *e, const method *methods,
                 const result *results)
{
#ifdef HAVE_DOSI_PLOT
    char path[PATH_SIZE], title[128], name[32];
    dosi_figure *figure;
    check(dosi_figure_create(&figure));
    snprintf(title, sizeof title, "Example %s: %s", c->name, c->title);
    check(dosi_figure_set_title(figure, title));
    check(dosi_figure_set_length_unit(figure, ""));
    dosi_image *truth = paper_truth(c, e->true_mesh);
    check(dosi_figure_add_row(figure, truth, e->true_probe, "truth"));
    dosi_image_free(truth);
    for (int i = 0; methods[i].name; i++) {
        check(dosi_figure_add_row(figure, results[i].image, results[i].probe, methods[i].name));
        if (methods[i].boundary != DOSI_BOUNDARY_FIT)
            continue;
        dosi_mesh *fitted;
        check(dosi_image_get_mesh(results[i].image, &fitted));
        check(dosi_figure_add_outline(figure, e->mesh, "assumed outline"));
        check(dosi_figure_add_outline(figure, fitted, "fitted outline"));
        dosi_mesh_free(fitted);
    }
    snprintf(name, sizeof name, "/example-%s", c->name);
    check(dosi_figure_write(figure, output_path(path, folder, name, ".png")));
    dosi_figure_free(figure);
#else
    (void)e;
    (void)methods;
    (void)results;
    warn("example %s has no picture: this build lacks libdosi-plot", c->name);
#endif
}

static void run_case(const paper_case *c)
{
    const method *methods = c->squeeze > 0 ? wrong_boundary : known_boundary;
    result results[COUNT(wrong_boundary)] = {{0}};
    experiment e = experiment_create(c, (uint64_t)seed);
    for (int i = 0; methods[i].name; i++) {
        results[i] = methods[i].solver == DOSI_SOLVER_GIST_PAPER ? run_paper(c, &e, &methods[i])
                                                                 : run_default(c, &e, &methods[i]);
        print_scores(c, &e, &methods[i], results[i].image);
    }
    draw(c, &e, methods, results);
    for (int i = 0; methods[i].name; i++) {
        dosi_image_free(results[i].image);
        dosi_probe_free(results[i].probe);
    }
    experiment_free(&e);
}

/* Takes the examples' numbers, which may be the paper's own (4.1 to 4.6), out of the arguments.
 * Returns how many of those are left. */
static int take_examples(int argc, char **argv, bool *wanted)
{
    int kept = 1;
    for (int i = 1; i < argc; i++) {
        if (argv[i][0] == '-') {
            const bool takes_value =
                strcmp(argv[i], "--out") == 0 || strcmp(argv[i], "--seed") == 0;
            argv[kept++] = argv[i];
            if (takes_value && i + 1 < argc)
                argv[kept++] = argv[++i];
            continue;
        }
        const char *number = strncmp(argv[i], "4.", 2) == 0 ? argv[i] + 2 : argv[i];
        if (number[0] < '1' || number[0] > '0' + EXAMPLE_COUNT || number[1])
            fail_usage("there is no example '%s': they are 1 to %d", argv[i], EXAMPLE_COUNT);
        wanted[0] = false;
        wanted[number[0] - '0'] = true;
    }
    return kept;
}

int main(int argc, char **argv)
{
    console_start("dosi-paper");
    bool wanted[EXAMPLE_COUNT + 1] = {true}; /* the first stands for all */
    const option_group groups[] = {{"Options", options}, {0}};
    options_read(take_examples(argc, argv, wanted), argv, usage, groups);
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        fail("cannot make the folder %s: %s", folder, strerror(errno));
    /* Some methods are shown because they fail, and the scores say so better than warnings. */
    dosi_log_set_callback(NULL, NULL);
    printf(
        "Inclusions are discs of radius 0.2. Scores are for each chromophore, then diffusion.\n\n"
        "| Example | Method | Dice | Centroid error | Amount | Error "
        "|\n|---|---|---|---|---|---|\n");
    for (int i = 0; i < paper_case_count; i++)
        if (wanted[0] || wanted[paper_cases[i].name[0] - '0'])
            run_case(&paper_cases[i]);
    return EXIT_SUCCESS;
}
