/* dosi-convert: meshes and scans from one format to another. */
#include "common/head.h"
#include "common/output.h"
#include "common/scan.h"
#include "common/voxels.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char usage[] =
    "Usage: dosi-convert --mesh FILE --out FILE.msh|FILE.vtu\n"
    "       dosi-convert --data FILE [--frame N] --out FILE.csv|FILE.snirf\n"
    "       dosi-convert (--mesh FILE | --data FILE) --part NAME --out FILE.csv\n"
    "Inputs are recognised by their content, and the output by its ending. It is in mm.\n";

enum {
    WHOLE = -1,
    OPTODES,
    BACKGROUND,
    SPECTRA
};

static struct {
    const char *mesh, *data, *optodes, *irf, *out;
    double length_unit, frequency; /* 0 if not given */
    int32_t frame, part, group;
    number_list factors;
    head_request head;
} given = {.part = WHOLE};

static const option options[] = {
    {"mesh", "FILE", read_input, &given.mesh, "a mesh, a NIRFAST set, or NIfTI labels to mesh"},
    {"data", "FILE", read_input, &given.data, "CSV, NIRFAST .paa, SNIRF or Homer's .nirs"},
    {"data-group", "N", read_ordinal, &given.group, "read only this data group of the file"},
    {"pathlength-factor", "X[,X]", read_list, &given.factors,
     "with which its HbO and HbR were computed (6)"},
    {"frame", "N", read_ordinal, &given.frame, "the frame to take, counted from 1"},
    {"irf", "FILE", read_input, &given.irf, "the instrument's response, to take out of the scan"},
    {"part", "optodes|background|spectra", read_choice, &given.part,
     "write this part of the input instead"},
    {"optodes", "FILE", read_input, &given.optodes, "the probe that SNIRF needs: CSV or .qm"},
    {"frequency", "MHZ", read_nonnegative, &given.frequency, "which SNIRF needs to hold phases"},
    {"length-unit", "UNIT", read_length_unit, &given.length_unit,
     "of the positions: um, mm (default), cm or m"},
    {"out", "FILE", read_text, &given.out, "the file to write"},
    {0}};

static const option volume_options[] = {
    {"spacing", "MM", read_positive, &given.head.spacing, "of its mesh"},
    {"tissues", "A,B", read_tissues, &given.head.tissues,
     "by label, if not scalp,skull,csf,grey,white"},
    {"landmarks", "FILE", read_input, &given.head.landmarks,
     "the head's, to register the optodes to: CSV"},
    {"cap-landmarks", "FILE", read_input, &given.head.cap_landmarks, "those of the optodes"},
    {0}};

static double length_unit(void)
{
    return given.length_unit > 0 ? given.length_unit : 1;
}

static void describe(const dosi_mesh *mesh)
{
    const int64_t count = dosi_mesh_element_count(mesh);
    say("mesh", "%dD, %" PRId64 " nodes, %" PRId64 " elements", (int)dosi_mesh_dimension(mesh),
        dosi_mesh_node_count(mesh), count);
    int32_t *regions = allocate(count, sizeof *regions);
    check(dosi_mesh_get_regions(mesh, regions, count));
    char list[128] = "";
    for (int64_t used = 0, last = INT64_MIN;;) {
        int64_t next = INT64_MAX;
        for (int64_t e = 0; e < count; e++)
            next = regions[e] > last && regions[e] < next ? regions[e] : next;
        if (next == INT64_MAX || used > 80) {
            say("regions", "%s%s", list, next == INT64_MAX ? "" : " and more");
            break;
        }
        used +=
            snprintf(list + used, sizeof list - (size_t)used, "%s%" PRId64, used ? ", " : "", next);
        last = next;
    }
    free(regions);
}

static dosi_probe *read_optodes(void)
{
    dosi_probe *probe;
    if (!dosi_file_is_recording(given.optodes)) {
        check(dosi_probe_read(given.optodes, length_unit(), &probe));
        return probe;
    }
    dosi_recording *recording;
    check(dosi_recording_read(given.optodes, 0, given.length_unit, 0, NULL, &recording));
    check(dosi_recording_get_probe(recording, &probe));
    dosi_recording_free(recording);
    return probe;
}

/* With optodes it is a head, meshed as dosi-reconstruct would mesh it. */
static void convert_volume(void)
{
    model head = {0};
    if (given.part != WHOLE)
        fail("%s does not bring that part", given.mesh);
    check(dosi_labels_read_nifti(given.mesh, &head.anatomy));
    if (given.optodes) {
        head.probe = read_optodes();
        head_load(&head, &given.head, given.mesh, length_unit());
    } else {
        head.mesh = mesh_of_voxels(head.anatomy, given.head.spacing);
        say("surface", "that of the voxels; with --optodes, a head gets a smooth one");
    }
    check(dosi_mesh_write(head.mesh, given.out));
    describe(head.mesh);
    model_free(&head);
}

static void convert_mesh(void)
{
    dosi_mesh *mesh;
    dosi_probe *probe = NULL;
    dosi_background *background = NULL;
    dosi_spectra *spectra = NULL;
    check(dosi_model_read(given.mesh, length_unit(), &mesh, given.part == OPTODES ? &probe : NULL,
                          given.part == BACKGROUND ? &background : NULL,
                          given.part == SPECTRA ? &spectra : NULL));
    if (probe)
        check(dosi_probe_write(probe, given.out));
    else if (background)
        check(dosi_background_write(background, given.out));
    else if (spectra)
        check(dosi_spectra_write(spectra, given.out));
    else if (given.part == WHOLE)
        check(dosi_mesh_write(mesh, given.out));
    else
        fail("%s does not bring that part", given.mesh);
    describe(mesh);
    dosi_spectra_free(spectra);
    dosi_background_free(background);
    dosi_probe_free(probe);
    dosi_mesh_free(mesh);
}

static void convert_recording(void)
{
    dosi_recording *recording;
    dosi_probe *probe;
    check(dosi_recording_read(given.data, given.group, given.length_unit, given.factors.count,
                              given.factors.values, &recording));
    check(dosi_recording_get_probe(recording, &probe));
    const int64_t frames = dosi_recording_frame_count(recording);
    say("recording", "%" PRId64 " channels, %" PRId64 " frames",
        dosi_recording_channel_count(recording), frames);
    if (given.part == OPTODES) {
        check(dosi_probe_write(probe, given.out));
    } else if (!given.frame && !given.irf && has_ending(given.out, ".snirf")) {
        check(dosi_recording_write_snirf(recording, given.out));
    } else {
        if (!given.frame && frames > 1)
            warn("%s one frame, so this is the first; --frame chooses another",
                 given.irf ? "--irf is for" : "CSV holds");
        dosi_data *scan = scan_of_frame(recording, given.frame ? given.frame : 1);
        if (given.irf)
            scan_deconvolve(scan, given.irf);
        scan_write(scan, probe, given.out);
        dosi_data_free(scan);
    }
    dosi_probe_free(probe);
    dosi_recording_free(recording);
}

static dosi_probe *probe_for_snirf(void)
{
    dosi_mesh *mesh = NULL;
    dosi_probe *probe = NULL;
    if (given.optodes)
        probe = read_optodes();
    else if (given.mesh)
        check(dosi_model_read(given.mesh, length_unit(), &mesh, &probe, NULL, NULL));
    dosi_mesh_free(mesh);
    if (!probe)
        fail_usage(
            "SNIRF holds the optodes' positions: give --optodes, or a NIRFAST set as --mesh");
    check(dosi_probe_set_frequency(probe, given.frequency));
    return probe;
}

static void convert_scan(void)
{
    dosi_data *scan;
    check(dosi_data_read_for_model(given.data, given.mesh, &scan));
    if (given.frame > 1)
        fail("there is no frame %d: %s holds one scan", (int)given.frame, given.data);
    if (given.part != WHOLE)
        fail("%s holds no optodes", given.data);
    if (given.irf)
        scan_deconvolve(scan, given.irf);
    dosi_probe *probe = has_ending(given.out, ".snirf") ? probe_for_snirf() : NULL;
    scan_write(scan, probe, given.out);
    say("scan", "%" PRId64 " channels", dosi_data_channel_count(scan));
    dosi_probe_free(probe);
    dosi_data_free(scan);
}

static bool is_volume(void)
{
    return !given.data && dosi_file_is_nifti(given.mesh);
}

static void check_options(void)
{
    if (!given.mesh && !given.data)
        fail_usage("--mesh or --data is needed");
    if (!given.out)
        fail_usage("--out is needed");
    const bool to_csv = has_ending(given.out, ".csv"), to_snirf = has_ending(given.out, ".snirf");
    if (given.frame && !given.data)
        fail_usage("--frame is for --data");
    if (given.irf && (!given.data || given.part != WHOLE))
        fail_usage("--irf is for the scan of --data");
    if ((given.group || given.factors.count) && !dosi_file_is_recording(given.data))
        fail_usage("--data-group and --pathlength-factor are for a recording");
    if (given.head.spacing > 0 && !is_volume())
        fail_usage("--spacing is for a --mesh that is a NIfTI volume");
    if (head_is_requested(&given.head) && (!is_volume() || !given.optodes))
        fail_usage("--tissues and the landmarks are for a NIfTI volume of a head, with --optodes");
    if (is_volume() && given.length_unit > 0 && !given.optodes)
        fail_usage("--length-unit is not for a NIfTI volume, which states its own");
    if (given.data && given.part > OPTODES)
        fail_usage("that --part comes from a --mesh, without --data");
    if (given.part != WHOLE && !to_csv)
        fail_usage("a --part is written as .csv, not as %s", given.out);
    if (given.data && !to_csv && !to_snirf)
        fail_usage("data are written as .csv or .snirf, not as %s", given.out);
}

int main(int argc, char **argv)
{
    console_start("dosi-convert");
    const option_group groups[] = {
        {"Options", options}, {"A volume of labels", volume_options}, {0}};
    options_read(argc, argv, usage, groups);
    check_options();
    scan_check_output(given.out);
    if (is_volume())
        convert_volume();
    else if (!given.data)
        convert_mesh();
    else if (dosi_file_is_recording(given.data))
        convert_recording();
    else
        convert_scan();
    say("wrote", "%s", given.out);
    return EXIT_SUCCESS;
}
