#include "../common/output.h"
#include "results.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* The side of a voxel in a head's series, as in functional MRI. On the head's own grid a thousand
 * frames would be some 30 GB. */
static const double series_voxel = 3;

volume_choices volumes_given = {.voxel = -1};

/* Read before the work, so that a mistake in the file costs none. */
static int32_t *parcels;

static bool is_head(const model *loaded)
{
    return loaded->brain.count > 0 && dosi_mesh_dimension(loaded->mesh) == 3;
}

static bool wants_nifti(const model *loaded)
{
    return volumes_given.nifti || volumes_given.voxel >= 0 ||
           (is_head(loaded) && dosi_has_capability("nifti") == 1);
}

/* A name that is not all letters and digits gives way to the component's number. */
static const char *nifti_path(char path[PATH_SIZE], const char *prefix, const char *suffix,
                              const char *name, int64_t component)
{
    bool plain = isalpha((unsigned char)name[0]);
    for (const char *letter = name; *letter; letter++)
        plain &= isalnum((unsigned char)*letter) || *letter == '_';
    char middle[PATH_SIZE];
    if (plain)
        snprintf(middle, sizeof middle, "%s-%s", suffix, name);
    else
        snprintf(middle, sizeof middle, "%s-%" PRId64, suffix, component + 1);
    return output_path(path, prefix, middle, dosi_has_capability("zlib") == 1 ? ".nii.gz" : ".nii");
}

static void check_nifti(const model *loaded, const char *prefix, const char *suffix)
{
    char path[PATH_SIZE];
    const int64_t count = dosi_spectra_chromophore_count(loaded->spectra);
    for (int64_t c = 0; c <= count && wants_nifti(loaded); c++)
        output_check(nifti_path(path, prefix, suffix,
                                c < count ? dosi_spectra_name(loaded->spectra, c) : DOSI_DIFFUSION,
                                c));
}

void volumes_check(const model *loaded, const char *prefix, bool uncertainty, bool has_series)
{
    char path[PATH_SIZE];
    if (wants_nifti(loaded) && dosi_has_capability("nifti") != 1)
        fail("this build cannot write NIfTI, as it has no nifticlib");
    if (wants_nifti(loaded) && dosi_mesh_dimension(loaded->mesh) != 3)
        fail_usage("--nifti and --voxel are for a 3D mesh");
    static const char *const suffixes[] = {"", "-uncertainty", "-significance"};
    for (size_t i = 0; i < (uncertainty ? COUNT(suffixes) : 1); i++) {
        const char *suffix = suffixes[i];
        check_nifti(loaded, prefix, suffix);
        if (is_head(loaded))
            output_check(output_path(path, prefix, suffix, ".func.gii"));
    }
    if (has_series)
        check_nifti(loaded, prefix, "-series");
    if (is_head(loaded))
        output_check(output_path(path, prefix, "", ".surf.gii"));
    if (volumes_given.parcels) {
        output_check(output_path(path, prefix, "-parcels", ".csv"));
        const int64_t count = dosi_mesh_element_count(loaded->mesh);
        parcels = allocate(count, sizeof *parcels);
        check(dosi_parcels_read(volumes_given.parcels, loaded->mesh, loaded->brain.count,
                                loaded->brain.labels, parcels, count));
    }
}

static dosi_volume *start_volume(const model *loaded, const dosi_image *image, double usual_voxel)
{
    if (!wants_nifti(loaded))
        return NULL;
    dosi_mesh *mesh;
    dosi_volume *volume;
    check(dosi_image_get_mesh(image, &mesh));
    check(dosi_volume_create(mesh, loaded->brain.count, loaded->brain.labels, loaded->anatomy,
                             volumes_given.voxel >= 0 ? volumes_given.voxel : usual_voxel,
                             &volume));
    dosi_mesh_free(mesh);
    return volume;
}

dosi_volume *volumes_start_series(const model *loaded, const dosi_image *image, int64_t frame_count)
{
    if (frame_count > INT16_MAX && wants_nifti(loaded)) {
        warn("the series is not written as NIfTI, which holds %d frames: use --step", INT16_MAX);
        return NULL;
    }
    return start_volume(loaded, image, is_head(loaded) ? series_voxel : 0);
}

void volumes_finish(dosi_volume *volume, const dosi_image *image, const char *prefix,
                    const char *suffix)
{
    char path[PATH_SIZE];
    for (int64_t c = 0; volume && c < dosi_image_component_count(image); c++) {
        const char *name = dosi_image_name(image, c);
        check(dosi_volume_write_nifti(volume, name, nifti_path(path, prefix, suffix, name, c)));
        say("", "%s", path);
    }
    dosi_volume_free(volume);
}

void volumes_write_map(const scenery *scene, const dosi_image *image, const char *prefix,
                       const char *suffix)
{
    dosi_volume *volume = start_volume(scene->loaded, image, 0);
    if (volume)
        check(dosi_volume_add_frame(volume, image, 0));
    volumes_finish(volume, image, prefix, suffix);
    if (scene->cortex) {
        char path[PATH_SIZE];
        check(dosi_cortex_write_gifti(scene->cortex, image,
                                      output_path(path, prefix, suffix, ".func.gii")));
        say("", "%s", path);
    }
}

void volumes_write_anatomy(const scenery *scene, const dosi_recon *recon, const char *prefix)
{
    char path[PATH_SIZE];
    if (scene->cortex) {
        check(dosi_cortex_write_gifti(scene->cortex, NULL,
                                      output_path(path, prefix, "", ".surf.gii")));
        say("", "%s", path);
    }
    if (parcels) {
        check(dosi_parcels_write(recon, parcels, dosi_mesh_element_count(scene->loaded->mesh),
                                 output_path(path, prefix, "-parcels", ".csv")));
        say("", "%s", path);
    }
    free(parcels);
    parcels = NULL;
}
