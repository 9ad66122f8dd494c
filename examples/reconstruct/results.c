#include "../common/head.h"
#include "../common/output.h"
#include "reconstruct.h"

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

/* The most times at which a head's response is imaged for its curve. */
enum {
    RESPONSE_TIMES = 36
};

static struct {
    const char *prefix;
    bool svg, sensitivity, uncertainty;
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
    {"uncertainty", NULL, read_flag, &given.uncertainty, "also map deviations and significance"},
    {"parcels", "FILE", read_input, &volumes_given.parcels,
     "also tabulate these parcels: a NIfTI atlas, or CSV by element"},
    {"nifti", NULL, read_flag, &volumes_given.nifti, "also write NIfTI, as is done for a head"},
    {"voxel", "MM", read_nonnegative, &volumes_given.voxel,
     "the side of its voxels; 0 for the head's own grid"},
    {"frame-images", "csv|vtu|png|svg", read_choice, &given.frame_format,
     "also write each of the --frames"},
    {0}};

static int last_format(void)
{
    return picture_is_possible ? SVG : VTU;
}

static bool is_wanted(int format)
{
    return format <= last_format() && (format != SVG || given.svg);
}

static void check_maps(const char *suffix)
{
    char path[PATH_SIZE];
    for (int format = CSV; is_wanted(format); format++)
        output_check(output_path(path, given.prefix, suffix, endings[format]));
}

static void write_tables(const dosi_image *image, const char *suffix)
{
    char path[PATH_SIZE];
    for (int format = CSV; format <= VTU; format++) {
        check(dosi_image_write(image, output_path(path, given.prefix, suffix, endings[format])));
        say(format == CSV ? "wrote" : "", "%s", path);
    }
}

static void write_pictures(const dosi_figure *figure, const char *suffix)
{
    char path[PATH_SIZE];
    for (int format = PNG; is_wanted(format); format++) {
        picture_write(figure, output_path(path, given.prefix, suffix, endings[format]));
        say("", "%s", path);
    }
}

static void write_map(const scenery *scene, const dosi_image *image, const char *suffix,
                      const char *title)
{
    write_tables(image, suffix);
    dosi_figure *figure = picture_create(scene, image, NULL);
    picture_set_title(figure, title);
    write_pictures(figure, suffix);
    picture_free(figure);
}

static const char *frame_path(char path[PATH_SIZE], int64_t frame)
{
    char suffix[32];
    snprintf(suffix, sizeof suffix, "-%06" PRId64, frame);
    return output_path(path, given.prefix, suffix, endings[given.frame_format]);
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

static bool has_response(const scans *measured, const model *loaded)
{
    return measured->response && loaded->brain.count > 0;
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
    if (given.frame_format > last_format() || (given.svg && !is_wanted(SVG)))
        fail("this build cannot draw, as it has no libdosi-plot");
    if (!is_wanted(PNG))
        warn("there will be no picture, as this build has no libdosi-plot");
    if (measured->recording)
        head_suggest_regions(loaded);
    check_maps("");
    if (given.haemoglobin.count || given.coefficients > 0)
        check_derived_maps(loaded);
    if (given.sensitivity)
        check_maps("-sensitivity");
    if (given.uncertainty) {
        check_maps("-uncertainty");
        check_maps("-significance");
    }
    if (method_is_absolute())
        check_maps("-absolute");
    if (method_is_absolute() && given.uncertainty)
        check_maps("-absolute-uncertainty");
    if (measured->first_frame)
        check_series(measured);
    char path[PATH_SIZE];
    if (has_response(measured, loaded))
        output_check(output_path(path, given.prefix, "-response", ".csv"));
    volumes_check(loaded, given.prefix, given.uncertainty, measured->first_frame != 0);
}

static scenery set_scene(const dosi_recon *recon, const model *loaded, const dosi_image *image)
{
    scenery scene = {.loaded = loaded};
    if (dosi_recon_boundary(recon) == DOSI_BOUNDARY_FIT)
        scene.assumed = loaded->mesh;
    check(dosi_recon_get_probe(recon, &scene.probe));
    if (picture_is_possible || given.sensitivity)
        check(dosi_recon_get_sensitivity_map(recon, &scene.sensitivity));
    const region_list *brain = &loaded->brain;
    dosi_mesh *mesh;
    check(dosi_image_get_mesh(image, &mesh));
    if (brain->count > 0 && dosi_mesh_dimension(mesh) == 3 &&
        dosi_cortex_create(mesh, brain->count, brain->labels, loaded->anatomy, &scene.cortex) !=
            DOSI_OK)
        warn("there is no cortex to show: %s", dosi_last_error());
    dosi_mesh_free(mesh);
    return scene;
}

static void write_doubt(const dosi_recon *recon, const scenery *scene, const dosi_image *scores)
{
    dosi_image *deviations;
    check(dosi_recon_get_uncertainty(recon, &deviations));
    write_map(scene, deviations, "-uncertainty", "Standard deviation");
    volumes_write_map(scene, deviations, given.prefix, "-uncertainty");
    dosi_image_free(deviations);
    write_map(scene, scores, "-significance", "Significance, in standard deviations from zero");
    volumes_write_map(scene, scores, given.prefix, "-significance");
}

static void write_further_maps(const dosi_recon *recon, const scenery *scene,
                               const dosi_image *image)
{
    static const char *const suffixes[] = {"-haemoglobin", "-coefficients"};
    dosi_image *maps[COUNT(suffixes)];
    dosi_background *background;
    check(dosi_recon_get_background(recon, &background));
    derive(image, background, scene->loaded->spectra, &maps[0], &maps[1]);
    dosi_background_free(background);
    for (size_t i = 0; i < COUNT(suffixes); i++) {
        if (maps[i])
            write_map(scene, maps[i], suffixes[i], "");
        dosi_image_free(maps[i]);
    }
    if (given.sensitivity)
        write_map(scene, scene->sensitivity, "-sensitivity", "Sensitivity");
}

static void write_absolute(const dosi_recon *recon, const scenery *scene)
{
    dosi_image *values, *deviations;
    check(dosi_recon_get_absolute(recon, &values, &deviations));
    write_map(scene, values, "-absolute", "Absolute values");
    if (given.uncertainty)
        write_map(scene, deviations, "-absolute-uncertainty", "Standard deviation");
    dosi_image_free(deviations);
    dosi_image_free(values);
}

/* Where the frames of a series go, beside its table. Either handle may be NULL. */
typedef struct {
    const scenery *scene;
    int format;
    dosi_volume *volume;
    dosi_figure *figure;
} destinations;

static void keep_frame(const dosi_image *image, int64_t frame, double time, void *context)
{
    const destinations *to = context;
    char path[PATH_SIZE];
    if (to->volume)
        check(dosi_volume_add_frame(to->volume, image, time));
    if (!image)
        return;
    if (to->figure)
        picture_add_frame(to->figure, image, time);
    if (to->format == CSV || to->format == VTU) {
        check(dosi_image_write(image, frame_path(path, frame)));
    } else if (to->format != NO_FORMAT) {
        dosi_figure *figure = picture_create(to->scene, image, NULL);
        picture_write(figure, frame_path(path, frame));
        picture_free(figure);
    }
}

static void write_response(dosi_recon *recon, const scans *measured, const scenery *scene,
                           const dosi_image *image, dosi_figure *figure)
{
    const int64_t count = dosi_recording_frame_count(measured->response);
    destinations to = {scene, NO_FORMAT, NULL, figure};
    const series frames = {measured->response, 1,  count, 1 + (count - 1) / RESPONSE_TIMES,
                           keep_frame,         &to};
    char path[PATH_SIZE];
    output_path(path, given.prefix, "-response", ".csv");
    picture_set_window(figure, measured->response_start, measured->response_end);
    if (series_write(recon, &frames, &scene->loaded->brain, image, path))
        say("wrote", "%s", path);
    else
        warn("there is no response over time: %s", dosi_last_error());
}

static void write_series(dosi_recon *recon, const scans *measured, const scenery *scene,
                         const dosi_image *image, dosi_figure *figure)
{
    const int64_t count = 1 + (measured->last_frame - measured->first_frame) / measured->frame_step;
    destinations to = {scene, given.frame_format, volumes_start_series(scene->loaded, image, count),
                       figure};
    const series frames = {measured->recording,  measured->first_frame,
                           measured->last_frame, measured->frame_step,
                           keep_frame,           &to};
    char path[PATH_SIZE];
    output_path(path, given.prefix, "-series", ".csv");
    if (!series_write(recon, &frames, &scene->loaded->brain, image, path))
        fail("%s", dosi_last_error());
    say("wrote", "%s", path);
    volumes_finish(to.volume, image, given.prefix, "-series");
    if (figure)
        write_pictures(figure, "");
}

void results_write(dosi_recon *recon, const scans *measured, const model *loaded,
                   const dosi_image *image)
{
    write_tables(image, "");
    scenery scene = set_scene(recon, loaded, image);
    dosi_image *scores;
    check(dosi_recon_get_significance(recon, &scores));
    dosi_figure *figure = picture_create(&scene, image, scores);
    /* An empty brain has no peak to follow, and each frame would be searched afresh. */
    const bool is_empty =
        dosi_recon_solver(recon) == DOSI_SOLVER_GIST && !dosi_recon_found_change(recon);
    const bool responds = has_response(measured, loaded) && !is_empty;
    if (!responds)
        write_pictures(figure, "");
    volumes_write_map(&scene, image, given.prefix, "");
    volumes_write_anatomy(&scene, recon, given.prefix);
    write_further_maps(recon, &scene, image);
    if (given.uncertainty)
        write_doubt(recon, &scene, scores);
    if (dosi_recon_absolute(recon))
        write_absolute(recon, &scene);

    /* Frames come last, as each replaces the run's own results. */
    if (responds) {
        write_response(recon, measured, &scene, image, figure);
        write_pictures(figure, "");
    }
    if (measured->first_frame)
        write_series(recon, measured, &scene, image, scene.cortex && !responds ? figure : NULL);
    picture_free(figure);
    dosi_image_free(scores);
    dosi_image_free(scene.sensitivity);
    dosi_cortex_free(scene.cortex);
    dosi_probe_free(scene.probe);
}
