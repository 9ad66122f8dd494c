#include "../common/output.h"
#include "../common/scan.h"
#include "reconstruct.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *const quantities[] = {"at peak", "lowest", "highest", "integral"};

/* The quantity comes first, so that no name can start a formula in a spreadsheet. */
static void put_header(FILE *file, const dosi_image *image)
{
    fputs("frame,time", file);
    for (int64_t c = 0; c < dosi_image_component_count(image); c++)
        for (size_t q = 0; q < COUNT(quantities); q++) {
            fprintf(file, ",\"%s ", quantities[q]);
            for (const char *letter = dosi_image_name(image, c); *letter; letter++)
                fprintf(file, *letter == '"' ? "\"%c" : "%c", *letter);
            fputc('"', file);
        }
    fputc('\n', file);
}

static void put_values(FILE *file, const dosi_image *image, const int64_t *peaks)
{
    for (int64_t c = 0; c < dosi_image_component_count(image); c++) {
        const char *name = dosi_image_name(image, c);
        const component_extremes found = component_measure(image, name, peaks[c]);
        double integral;
        check(dosi_score_integral(image, name, &integral));
        fprintf(file, ",%.12g,%.12g,%.12g,%.12g", found.at_place, found.lowest, found.highest,
                integral);
    }
    fputc('\n', file);
}

/* Under another name first, so that a failure leaves no half file. */
static void save(const char *text, size_t size, const char *path)
{
    char temporary[PATH_SIZE], suffix[32];
    snprintf(suffix, sizeof suffix, ".%ld", (long)getpid());
    FILE *file = fopen(output_path(temporary, path, suffix, ".tmp"), "wbx");
    if (!file)
        fail("cannot write %s: %s", path, strerror(errno));
    const bool written = fwrite(text, 1, size, file) == size;
    if (fclose(file) == 0 && written && rename(temporary, path) == 0)
        return;
    const int cause = errno;
    remove(temporary);
    fail("cannot write %s: %s", path, strerror(cause));
}

void series_write(dosi_recon *recon, const scans *measured, const dosi_image *image,
                  const char *path, frame_visitor visit, void *context)
{
    int64_t *peaks = allocate(dosi_image_component_count(image), sizeof *peaks);
    for (int64_t c = 0; c < dosi_image_component_count(image); c++)
        peaks[c] = component_measure(image, dosi_image_name(image, c), 0).peak;
    char *text;
    size_t size;
    FILE *table = open_memstream(&text, &size);
    if (!table)
        fail("out of memory");
    put_header(table, image);

    check(dosi_recon_set_progress(recon, NULL, NULL));
    const int64_t first = measured->first_frame, last = measured->last_frame;
    for (int64_t frame = first; frame <= last; frame += measured->frame_step) {
        show_progress("frames", (double)(frame - first) / (double)(last - first + 1), NULL);
        dosi_data *scan = scan_of_frame(measured->recording, frame);
        dosi_image *result;
        if (dosi_recon_run_frame(recon, scan, &result) != DOSI_OK)
            fail("frame %" PRId64 ": %s", frame, dosi_last_error());
        fprintf(table, "%" PRId64 ",%.12g", frame, measured->times[frame - 1]);
        put_values(table, result, peaks);
        visit(result, frame, context);
        dosi_image_free(result);
        dosi_data_free(scan);
    }
    if (ferror(table) || fclose(table) != 0)
        fail("out of memory");
    save(text, size, path);
    free(text);
    free(peaks);
}
