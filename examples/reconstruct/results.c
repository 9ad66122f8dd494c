#include "../common/output.h"
#include "reconstruct.h"

#ifdef HAVE_DOSI_PLOT
#include <dosi/plot.h>
#endif

#include <inttypes.h>
#include <stdio.h>

enum {
    CSV,
    VTU,
    PNG,
    SVG,
    NO_FORMAT = -1
};
static const char *const endings[] = {".csv", ".vtu", ".png", ".svg"};

static struct {
    const char *prefix;
    bool svg, sensitivity;
    number_list haemoglobin;
    double coefficients;
    int32_t frame_format;
} given = {.frame_format = NO_FORMAT};

const option result_options[] = {
    {"out", "PREFIX", read_text, &given.prefix, "the start of each file's name"},
    {"svg", NULL, read_flag, &given.svg, "draw SVG as well as PNG"},
    {"haemoglobin", "HBO,HBR", read_list, &given.haemoglobin,
     "also map HbT and StO2, from these amounts at rest"},
    {"coefficients", "NM", read_positive, &given.coefficients,
     "also map mua and musp at this wavelength"},
    {"sensitivity", NULL, read_flag, &given.sensitivity, "also map where the probe can see"},
    {"frame-images", "csv|vtu|png|svg", read_choice, &given.frame_format,
     "also write each of the --frames"},
    {0}};

/* What is drawn over a map. */
typedef struct {
    dosi_probe *probe;
    const dosi_mesh *assumed; /* NULL unless the outline was fitted */
} overlay;

#ifdef HAVE_DOSI_PLOT
static const int last_format = SVG;

static void draw(const dosi_image *image, const overlay *marks, const char *path)
{
    dosi_figure *figure;
    check(dosi_figure_create(&figure));
    check(dosi_figure_add_row(figure, image, marks->probe, NULL));
    if (marks->assumed) {
        dosi_mesh *fitted;
        check(dosi_image_get_mesh(image, &fitted));
        check(dosi_figure_add_outline(figure, marks->assumed, "assumed outline"));
        check(dosi_figure_add_outline(figure, fitted, "fitted outline"));
        dosi_mesh_free(fitted);
    }
    check(dosi_figure_write(figure, path));
    dosi_figure_free(figure);
}
#else
static const int last_format = VTU;

static void draw(const dosi_image *image, const overlay *marks, const char *path)
{
    (void)image;
    (void)marks;
    fail("cannot draw %s without libdosi-plot", path);
}
#endif

static bool is_wanted(int format)
{
    return format <= last_format && (format != SVG || given.svg);
}

static void check_maps(const char *suffix)
{
    char path[PATH_SIZE];
    for (int format = CSV; is_wanted(format); format++)
        output_check(output_path(path, given.prefix, suffix, endings[format]));
}

static void write_map(const dosi_image *image, const overlay *marks, int format, const char *path)
{
    if (format == CSV || format == VTU)
        check(dosi_image_write(image, path));
    else
        draw(image, marks, path);
}

static void write_maps(const dosi_image *image, const overlay *marks, const char *suffix)
{
    char path[PATH_SIZE];
    for (int format = CSV; is_wanted(format); format++) {
        write_map(image, marks, format, output_path(path, given.prefix, suffix, endings[format]));
        say(format == CSV ? "wrote" : "", "%s", path);
    }
}

static const char *frame_path(char path[PATH_SIZE], int64_t frame)
{
    char suffix[32];
    snprintf(suffix, sizeof suffix, "-%06" PRId64, frame);
    return output_path(path, given.prefix, suffix, endings[given.frame_format]);
}

static void write_frame(const dosi_image *image, int64_t frame, void *marks)
{
    char path[PATH_SIZE];
    if (given.frame_format != NO_FORMAT)
        write_map(image, marks, given.frame_format, frame_path(path, frame));
}

/* The derived maps that were asked for; the others are NULL. */
static void derive(const dosi_image *image, const dosi_background *background,
                   const dosi_spectra *spectra, dosi_image **haemoglobin, dosi_image **coefficients)
{
    *haemoglobin = *coefficients = NULL;
    const double *rest = given.haemoglobin.values;
    if (given.haemoglobin.count)
        check(dosi_image_derive_haemoglobin(image, rest[0], rest[1], haemoglobin));
    if (given.coefficients > 0)
        check(dosi_image_derive_coefficients(image, background, spectra, given.coefficients,
                                             coefficients));
}

/* Deriving them from an empty image finds a missing chromophore or wavelength in good time. */
static void check_derived_maps(const model *loaded)
{
    const double origin[3] = {0};
    dosi_image *empty, *haemoglobin, *coefficients;
    check(dosi_image_create(loaded->mesh, &empty));
    for (int64_t k = 0; k < dosi_spectra_chromophore_count(loaded->spectra); k++)
        check(dosi_image_add_ball(empty, dosi_spectra_name(loaded->spectra, k), origin,
                                  dosi_mesh_dimension(loaded->mesh), 1, 0));
    derive(empty, loaded->background, loaded->spectra, &haemoglobin, &coefficients);
    if (haemoglobin)
        check_maps("-haemoglobin");
    if (coefficients)
        check_maps("-coefficients");
    dosi_image_free(coefficients);
    dosi_image_free(haemoglobin);
    dosi_image_free(empty);
}

static void check_series(const scans *measured)
{
    char path[PATH_SIZE];
    output_check(output_path(path, given.prefix, "-series", ".csv"));
    if (given.frame_format != NO_FORMAT)
        for (int64_t f = measured->first_frame; f <= measured->last_frame;
             f += measured->frame_step)
            output_check(frame_path(path, f));
}

void results_check(const scans *measured, const model *loaded)
{
    if (!given.prefix)
        fail_usage("--out is needed");
    if (has_ending(given.prefix, "/"))
        fail_usage("--out is the start of a file's name, such as %simage", given.prefix);
    if (given.haemoglobin.count && given.haemoglobin.count != 2)
        fail_usage("--haemoglobin needs two amounts: HBO,HBR");
    if (given.frame_format != NO_FORMAT && !measured->first_frame)
        fail_usage("--frame-images is for --frames");
    if (given.frame_format > last_format || (given.svg && !is_wanted(SVG)))
        fail("this build cannot draw, as it has no libdosi-plot");
    if (!is_wanted(PNG))
        warn("there will be no picture, as this build has no libdosi-plot");
    check_maps("");
    if (given.haemoglobin.count || given.coefficients > 0)
        check_derived_maps(loaded);
    if (given.sensitivity)
        check_maps("-sensitivity");
    if (measured->first_frame)
        check_series(measured);
}

static void write_further_maps(const dosi_recon *recon, const model *loaded,
                               const dosi_image *image, const overlay *marks)
{
    static const char *const suffixes[] = {"-haemoglobin", "-coefficients", "-sensitivity"};
    dosi_image *maps[COUNT(suffixes)] = {0};
    dosi_background *background;
    check(dosi_recon_get_background(recon, &background));
    derive(image, background, loaded->spectra, &maps[0], &maps[1]);
    dosi_background_free(background);
    if (given.sensitivity)
        check(dosi_recon_get_sensitivity_map(recon, &maps[2]));
    for (size_t i = 0; i < COUNT(suffixes); i++) {
        if (maps[i])
            write_maps(maps[i], marks, suffixes[i]);
        dosi_image_free(maps[i]);
    }
}

void results_write(dosi_recon *recon, const scans *measured, const model *loaded,
                   const dosi_image *image)
{
    overlay marks = {.assumed =
                         dosi_recon_boundary(recon) == DOSI_BOUNDARY_FIT ? loaded->mesh : NULL};
    check(dosi_recon_get_probe(recon, &marks.probe));
    write_maps(image, &marks, "");
    write_further_maps(recon, loaded, image, &marks);
    if (measured->first_frame) {
        char path[PATH_SIZE];
        output_path(path, given.prefix, "-series", ".csv");
        series_write(recon, measured, image, path, write_frame, &marks);
        say("wrote", "%s", path);
    }
    dosi_probe_free(marks.probe);
}
