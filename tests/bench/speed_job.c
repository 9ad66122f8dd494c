/* One timed job on the files of the working folder. It is built twice, on this tree and, with
 * RELEASE_1_0, on that release's headers and library.
 *
 * Usage: speed-job fields|default|unfitted|tikhonov THREADS LONGEST_PAIR
 * `unfitted` is the default, but keeps the background whatever the reference shows.
 * Prints the seconds of the job, those of a further frame, and the peak memory in MB. */
#include <dosi/dosi.h>

#ifndef RELEASE_1_0
#include "forward/fields.h"
#endif

#include "speed_clock.h"

#include <string.h>

enum {
    FRAMES = 10
};

typedef struct {
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    int32_t threads;
} model;

/* As a reconstruction has them, from the mesh on. */
static double time_fields(const model *given)
{
    const double start = now();
    dosi_forward *forward = NULL;
    must(dosi_forward_create(given->mesh, given->probe, given->background, given->spectra,
                             &forward));
    must(dosi_forward_set_threads(forward, given->threads));
#ifndef RELEASE_1_0
    dsi_forward_allow_shortcuts(forward);
#endif
    must(dosi_forward_solve(forward));
    return now() - start;
}

static dosi_recon *reconstruct(const model *given, const dosi_data *data, const char *job)
{
    dosi_data *reference = NULL;
    dosi_recon *recon = NULL;
    dosi_image *image = NULL;
    must(dosi_data_read("reference.csv", &reference));
    must(dosi_recon_create(given->mesh, given->probe, given->background, given->spectra, &recon));
    must(dosi_recon_set_threads(recon, given->threads));
    must(dosi_recon_set_reference(recon, reference));
    if (strcmp(job, "unfitted") == 0)
        must(dosi_recon_set_fit_background(recon, DOSI_OFF));
    if (strcmp(job, "tikhonov") == 0)
        must(dosi_recon_set_solver(recon, DOSI_SOLVER_TIKHONOV));
    must(dosi_recon_run(recon, data, &image));
    return recon;
}

/* The quickest of several, as the first may prepare for the rest. */
static double time_frame(dosi_recon *recon, const dosi_data *data)
{
    double best = 0;
    for (int i = 0; i < FRAMES; i++) {
        const double start = now();
        dosi_image *image = NULL;
        must(dosi_recon_run_frame(recon, data, &image));
        dosi_image_free(image);
        const double seconds = now() - start;
        best = i == 0 || seconds < best ? seconds : best;
    }
    return best;
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return EXIT_FAILURE;
    const double start = now(), longest = strtod(argv[3], NULL);
    model given = {.threads = (int32_t)strtol(argv[2], NULL, 10)};
    must(dosi_mesh_read("mesh.msh", 1, &given.mesh));
    must(dosi_probe_read("optodes.csv", 1, &given.probe));
    must(dosi_background_read("background.csv", &given.background));
    must(dosi_spectra_read("spectra.csv", &given.spectra));
    must(dosi_background_set_alpha(given.background, TISSUE_ALPHA));
    must(dosi_probe_set_width(given.probe, TISSUE_WIDTH));
    if (longest > 0)
        must(dosi_probe_link_by_distance(given.probe, 0, longest));
    if (strcmp(argv[1], "fields") == 0) {
        const double seconds = time_fields(&given);
        printf("%g 0 %g\n", seconds, peak_megabytes());
        return EXIT_SUCCESS;
    }
    const int tikhonov = strcmp(argv[1], "tikhonov") == 0;
    dosi_data *data = NULL;
    must(dosi_data_read("data.csv", &data));
    dosi_recon *recon = reconstruct(&given, data, argv[1]);
    const double seconds = now() - start, megabytes = peak_megabytes();
    printf("%g %g %g\n", seconds, tikhonov ? time_frame(recon, data) : 0, megabytes);
    return EXIT_SUCCESS;
}
