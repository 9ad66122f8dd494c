#include "model.h"

#include "head.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Typical of soft tissue in the near infrared, in 1/mm. */
static const double usual_mua = 0.01, usual_musp = 1;

/* A negative number is one that was not given. */
static struct {
    const char *mesh, *optodes, *background, *spectra, *chromophores;
    double length_unit, mua, musp, alpha, index, width;
    number_list frequencies;
    int32_t reflection;
    bool trusts_points;
    head_request head;
} given = {.mua = -1, .musp = -1, .alpha = -1, .index = -1, .width = -1, .reflection = -1};

static void read_frequencies(const option *self, const char *text)
{
    read_list(self, text);
    for (int i = 0; i < given.frequencies.count; i++)
        if (given.frequencies.values[i] < 0)
            option_refuse(self, text, "numbers that are not negative");
}

const option model_options[] = {
    {"mesh", "FILE", read_input, &given.mesh, "a mesh, a NIRFAST set, or a head's NIfTI labels"},
    {"optodes", "FILE", read_input, &given.optodes, "sources and detectors: CSV or Toast++ .qm"},
    {"length-unit", "UNIT", read_length_unit, &given.length_unit,
     "of those two files: um, mm (default), cm or m"},
    {"brain", "R,R", read_regions, &given.head.brain, "the regions to image, in a head"},
    {"scalp", "R,R", read_regions, &given.head.scalp,
     "and those whose own change is estimated too"},
    {"tissues", "A,B", read_tissues, &given.head.tissues,
     "by label, if not scalp,skull,csf,grey,white"},
    {"landmarks", "FILE", read_input, &given.head.landmarks,
     "the head's, to register the cap to: CSV"},
    {"cap-landmarks", "FILE", read_input, &given.head.cap_landmarks,
     "the cap's, if its file has none"},
    {"spacing", "MM", read_positive, &given.head.spacing,
     "of a head's mesh, near the optodes (about 3)"},
    {"background", "FILE", read_input, &given.background, "mua and musp by wavelength: CSV"},
    {"mua", "X", read_nonnegative, &given.mua, "or a uniform absorption, in 1/mm (0.01)"},
    {"musp", "X", read_positive, &given.musp, "and reduced scattering, in 1/mm (1)"},
    {"spectra", "FILE", read_input, &given.spectra, "absorption of each chromophore: CSV"},
    {"chromophores", "A,B", read_text, &given.chromophores,
     "or some of HbO, HbR, water, lipid (HbO,HbR)"},
    {"index", "N", read_positive, &given.index, "refractive index (a set's own, or 1.4)"},
    {"reflection", "fresnel|keijzer|groenhuis", read_choice, &given.reflection,
     "alpha from the index (a set's own, or fresnel)"},
    {"alpha", "A", read_positive, &given.alpha, "or the boundary coefficient itself"},
    {"width", "W", read_nonnegative, &given.width, "optodes are Gaussian patches of W mm (points)"},
    {"frequency", "MHZ[,MHZ]", read_frequencies, &given.frequencies,
     "modulation; without it or the scan's own, phases are ignored"},
    {0}};

static bool has_coefficients(void)
{
    return given.mua >= 0 || given.musp >= 0;
}

static double length_unit(void)
{
    return given.length_unit > 0 ? given.length_unit : 1;
}

static void check_options(const dosi_probe *recorded)
{
    if (!given.mesh && !recorded)
        fail_usage("--mesh is needed");
    if (given.spectra && given.chromophores)
        fail_usage("give --spectra or --chromophores, not both");
    if (given.background && has_coefficients())
        fail_usage("give --background or --mua and --musp, not both");
    if (given.head.tissues.given && !given.mesh)
        fail_usage("--tissues is for the labels of a --mesh");
    head_check_request(&given.head);
}

/* The background of a set is read even if it will be replaced, for its refractive index. */
static void read_mesh(model *loaded)
{
    const bool own_spectra = given.spectra || given.chromophores;
    check(dosi_model_read(given.mesh, length_unit(), &loaded->mesh,
                          given.optodes ? NULL : &loaded->probe, &loaded->background,
                          own_spectra ? NULL : &loaded->spectra));
}

static void make_slab(model *loaded)
{
    dosi_probe *placed;
    if (dosi_mesh_create_slab(loaded->probe, 0, &loaded->mesh, &placed) != DOSI_OK)
        fail("--mesh is needed: %s", dosi_last_error());
    dosi_probe_free(loaded->probe);
    loaded->probe = placed;
    double corners[6];
    check(dosi_mesh_get_bounds(loaded->mesh, corners, 6));
    const double x = corners[3] - corners[0], y = corners[4] - corners[1],
                 z = corners[5] - corners[2];
    say("mesh", "assumed: a slab of %.0f x %.0f x %.0f mm under the probe, z being depth", x, y, z);
    if (given.width >= 0)
        return;
    /* Within a few elements of a point source the field rings, and a short channel lies there. */
    const double edge = cbrt(6 * x * y * z / (double)dosi_mesh_element_count(loaded->mesh));
    given.width = 0.75 * edge;
    say("optodes", "assumed: patches of %.2g mm, to suit that mesh", given.width);
}

static void suit_dimension(model *loaded)
{
    const int32_t dimension = dosi_mesh_dimension(loaded->mesh);
    if (dosi_probe_dimension(loaded->probe) < dimension)
        warn("the optodes have no z, but the mesh is 3D: they are put at z = 0");
    check(dosi_probe_set_dimension(loaded->probe, dimension));
}

static bool is_head_for(const dosi_probe *probe)
{
    return head_is_requested(&given.head) ||
           (given.mesh ? dosi_file_is_nifti(given.mesh) : dosi_probe_is_cap(probe) == 1);
}

static void load_probe(model *loaded, const dosi_probe *recorded)
{
    if (given.optodes)
        check(dosi_probe_read(given.optodes, length_unit(), &loaded->probe));
    if (!loaded->probe && !recorded)
        fail_usage("--optodes is needed, as %s brings none", given.mesh);
    if (!loaded->probe)
        check(dosi_probe_copy(recorded, &loaded->probe));
    const bool is_head = is_head_for(loaded->probe);
    loaded->is_slab = !given.mesh && !is_head;
    if (given.head.spacing > 0 && (loaded->mesh || loaded->is_slab))
        fail_usage("--spacing is for a head that is meshed from NIfTI labels, or fitted to a cap");
    if (loaded->is_slab)
        make_slab(loaded);
    if (loaded->mesh)
        suit_dimension(loaded);
    if (is_head)
        head_load(loaded, &given.head, given.mesh, length_unit());
    check(dosi_probe_set_width(loaded->probe, fmax(given.width, 0)));
    const number_list *list = &given.frequencies;
    check(list->count > 1 ? dosi_probe_set_frequencies(loaded->probe, list->count, list->values)
                          : dosi_probe_set_frequency(loaded->probe, list->values[0]));
}

static dosi_background *head_background(const model *loaded, int64_t count,
                                        const double *wavelengths)
{
    dosi_background *background;
    if (dosi_background_create_head(MODEL_LABELS, loaded->tissues, count, wavelengths,
                                    &background) != DOSI_OK)
        fail("--background is needed: %s", dosi_last_error());
    say("background", "assumed: typical values of an adult for each tissue");
    return background;
}

static dosi_background *uniform_background(int64_t count, const double *wavelengths)
{
    const double mua = given.mua >= 0 ? given.mua : usual_mua;
    const double musp = given.musp >= 0 ? given.musp : usual_musp;
    dosi_background *background;
    check(dosi_background_create(&background));
    for (int64_t i = 0; i < count; i++)
        check(
            dosi_background_set_uniform(background, wavelengths[i], DOSI_SCATTER_MUSP, mua, musp));
    if (given.mua < 0 || given.musp < 0)
        say("background", "assumed: mua %g/mm and musp %g/mm at every wavelength", mua, musp);
    return background;
}

/* A file that states no wavelength gets the nominal one, and holds at any. */
static bool is_achromatic(const dosi_background *background, const dosi_mesh *mesh)
{
    return dosi_background_evaluate(background, mesh, 2 * DOSI_NOMINAL_WAVELENGTH,
                                    DOSI_SCATTER_MUSP, NULL, NULL,
                                    dosi_mesh_element_count(mesh)) == DOSI_OK;
}

static dosi_background *repeat_background(const model *loaded, int64_t count,
                                          const double *wavelengths)
{
    const int64_t size = dosi_mesh_element_count(loaded->mesh);
    double *mua = allocate(size, 2 * sizeof *mua), *diffusion = mua + size;
    check(dosi_background_evaluate(loaded->background, loaded->mesh, DOSI_NOMINAL_WAVELENGTH,
                                   DOSI_SCATTER_DIFFUSION, mua, diffusion, size));
    dosi_background *background;
    check(dosi_background_create(&background));
    for (int64_t i = 0; i < count; i++)
        check(dosi_background_set_elements(background, wavelengths[i], DOSI_SCATTER_DIFFUSION, size,
                                           mua, diffusion));
    free(mua);
    return background;
}

static void load_background(model *loaded, int64_t count, const double *wavelengths)
{
    dosi_background *brought = loaded->background, *background = brought;
    if (given.background) {
        check(dosi_background_read(given.background, &background));
    } else if (!brought || has_coefficients()) {
        if (count == 0)
            fail_usage("--background or --wavelengths is needed");
        if (loaded->brain.count && !head_has_tissues(loaded) && !has_coefficients())
            warn("the head's tissues cannot be told from its labels: give --tissues or "
                 "--background");
        background = head_has_tissues(loaded) && !has_coefficients()
                         ? head_background(loaded, count, wavelengths)
                         : uniform_background(count, wavelengths);
        loaded->took_wavelengths = true;
    } else if (count > 0 && is_achromatic(brought, loaded->mesh)) {
        background = repeat_background(loaded, count, wavelengths);
        loaded->took_wavelengths = true;
    }
    loaded->background = background;
    if (brought && brought != background) {
        check(dosi_background_set_refractive_index(background,
                                                   dosi_background_refractive_index(brought)));
        check(dosi_background_set_reflection(background, dosi_background_reflection(brought)));
        dosi_background_free(brought);
    }
    if (given.index >= 0)
        check(dosi_background_set_refractive_index(background, given.index));
    if (given.reflection >= 0)
        check(dosi_background_set_reflection(background, given.reflection));
    if (given.alpha >= 0)
        check(dosi_background_set_alpha(background, given.alpha));
}

/* Outside a head, points stay the default that they are documented to be. */
static void suit_width(model *loaded)
{
    double width;
    /* A background that does not suit the mesh is reported when it is used. */
    if (given.width > 0 || given.trusts_points || dosi_mesh_dimension(loaded->mesh) != 3 ||
        dosi_probe_suggest_width(loaded->probe, loaded->mesh, loaded->background, &width) !=
            DOSI_OK ||
        width == 0)
        return;
    if (given.width < 0 && (loaded->anatomy || head_is_requested(&given.head))) {
        check(dosi_probe_set_width(loaded->probe, width));
        say("optodes", "assumed: patches of %.2g mm, as the mesh is too coarse for points", width);
    } else {
        warn("the mesh is too coarse for point optodes, so short channels may be far off: give "
             "--width %.2g, or a finer mesh",
             width);
    }
}

static dosi_spectra *builtin_spectra(const char *names)
{
    dosi_spectra *spectra;
    check(dosi_spectra_create(&spectra));
    do {
        char name[256];
        const size_t length = strcspn(names, ",");
        snprintf(name, sizeof name, "%.*s", (int)length, names);
        check(dosi_spectra_add_builtin(spectra, name));
        names += length;
    } while (*names++);
    return spectra;
}

static void load_spectra(model *loaded)
{
    /* The "mua" that a mesh brings for its one wavelength is not what several wavelengths are for.
     */
    if (loaded->spectra && dosi_background_wavelength_count(loaded->background) > 1 &&
        strcmp(dosi_spectra_name(loaded->spectra, 0), "mua") == 0) {
        dosi_spectra_free(loaded->spectra);
        loaded->spectra = NULL;
    }
    if (given.spectra)
        check(dosi_spectra_read(given.spectra, &loaded->spectra));
    loaded->usual_spectra = !loaded->spectra && !given.chromophores;
    if (!loaded->spectra)
        loaded->spectra = builtin_spectra(given.chromophores ? given.chromophores : "HbO,HbR");
}

model model_load(const dosi_probe *recorded, int64_t count, const double *wavelengths)
{
    model loaded = {0};
    check_options(recorded);
    if (given.mesh && dosi_file_is_nifti(given.mesh))
        check(dosi_labels_read_nifti(given.mesh, &loaded.anatomy));
    else if (given.mesh)
        read_mesh(&loaded);
    load_probe(&loaded, recorded);
    load_background(&loaded, count, wavelengths);
    suit_width(&loaded);
    load_spectra(&loaded);
    return loaded;
}

void model_trust_points(void)
{
    given.trusts_points = true;
}

const char *model_path(void)
{
    return given.mesh;
}

double model_length_unit(void)
{
    return given.length_unit;
}

bool model_is_head(const dosi_probe *recorded)
{
    /* A failure to read the optodes is left for model_load() to report. */
    dosi_probe *own = NULL;
    if (given.optodes && !given.mesh)
        (void)dosi_probe_read(given.optodes, length_unit(), &own);
    const bool is_head = is_head_for(own ? own : recorded);
    dosi_probe_free(own);
    return is_head;
}

void model_free(model *loaded)
{
    dosi_spectra_free(loaded->spectra);
    dosi_background_free(loaded->background);
    dosi_probe_free(loaded->probe);
    dosi_mesh_free(loaded->mesh);
    dosi_labels_free(loaded->anatomy);
}
