#include "../common/head.h"
#include "reconstruct.h"

#include <stdio.h>
#include <string.h>

enum {
    NOT_GIVEN = -1,
    MAX_SETTINGS = 64
};

/* Values by component, in the order given. An empty name means every component. */
typedef struct {
    int count;
    struct {
        char name[256];
        double value;
    } items[MAX_SETTINGS];
} settings;

static struct {
    bool nonnegative, diffusion, boundary, fit_outline, born, absolute, all_uniform;
    region_list uniform;
    int32_t solver, relinearize, coupling, fit_background, robust, iterations, threads;
    const char *prior;
    double cell, feature_radius;
    settings weights, lowers, uppers;
} given = {.solver = NOT_GIVEN,
           .relinearize = NOT_GIVEN,
           .coupling = NOT_GIVEN,
           .fit_background = NOT_GIVEN,
           .robust = NOT_GIVEN};

static void read_setting(const option *self, const char *text)
{
    settings *list = self->target;
    const char *equals = strrchr(text, '=');
    if (list->count == MAX_SETTINGS)
        fail_usage("--%s is given more than %d times", self->name, MAX_SETTINGS);
    snprintf(list->items[list->count].name, sizeof list->items[0].name, "%.*s",
             equals ? (int)(equals - text) : 0, text);
    list->items[list->count++].value = option_number(self, equals ? equals + 1 : text);
}

static void read_on(const option *self, const char *text)
{
    (void)text;
    *(int32_t *)self->target = DOSI_ON;
}

static void read_off(const option *self, const char *text)
{
    (void)text;
    *(int32_t *)self->target = DOSI_OFF;
}

static void read_uniform(const option *self, const char *text)
{
    given.all_uniform = strcmp(text, "all") == 0;
    if (!given.all_uniform)
        read_regions(self, text);
}

/* The words of each choice are in the order of the library's numbers. */
const option method_options[] = {
    {"absolute", NULL, read_flag, &given.absolute,
     "also map whole amounts, HbT, SO2 and scattering"},
    {"nonnegative", NULL, read_flag, &given.nonnegative, "chromophores can only have risen"},
    {"diffusion", NULL, read_flag, &given.diffusion,
     "also map the change of diffusion; with --absolute, of its power"},
    {"boundary", NULL, read_flag, &given.boundary, "allow for a surface that is not the mesh's"},
    {"fit-outline", NULL, read_flag, &given.fit_outline, "or, better, fit that surface"},
    {"relinearize", "N", read_count, &given.relinearize,
     "further steps, for strong contrast (as needed)"},
    {"solver", "gist|tikhonov|paper|tv", read_choice, &given.solver,
     "any shape, linear, Algorithm 1, or total variation (gist)"},
    {"prior", "FILE", read_input, &given.prior, "fractions of tissues or lesions, by element"},
    {"uniform", "R,R", read_uniform, &given.uniform,
     "one value for each of these regions, or of 'all'"},
    {"cell", "SIZE", read_positive, &given.cell, "one unknown for each grid cell of SIZE mm"},
    {"feature-radius", "R", read_positive, &given.feature_radius,
     "in mm, where the data cannot tell (automatic)"},
    {"weight", "[NAME=]X", read_setting, &given.weights, "of the penalty (automatic)"},
    {"lower", "[NAME=]X", read_setting, &given.lowers, "the least change of a component"},
    {"upper", "[NAME=]X", read_setting, &given.uppers, "the greatest"},
    {"born", NULL, read_flag, &given.born, "fit differences, not ratios"},
    {"coupling", "off|on|auto", read_choice, &given.coupling, "fit a gain for each fibre (auto)"},
    {"fit-background", NULL, read_on, &given.fit_background, "always fit the bulk mua and musp"},
    {"keep-background", NULL, read_off, &given.fit_background, "never fit them"},
    {"keep-outliers", NULL, read_off, &given.robust, "do not down-weight wild channels"},
    {"iterations", "N", read_ordinal, &given.iterations, "the most for one solve"},
    {"threads", "N", read_count, &given.threads, "0, the default, for all cores"},
    {0}};

static void set_bound(dosi_recon *recon, const char *name, bool is_upper, double value)
{
    double lower, upper;
    check(dosi_recon_get_bounds(recon, name, &lower, &upper));
    check(dosi_recon_set_bounds(recon, name, is_upper ? lower : value, is_upper ? value : upper));
}

/* A bound with no name is for the chromophores, as diffusion has another unit. */
static void set_bounds(dosi_recon *recon, const dosi_spectra *spectra, bool is_upper)
{
    const settings *list = is_upper ? &given.uppers : &given.lowers;
    for (int i = 0; i < list->count; i++) {
        const char *name = list->items[i].name;
        if (name[0])
            set_bound(recon, name, is_upper, list->items[i].value);
        for (int64_t k = 0; !name[0] && k < dosi_spectra_chromophore_count(spectra); k++)
            set_bound(recon, dosi_spectra_name(spectra, k), is_upper, list->items[i].value);
    }
}

static void set_unknowns(dosi_recon *recon, const model *loaded)
{
    check(dosi_recon_set_nonnegative(recon, given.nonnegative));
    check(dosi_recon_set_diffusion(recon, given.diffusion));
    if (given.fit_outline)
        check(dosi_recon_set_boundary(recon, DOSI_BOUNDARY_FIT));
    else if (given.boundary)
        check(dosi_recon_set_boundary(recon, DOSI_BOUNDARY_TENSOR));
    if (given.coupling != NOT_GIVEN)
        check(dosi_recon_set_coupling(recon, given.coupling));
    if (given.fit_background != NOT_GIVEN)
        check(dosi_recon_set_fit_background(recon, given.fit_background));
    if (given.cell > 0) {
        dosi_basis *basis;
        check(dosi_basis_create_grid(loaded->mesh, given.cell, &basis));
        check(dosi_recon_set_basis(recon, basis));
        dosi_basis_free(basis);
    }
    set_bounds(recon, loaded->spectra, false);
    set_bounds(recon, loaded->spectra, true);
}

static void set_anatomy(dosi_recon *recon, const model *loaded)
{
    if (loaded->brain.count > 0) {
        check(dosi_recon_set_region_prior(recon, DOSI_PRIOR_NONE, 0, NULL));
        check(dosi_recon_set_region_prior(recon, DOSI_PRIOR_FULL, loaded->brain.count,
                                          loaded->brain.labels));
    }
    if (loaded->scalp.count > 0)
        check(dosi_recon_set_region_prior(recon, DOSI_PRIOR_SMOOTH, loaded->scalp.count,
                                          loaded->scalp.labels));
    if (given.all_uniform || given.uniform.count > 0)
        check(dosi_recon_set_region_prior(recon, DOSI_PRIOR_UNIFORM,
                                          given.all_uniform ? 0 : given.uniform.count,
                                          given.all_uniform ? NULL : given.uniform.labels));
    if (given.prior) {
        dosi_image *fractions;
        check(dosi_image_read(given.prior, loaded->mesh, &fractions));
        if (dosi_recon_set_tissues(recon, fractions) != DOSI_OK)
            fail("%s: %s", given.prior, dosi_last_error());
        dosi_image_free(fractions);
    }
}

/* A flat probe with no mesh is an fNIRS array. Its few channels hardly overlap, so they can neither
 * outline a compact feature nor cross-validate a weight. */
static void set_solver(dosi_recon *recon, const model *loaded)
{
    const double usual_weight = 0.01;
    if (given.solver != NOT_GIVEN) {
        check(dosi_recon_set_solver(recon, given.solver));
    } else if (loaded->is_slab) {
        check(dosi_recon_set_solver(recon, DOSI_SOLVER_TIKHONOV));
        check(dosi_recon_set_weight(recon, NULL, usual_weight));
        say("solver", "Tikhonov, the default for an assumed slab");
    }
}

bool method_is_absolute(void)
{
    return given.absolute;
}

dosi_recon *method_create(const model *loaded)
{
    dosi_recon *recon;
    check(dosi_recon_create(loaded->mesh, loaded->probe, loaded->background, loaded->spectra,
                            &recon));
    set_unknowns(recon, loaded);
    set_solver(recon, loaded);
    set_anatomy(recon, loaded);
    check(dosi_recon_set_absolute(recon, given.absolute));
    check(dosi_recon_set_automatic(recon, given.relinearize != 0));
    if (given.relinearize != NOT_GIVEN)
        check(dosi_recon_set_relinearize(recon, given.relinearize));
    if (given.born)
        check(dosi_recon_set_approximation(recon, DOSI_BORN));
    if (given.robust != NOT_GIVEN)
        check(dosi_recon_set_robust(recon, given.robust));
    for (int i = 0; i < given.weights.count; i++) {
        const char *name = given.weights.items[i].name;
        check(dosi_recon_set_weight(recon, name[0] ? name : NULL, given.weights.items[i].value));
    }
    check(dosi_recon_set_feature_radius(recon, given.feature_radius));
    check(dosi_recon_set_max_iterations(recon, given.iterations));
    check(dosi_recon_set_threads(recon, given.threads));
    check(dosi_recon_set_progress(recon, show_progress, NULL));
    calibration_apply(recon, loaded);
    return recon;
}
