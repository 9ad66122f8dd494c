/* dosi-phantom: the files of a tissue phantom, to try the other programs on. */
#include "phantom/phantom.h"
#include "common/options.h"
#include "common/output.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const char usage[] =
    "Usage: dosi-phantom [--head] [--spacing MM] --out FOLDER\n"
    "Writes a disc of tissue 80 mm across, with 16 fibres and 4 wavelengths. It has 10 uM more\n"
    "HbO within 9 mm of (-16, 10), and 6 uM more HbR within 8 mm of (14, -14).\n"
    "The files are mesh.msh, optodes.csv and background.csv; and, to simulate with, a finer\n"
    "fine.msh and the image truth.csv on it.\n"
    "With --head it writes a labelled head.nii, its landmarks.csv, and recording.snirf: ten "
    "blocks\n"
    "of a task, raw, in a digitiser's frame. optodes.csv has where the cap truly lies.\n";

static const double radius = 40;
static double spacing;
static bool is_head;
static int32_t seed;
static const char *folder;

static const option options[] = {
    {"spacing", "MM", read_positive, &spacing,
     "the length of the edges in mesh.msh (1.6), or under the cap (2.5)"},
    {"head", NULL, read_flag, &is_head, "a head and a recording, in place of the disc"},
    {"seed", "N", read_ordinal, &seed, "for its folds, its activation and the noise (1)"},
    {"out", "FOLDER", read_text, &folder, "made if it is not there"},
    {0}};

static void write_meshes(void)
{
    char path[PATH_SIZE];
    dosi_mesh *mesh, *fine;
    check(dosi_mesh_create_disc(radius, spacing, &mesh));
    check(dosi_mesh_write(mesh, output_path(path, folder, "/", "mesh.msh")));
    check(dosi_mesh_create_disc(radius, 0.6 * spacing, &fine));
    check(dosi_mesh_write(fine, output_path(path, folder, "/", "fine.msh")));

    dosi_image *truth;
    check(dosi_image_create(fine, &truth));
    check(dosi_image_add_ball(truth, "HbO", (const double[]){-16, 10}, 2, 9, 10));
    check(dosi_image_add_ball(truth, "HbR", (const double[]){14, -14}, 2, 8, 6));
    check(dosi_image_write(truth, output_path(path, folder, "/", "truth.csv")));
    dosi_image_free(truth);
    dosi_mesh_free(fine);
    dosi_mesh_free(mesh);
}

static void write_optics(void)
{
    char path[PATH_SIZE];
    dosi_probe *probe;
    check(dosi_probe_create_ring(16, radius, &probe));
    check(dosi_probe_write(probe, output_path(path, folder, "/", "optodes.csv")));
    dosi_probe_free(probe);

    static const char *const names[] = {"HbO", "HbR", "water"};
    static const double amounts[] = {15, 7, 0.5}, wavelengths[] = {690, 750, 800, 850};
    dosi_spectra *spectra;
    check(dosi_spectra_create(&spectra));
    for (size_t i = 0; i < COUNT(names); i++)
        check(dosi_spectra_add_builtin(spectra, names[i]));
    dosi_background *background;
    check(dosi_background_create_tissue(spectra, amounts, COUNT(amounts), 0.8, 1,
                                        COUNT(wavelengths), wavelengths, &background));
    check(dosi_background_write(background, output_path(path, folder, "/", "background.csv")));
    dosi_background_free(background);
    dosi_spectra_free(spectra);
}

int main(int argc, char **argv)
{
    console_start("dosi-phantom");
    const option_group groups[] = {{"Options", options}, {0}};
    options_read(argc, argv, usage, groups);
    if (!folder)
        fail_usage("--out is needed");
    if (seed && !is_head)
        fail_usage("--seed is for --head");
    if (is_head && !(dosi_has_capability("nifti") && dosi_has_capability("snirf")))
        fail("--head needs a build with NIfTI and SNIRF");
    if (spacing == 0)
        spacing = is_head ? 2.5 : 1.6;
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        fail("cannot make the folder %s: %s", folder, strerror(errno));
    if (is_head) {
        head_write(folder, spacing, seed ? seed : 1);
    } else {
        write_meshes();
        write_optics();
    }
    say("wrote", "the phantom's files in %s", folder);
    return EXIT_SUCCESS;
}
