#include "../common/output.h"
#include "../common/scan.h"
#include "results.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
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

/* The elements that the table is of, and room for an image's values. */
typedef struct {
    int64_t element_count, count, components;
    int32_t *elements; /* [count] */
    double *sizes;     /* [count] */
    double *values;    /* [element_count] */
    int32_t *peaks;    /* [components] of the main image */
} sample;

static sample choose_elements(const dosi_image *image, const region_list *brain)
{
    dosi_mesh *mesh;
    check(dosi_image_get_mesh(image, &mesh));
    const int64_t all = dosi_mesh_element_count(mesh);
    sample made = {.element_count = all,
                   .components = dosi_image_component_count(image),
                   .elements = allocate(all, sizeof *made.elements),
                   .sizes = allocate(all, sizeof *made.sizes),
                   .values = allocate(all, sizeof *made.values),
                   .peaks = allocate(dosi_image_component_count(image), sizeof *made.peaks)};
    check(dosi_mesh_get_regions(mesh, made.elements, all));
    check(dosi_mesh_get_sizes(mesh, made.sizes, all));
    dosi_mesh_free(mesh);
    for (int32_t e = 0; e < all; e++) {
        bool chosen = brain->count == 0;
        for (int64_t r = 0; r < brain->count; r++)
            chosen |= made.elements[e] == brain->labels[r];
        if (chosen) {
            made.elements[made.count] = e;
            made.sizes[made.count++] = made.sizes[e];
        }
    }
    return made;
}

static void find_peaks(const dosi_image *image, sample *part)
{
    for (int64_t c = 0; c < dosi_image_component_count(image); c++) {
        check(dosi_image_get_values(image, dosi_image_name(image, c), part->values,
                                    part->element_count));
        part->peaks[c] = part->elements[0];
        for (int64_t i = 1; i < part->count; i++)
            if (fabs(part->values[part->elements[i]]) > fabs(part->values[part->peaks[c]]))
                part->peaks[c] = part->elements[i];
    }
}

static void put_values(FILE *file, const dosi_image *image, sample *part)
{
    for (int64_t c = 0; c < part->components; c++) {
        if (!image) {
            fputs(",NaN,NaN,NaN,NaN", file);
            continue;
        }
        check(dosi_image_get_values(image, dosi_image_name(image, c), part->values,
                                    part->element_count));
        double lowest = INFINITY, highest = -INFINITY, integral = 0;
        for (int64_t i = 0; i < part->count; i++) {
            const double value = part->values[part->elements[i]];
            lowest = value < lowest ? value : lowest;
            highest = value > highest ? value : highest;
            integral += value * part->sizes[i];
        }
        fprintf(file, ",%.12g,%.12g,%.12g,%.12g", part->values[part->peaks[c]], lowest, highest,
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

/* Gives the number of frames that could be imaged. */
static int64_t put_frames(FILE *table, dosi_recon *recon, const series *frames, sample *part)
{
    const int64_t count = dosi_recording_frame_count(frames->recording);
    double *times = allocate(count, sizeof *times);
    check(dosi_recording_get_times(frames->recording, times, count));
    check(dosi_recon_set_progress(recon, NULL, NULL));
    const int64_t first = frames->first, last = frames->last;
    int64_t imaged = 0, lost = 0;
    char cause[PATH_SIZE] = "";
    for (int64_t frame = first; frame <= last; frame += frames->step) {
        show_progress("frames", (double)(frame - first) / (double)(last - first + 1), NULL);
        dosi_data *scan = scan_of_frame(frames->recording, frame);
        dosi_image *result;
        const dosi_status status = dosi_recon_run_frame(recon, scan, &result);
        if (status != DOSI_OK && status != DOSI_ERROR_DATA)
            fail("frame %" PRId64 ": %s", frame, dosi_last_error());
        if (!result && lost++ == 0)
            snprintf(cause, sizeof cause, "frame %" PRId64 ": %s", frame, dosi_last_error());
        imaged += result != NULL;
        fprintf(table, "%" PRId64 ",%.12g", frame, times[frame - 1]);
        put_values(table, result, part);
        frames->visit(result, frame, times[frame - 1], frames->context);
        dosi_image_free(result);
        dosi_data_free(scan);
    }
    free(times);
    if (lost > 0 && imaged > 0)
        warn("%" PRId64 " of %" PRId64
             " frames are lost, and their values are NaN; the first is %s",
             lost, lost + imaged, cause);
    dosi_set_last_error(cause);
    return imaged;
}

bool series_write(dosi_recon *recon, const series *frames, const region_list *brain,
                  const dosi_image *image, const char *path)
{
    sample part = choose_elements(image, brain);
    find_peaks(image, &part);
    char *text;
    size_t size;
    FILE *table = open_memstream(&text, &size);
    if (!table)
        fail("out of memory");
    put_header(table, image);
    const bool done = put_frames(table, recon, frames, &part) > 0;
    if (ferror(table) || fclose(table) != 0)
        fail("out of memory");
    if (done)
        save(text, size, path);
    free(text);
    free(part.peaks);
    free(part.values);
    free(part.sizes);
    free(part.elements);
    return done;
}
