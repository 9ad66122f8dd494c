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

/* `image` is [components][element_count], or NULL. */
static void put_values(FILE *file, const double *image, const sample *part)
{
    for (int64_t c = 0; c < part->components; c++) {
        if (!image) {
            fputs(",NaN,NaN,NaN,NaN", file);
            continue;
        }
        const double *values = image + c * part->element_count;
        double lowest = INFINITY, highest = -INFINITY, integral = 0;
        for (int64_t i = 0; i < part->count; i++) {
            const double value = values[part->elements[i]];
            lowest = value < lowest ? value : lowest;
            highest = value > highest ? value : highest;
            integral += value * part->sizes[i];
        }
        fprintf(file, ",%.12g,%.12g,%.12g,%.12g", values[part->peaks[c]], lowest, highest,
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

/* Frames are taken in blocks, whose images should fill no more than about 128 MB. */
static int64_t block_length(const sample *part)
{
    const int64_t fitting = (1 << 24) / (part->components * part->element_count);
    return fitting < 4 ? 4 : fitting > 64 ? 64 : fitting;
}

/* A block does not tell why a frame is lost, but the frame alone does. */
static void find_cause(dosi_recon *recon, const series *frames, int64_t frame,
                       char cause[PATH_SIZE])
{
    dosi_data *scan = scan_of_frame(frames->recording, frame);
    dosi_image *image;
    if (dosi_recon_run_frame(recon, scan, &image) != DOSI_OK)
        snprintf(cause, PATH_SIZE, "frame %" PRId64 ": %s", frame, dosi_last_error());
    dosi_image_free(image);
    dosi_data_free(scan);
}

/* `values` is NULL for a frame that is lost. `image` is room for them. */
static void put_frame(FILE *table, const series *frames, int64_t frame, double time,
                      const double *values, const sample *part, dosi_image *image)
{
    fprintf(table, "%" PRId64 ",%.12g", frame, time);
    put_values(table, values, part);
    for (int64_t c = 0; values && c < part->components; c++)
        check(dosi_image_set_values(image, dosi_image_name(image, c),
                                    values + c * part->element_count, part->element_count));
    frames->visit(values ? image : NULL, frame, time, frames->context);
}

/* Gives the number of frames that could be imaged. */
static int64_t put_frames(FILE *table, dosi_recon *recon, const series *frames, const sample *part,
                          dosi_image *image)
{
    const int64_t length = dosi_recording_frame_count(frames->recording);
    const int64_t count = (frames->last - frames->first) / frames->step + 1;
    const int64_t block = block_length(part), size = part->components * part->element_count;
    double *times = allocate(length, sizeof *times),
           *values = allocate(block * size, sizeof *values);
    check(dosi_recording_get_times(frames->recording, times, length));
    check(dosi_recon_set_progress(recon, NULL, NULL));
    int64_t lost = 0;
    char cause[PATH_SIZE] = "";
    for (int64_t i = 0; i < count; i++) {
        const int64_t frame = frames->first + i * frames->step;
        const int64_t taken = count - i < block ? count - i : block;
        show_progress("frames", (double)i / (double)count, NULL);
        if (i % block == 0 &&
            dosi_recon_run_frames(recon, frames->recording, frame - 1, frames->step, taken, values,
                                  taken * size) != DOSI_OK)
            fail("frames from %" PRId64 ": %s", frame, dosi_last_error());
        const double *own = values + i % block * size;
        if (isnan(own[0]) && lost++ == 0)
            find_cause(recon, frames, frame, cause);
        put_frame(table, frames, frame, times[frame - 1], isnan(own[0]) ? NULL : own, part, image);
    }
    free(values);
    free(times);
    if (lost > 0 && lost < count)
        warn("%" PRId64 " of %" PRId64
             " frames are lost, and their values are NaN; the first is %s",
             lost, count, cause);
    dosi_set_last_error(cause);
    return count - lost;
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
    dosi_image *room;
    check(dosi_image_copy(image, &room));
    const bool done = put_frames(table, recon, frames, &part, room) > 0;
    dosi_image_free(room);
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
