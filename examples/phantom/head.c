/* A cap on the head, an activation under it, and the files of both. */
#include "../common/output.h"
#include "phantom.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    ROWS = 5,
    COLUMNS = 7,
    SHORT_EVERY = 4 /* of the sources, so many share one short channel */
};

/* In mm. Some links are too long to be of use, as in a real cap. */
static const double pitch = 14, short_channel = 8, longest_link = 52, optode_width = 1.5;
static const double spot_depth = 17, spot_radius = 10, spot_range = 15, digitiser_error = 0.7;

/* The cap's centre is this many radians to the left of the vertex, where the skin is so far out. */
static const double cap_angle = 0.85, cap_radius = 82;

static const struct {
    const char *name, *digitised; /* two usual spellings */
    double direction[3];
} landmarks[] = {{"Nz", "Nasion", {0, 1, -0.2}},
                 {"Iz", "Inion", {0, -1, -0.15}},
                 {"LPA", "Al", {-1, 0, -0.35}},
                 {"RPA", "Ar", {1, 0, -0.35}},
                 {"Cz", "Cz", {0, 0, 1}}};

/* The point under the place that is about `front` and `up` from the centre of the cap. */
static void cap_point(double front, double up, double depth, double point[3])
{
    const double angle = cap_angle - up / cap_radius, tilt = front / cap_radius;
    anatomy_point((const double[]){-sin(angle) * cos(tilt), sin(tilt), cos(angle) * cos(tilt)},
                  depth, point);
}

/* A chequerboard of sources and detectors. */
static dosi_probe *make_cap(void)
{
    dosi_probe *probe;
    double point[3];
    check(dosi_probe_create(3, &probe));
    for (int i = 0; i < ROWS * COLUMNS; i++) {
        const int row = i / COLUMNS - ROWS / 2, column = i % COLUMNS - COLUMNS / 2;
        cap_point(pitch * column, pitch * row, 0, point);
        check(dosi_probe_add_optodes(probe, i % 2 ? DOSI_DETECTOR : DOSI_SOURCE, 1, point, NULL,
                                     NULL));
        if (i % (2 * SHORT_EVERY) == 2) {
            cap_point(pitch * column + short_channel / sqrt(2),
                      pitch * row + short_channel / sqrt(2), 0, point);
            check(dosi_probe_add_optodes(probe, DOSI_DETECTOR, 1, point, NULL, NULL));
        }
    }
    check(dosi_probe_link_by_distance(probe, 0, longest_link));
    check(dosi_probe_set_width(probe, optode_width));
    return probe;
}

/* As a digitiser has it: turned, shifted and a little astray. */
static void digitise(double point[3], uint64_t *random)
{
    static const double turn[3][3] = {{0.36, 0.48, -0.8}, {-0.8, 0.6, 0}, {0.48, 0.64, 0.6}};
    static const double shift[3] = {140, -60, 210};
    const double old[3] = {point[0], point[1], point[2]};
    for (int k = 0; k < 3; k++)
        point[k] = shift[k] + turn[k][0] * old[0] + turn[k][1] * old[1] + turn[k][2] * old[2] +
                   digitiser_error * random_normal(random);
}

static dosi_probe *digitise_cap(const dosi_probe *placed, uint64_t *random)
{
    dosi_probe *probe;
    check(dosi_probe_copy(placed, &probe));
    for (int32_t kind = DOSI_SOURCE; kind <= DOSI_DETECTOR; kind++) {
        double points[3 * ROWS * COLUMNS];
        const int64_t length = 3 * dosi_probe_optode_count(probe, kind);
        check(dosi_probe_get_positions(probe, kind, points, length));
        for (int64_t i = 0; i < length; i += 3)
            digitise(points + i, random);
        check(dosi_probe_set_positions(probe, kind, points, length));
    }
    for (size_t i = 0; i < COUNT(landmarks); i++) {
        double point[3];
        anatomy_point(landmarks[i].direction, 0, point);
        digitise(point, random);
        check(dosi_probe_set_landmark(probe, landmarks[i].digitised, point, 3));
    }
    return probe;
}

static void write_landmarks(const char *path)
{
    FILE *file = fopen(path, "w");
    if (!file)
        fail("cannot write %s", path);
    fputs("name,x,y,z\n", file);
    for (size_t i = 0; i < COUNT(landmarks); i++) {
        double point[3];
        anatomy_point(landmarks[i].direction, 0, point);
        fprintf(file, "%s,%.1f,%.1f,%.1f\n", landmarks[i].name, point[0], point[1], point[2]);
    }
    if (fclose(file) != 0)
        fail("cannot write %s", path);
}

/* The grey matter near a spot gains 10 uM of HbO, and loses 3 uM of HbR. */
static dosi_image *activate(const dosi_mesh *mesh, uint64_t *random)
{
    double spot[3], centroid[3] = {0}, volume = 0;
    const double front = spot_range * (2 * random_uniform(random) - 1);
    cap_point(front, spot_range * (random_uniform(random) - 0.5), spot_depth, spot);
    const int64_t count = dosi_mesh_element_count(mesh);
    int32_t *regions = allocate(count, sizeof *regions);
    double *centres = allocate(count, 6 * sizeof *centres), *sizes = centres + 3 * count;
    double *oxy = sizes + count, *deoxy = oxy + count;
    check(dosi_mesh_get_regions(mesh, regions, count));
    check(dosi_mesh_get_centres(mesh, centres, 3 * count));
    check(dosi_mesh_get_sizes(mesh, sizes, count));
    for (int64_t e = 0; e < count; e++) {
        const double *at = centres + 3 * e;
        if (regions[e] != DOSI_TISSUE_GREY ||
            hypot(hypot(at[0] - spot[0], at[1] - spot[1]), at[2] - spot[2]) > spot_radius)
            continue;
        oxy[e] = 10;
        deoxy[e] = -3;
        volume += sizes[e];
        for (int k = 0; k < 3; k++)
            centroid[k] += (at[k] - centroid[k]) * sizes[e] / volume;
    }
    dosi_image *image;
    check(dosi_image_create(mesh, &image));
    check(dosi_image_set_values(image, "HbO", oxy, count));
    check(dosi_image_set_values(image, "HbR", deoxy, count));
    say("truth", "10 uM HbO and -3 uM HbR in %.0f mm^3 of grey matter round (%.1f, %.1f, %.1f)",
        volume, centroid[0], centroid[1], centroid[2]);
    free(centres);
    free(regions);
    return image;
}

void head_write(const char *folder, double spacing, int32_t seed)
{
    static const int32_t tissues[] = {0, 1, 2, 3, 4, 5};
    char path[PATH_SIZE];
    uint64_t random = 0x9E3779B97F4A7C15U * (uint64_t)seed;
    dosi_labels *labels = anatomy_create(&random);
    dosi_probe *placed = make_cap();
    check(dosi_labels_write_nifti(labels, output_path(path, folder, "/", "head.nii")));
    check(dosi_probe_write(placed, output_path(path, folder, "/", "optodes.csv")));
    write_landmarks(output_path(path, folder, "/", "landmarks.csv"));

    dosi_mesh *mesh;
    check(dosi_mesh_create_head(labels, COUNT(tissues), tissues, placed, spacing, &mesh, NULL));
    dosi_image *activation = activate(mesh, &random);
    dosi_probe *digitised = digitise_cap(placed, &random);
    dosi_recording *recording = session_record(mesh, placed, activation, digitised, &random);
    check(dosi_recording_write_snirf(recording, output_path(path, folder, "/", "recording.snirf")));
    dosi_recording_free(recording);
    dosi_probe_free(digitised);
    dosi_image_free(activation);
    dosi_mesh_free(mesh);
    dosi_probe_free(placed);
    dosi_labels_free(labels);
}
