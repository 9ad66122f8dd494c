/* From the files in the current folder to image.csv. A call gives 0 unless it fails. */
#include <dosi/dosi.h>
#include <stdio.h>

int main(void)
{
    static dosi_mesh *mesh;
    static dosi_probe *probe;
    static dosi_background *tissue;
    static dosi_spectra *blood;
    static dosi_data *scan, *reference;
    static dosi_recon *recon;
    static dosi_image *image;
    if (dosi_mesh_read("mesh.msh", 1, &mesh) || dosi_probe_read("optodes.csv", 1, &probe) ||
        dosi_background_read("background.csv", &tissue) || dosi_spectra_create(&blood) ||
        dosi_spectra_add_builtin(blood, "HbO") || dosi_spectra_add_builtin(blood, "HbR") ||
        dosi_data_read("data.csv", &scan) || dosi_data_read("reference.csv", &reference) ||
        dosi_recon_create(mesh, probe, tissue, blood, &recon) ||
        dosi_recon_set_reference(recon, reference) || dosi_recon_run(recon, scan, &image) ||
        dosi_image_write(image, "image.csv")) {
        fprintf(stderr, "%s\n", dosi_last_error());
        return 1;
    }
    return 0; /* A program that went on would free each handle: dosi_image_free(image), ... */
}
