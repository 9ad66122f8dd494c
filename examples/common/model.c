#include "model.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Typical of soft tissue in the near infrared, in 1/mm. */
static const double usual_mua = 0.01, usual_musp = 1;

/* A negative number is one that was not given. */
static struct {
    const char *mesh, *optodes, *background, *spectra, *chromophores;
    double length_unit, mua, musp, alpha, index, width, frequency;
    int32_t reflection;
    region_list brain, scalp;
} given = {.mua = -1, .musp = -1, .alpha = -1, .index = -1, .width = -1, .reflection = -1};

static void read_regions(const option *self, const char *text)
{
    number_list numbers;
    option as_numbers = *self;
    as_numbers.target = &numbers;
    read_list(&as_numbers, text);
    region_list *regions = self->target;
    for (regions->count = 0; regions->count < numbers.count; regions->count++) {
        const double label = numbers.values[regions->count];
        if (label != floor(label) || fabs(label) > INT32_MAX || numbers.count > REGION_LIST_SIZE)
            option_refuse(self, text, "the labels of regions, such as 4,5");
        regions->labels[regions->count] = (int32_t)label;
    }
}

const option model_options[] = {
    {"mesh", "FILE", read_input, &given.mesh, "a mesh, or the base name of a NIRFAST set"},
    {"optodes", "FILE", read_input, &given.optodes, "sources and detectors: CSV or Toast++ .qm"},
    {"length-unit", "UNIT", read_length_unit, &given.length_unit,
     "of those two files: um, mm (default), cm or m"},
    {"brain", "R,R", read_regions, &given.brain, "the regions to image, in a head"},
    {"scalp", "R,R", read_regions, &given.scalp, "and those whose own change is estimated too"},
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
    {"frequency", "MHZ", read_nonnegative, &given.frequency,
     "modulation; without it, phases are ignored"},
    {0}};

static bool has_coefficients(void)
{
    return given.mua >= 0 || given.musp >= 0;
}

static bool is_listed(const region_list *regions, int32_t label)
{
    for (int64_t i = 0; i < regions->count; i++)
        if (regions->labels[i] == label)
            return true;
    return false;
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
    for (int64_t i = 0; i < given.scalp.count; i++)
        if (is_listed(&given.brain, given.scalp.labels[i]))
            fail_usage("region %d cannot be both --brain and --scalp", (int)given.scalp.labels[i]);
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

static void load_probe(model *loaded, const dosi_probe *recorded)
{
    if (given.optodes)
        check(dosi_probe_read(given.optodes, length_unit(), &loaded->probe));
    if (!loaded->probe && !recorded)
        fail_usage("--optodes is needed, as %s brings none", given.mesh);
    if (!loaded->probe)
        check(dosi_probe_copy(recorded, &loaded->probe));
    if (!loaded->mesh)
        make_slab(loaded);
    const int32_t dimension = dosi_mesh_dimension(loaded->mesh);
    if (dosi_probe_dimension(loaded->probe) < dimension)
        warn("the optodes have no z, but the mesh is 3D: they are put at z = 0");
    check(dosi_probe_set_dimension(loaded->probe, dimension));
    check(dosi_probe_set_width(loaded->probe, fmax(given.width, 0)));
    check(dosi_probe_set_frequency(loaded->probe, given.frequency));
}

static dosi_background *uniform_background(int64_t count, const double *wavelengths)
{
    if (count == 0)
        fail_usage("--background or --wavelengths is needed");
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
        background = uniform_background(count, wavelengths);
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

static int compare_labels(const void *a, const void *b)
{
    const int32_t first = *(const int32_t *)a, second = *(const int32_t *)b;
    return (first > second) - (first < second);
}

static void check_regions(const dosi_mesh *mesh, const char *name, const region_list *regions)
{
    const int64_t count = dosi_mesh_element_count(mesh);
    if (regions->count == 0)
        return;
    int32_t *labels = allocate(count, sizeof *labels);
    check(dosi_mesh_get_regions(mesh, labels, count));
    qsort(labels, (size_t)count, sizeof *labels, compare_labels);
    char list[256] = "";
    size_t used = 0;
    for (int64_t i = 0; i < count && used < sizeof list; i++)
        if (i == 0 || labels[i] != labels[i - 1])
            used += (size_t)snprintf(list + used, sizeof list - used, i ? ", %d" : "%d",
                                     (int)labels[i]);
    for (int64_t i = 0; i < regions->count; i++)
        if (!bsearch(&regions->labels[i], labels, (size_t)count, sizeof *labels, compare_labels))
            fail("--%s: the mesh has no region %d; it has %s", name, (int)regions->labels[i], list);
    free(labels);
}

model model_load(const dosi_probe *recorded, int64_t count, const double *wavelengths)
{
    model loaded = {.is_slab = !given.mesh, .brain = given.brain, .scalp = given.scalp};
    check_options(recorded);
    if (given.mesh)
        read_mesh(&loaded);
    load_probe(&loaded, recorded);
    check_regions(loaded.mesh, "brain", &loaded.brain);
    check_regions(loaded.mesh, "scalp", &loaded.scalp);
    load_background(&loaded, count, wavelengths);
    load_spectra(&loaded);
    return loaded;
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
    (void)recorded;
    return given.brain.count > 0 || given.scalp.count > 0;
}

void model_free(model *loaded)
{
    dosi_spectra_free(loaded->spectra);
    dosi_background_free(loaded->background);
    dosi_probe_free(loaded->probe);
    dosi_mesh_free(loaded->mesh);
}
