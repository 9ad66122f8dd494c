/* dosi-reconstruct: from a scan to an image. */
#include "reconstruct.h"

#include <stdlib.h>

static const char usage[] =
    "Usage: dosi-reconstruct --mesh FILE [OPTION...] --data FILE [--reference FILE] --out PREFIX\n"
    "       dosi-reconstruct [OPTION...] --data FILE.snirf|FILE.nirs --out PREFIX\n"
    "Maps the change of each chromophore, and writes PREFIX.csv, PREFIX.vtu and PREFIX.png.\n"
    "Only the files and the instrument need describing: the method has no setting to tune.\n";

/* One wavelength cannot tell any two chromophores apart. */
static void image_absorption(model *loaded, double wavelength)
{
    dosi_spectra_free(loaded->spectra);
    check(dosi_spectra_create(&loaded->spectra));
    check(dosi_spectra_add_table(loaded->spectra, "mua", 1, &wavelength, &(double){1}));
    check(dosi_spectra_set_unit(loaded->spectra, 0, "1/mm"));
}

static model load_model(const scans *measured)
{
    const int64_t count = dosi_data_channel_count(measured->data);
    double *wavelengths = allocate(count, sizeof *wavelengths);
    check(dosi_data_get_channels(measured->data, NULL, NULL, wavelengths, count));
    int64_t distinct = 0;
    for (int64_t i = 0; i < count; i++) {
        int64_t seen = 0;
        while (seen < distinct && wavelengths[seen] != wavelengths[i])
            seen++;
        if (seen == distinct)
            wavelengths[distinct++] = wavelengths[i];
    }
    model loaded = model_load(measured->probe, distinct, wavelengths);
    if (distinct == 1 && loaded.usual_spectra)
        image_absorption(&loaded, wavelengths[0]);
    free(wavelengths);
    return loaded;
}

int main(int argc, char **argv)
{
    console_start("dosi-reconstruct");
    const option_group groups[] = {{"The model", model_options},
                                   {"The scans", scan_options},
                                   {"A phantom that calibrates them", calibration_options},
                                   {"From a recording (times in s)", recording_options},
                                   {"The method", method_options},
                                   {"The results", result_options},
                                   {0}};
    options_read(argc, argv, usage, groups);
    scans measured = scans_load();
    model loaded = load_model(&measured);
    results_check(&measured, &loaded);

    dosi_recon *recon = method_create(&loaded);
    if (measured.reference)
        check(dosi_recon_set_reference(recon, measured.reference));
    dosi_image *image;
    check(dosi_recon_run(recon, measured.data, &image));
    summary_print(recon, &loaded, measured.data, image);
    results_write(recon, &measured, &loaded, image);
    say("time", "%.2f s", elapsed_seconds());

    dosi_image_free(image);
    dosi_recon_free(recon);
    model_free(&loaded);
    scans_free(&measured);
    return EXIT_SUCCESS;
}
