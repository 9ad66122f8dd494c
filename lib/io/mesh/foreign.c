/* Naming what people may give as a mesh, and that is not read as one. */
#include "io/mesh/formats.h"
#include "io/stream.h"
#include "io/unpack.h"

#include <string.h>

#define CONVERT ", which is not read: convert it to Gmsh or VTU"
#define SURFACE " surface mesh: fill it with tetrahedra first"
#define GEOMETRY ", not a mesh: mesh it first, as with Gmsh"
#define VOLUME ", not a mesh: save its labels as NIfTI, which can be meshed"

enum {
    NIFTI_MAGIC_END = 348
};

/* Any of the three marks shows a format. Each is a list such as "a|b", and may be NULL. */
typedef struct {
    const char *starts, *lines; /* how the file begins; how one of its first lines does */
    const char *endings;        /* of its name */
    const char *kind;
} foreign;

static const foreign formats[] = {
    {"version https://git-lfs", NULL, NULL, "a Git LFS pointer, not the mesh itself"},
    {"<!DOCTYPE html|<html", NULL, NULL, "a web page, not the mesh itself"},
    {"QM file", NULL, NULL, "a Toast++ file of optodes, not a mesh"},
    {"solid", NULL, "stl", "an STL" SURFACE},
    {"ply", NULL, "ply", "a PLY" SURFACE},
    {"OFF|COFF|NOFF", NULL, "off", "an OFF" SURFACE},
    {"glTF", NULL, "glb|gltf", "a glTF" SURFACE},
    {"\xFF\xFF\xFE", NULL, "pial|white", "a FreeSurfer" SURFACE},
    {NULL, "<GIFTI", "gii", "a GIFTI" SURFACE},
    {NULL, "mtllib ", "obj", "a Wavefront OBJ" SURFACE},
    {"#VRML", "<X3D", "wrl|x3d", "a VRML or X3D" SURFACE},
    {NULL, NULL, "poly|smesh", "a TetGen" SURFACE},
    {"(0 |(1 |(2 |(10 ", NULL, "cas",
     "an Ansys Fluent mesh, not a Gmsh file: convert it to Gmsh or VTU"},
    {"/COM,|/PREP7|/BATCH", "NBLOCK,", "cdb", "an Ansys APDL file" CONVERT},
    {NULL, "BEGIN BULK|GRID |GRID*|GRID,|CEND", "nas|bdf|fem", "a Nastran file" CONVERT},
    {NULL, "*KEYWORD", "k|key|dyn", "an LS-DYNA file" CONVERT},
    {"MFEM ", NULL, NULL, "an MFEM mesh, not a Medit file: convert it to Gmsh or VTU"},
    {"# Created by COMSOL", NULL, "mphtxt|mphbin|mph", "a COMSOL file" CONVERT},
    {NULL, "mesh3d", "vol", "a Netgen mesh" CONVERT},
    {NULL, "NDIME=", "su2", "an SU2 mesh" CONVERT},
    {"#!TDV", "VARIABLES =|VARIABLES=", "tec|plt", "a Tecplot file" CONVERT},
    {"-1\n|-1\r", NULL, "unv", "an I-DEAS universal file" CONVERT},
    {NULL, "<Xdmf", "xdmf|xmf", "an XDMF file" CONVERT},
    {NULL, "<dolfin", NULL, "a DOLFIN XML mesh" CONVERT},
    {NULL, "<febio_spec", "feb", "an FEBio file" CONVERT},
    {NULL, "FoamFile", NULL, "an OpenFOAM file" CONVERT},
    {NULL, "** GAMBIT NEUTRAL", "neu", "a Gambit neutral file" CONVERT},
    {NULL, "Begin ModelPartData", "mdpa", "a Kratos file" CONVERT},
    {"!PERMAS", "$ENTER COMPONENT", "post|dato", "a PERMAS file" CONVERT},
    {"* FLAC3D", NULL, "f3grid", "a FLAC3D grid" CONVERT},
    {"CDF\1|CDF\2|CDF\5", NULL, "exo|e|ex2", "an Exodus or other netCDF file" CONVERT},
    {NULL, NULL, "med|rmed", "a Salome MED file" CONVERT},
    {NULL, NULL, "cgns", "a CGNS file" CONVERT},
    {NULL, NULL, "h5m", "a MOAB file" CONVERT},
    {NULL, NULL, "ugrid", "a UGRID mesh" CONVERT},
    {NULL, NULL, "avs|ucd", "an AVS UCD mesh" CONVERT},
    {NULL, NULL, "snirf", "a SNIRF recording, not a mesh"},
    {NULL, NULL, "h5|hdf|hdf5|vtkhdf|hmf", "an HDF5 file" CONVERT},
    {"{U|{i|{#|{$", NULL, "bmsh|bmesh", "binary JMesh, which is not read: save it as .jmsh"},
    {"# Created by Octave|Octave-1-", NULL, NULL, "in Octave's own format: save it with -v7"},
    {NULL, NULL, "mat", "not a MATLAB file of version 5 to 7.3: save it with -v7"},
    {"\x93NUMPY", NULL, "npz", "a NumPy file" CONVERT},
    {"ISO-10303", NULL, "step|stp", "a STEP geometry" GEOMETRY},
    {"DBRep_Draw|CASCADE Topology", NULL, "brep|iges|igs", "a CAD geometry" GEOMETRY},
    {"SetFactory(", NULL, "geo|geo_unrolled", "a Gmsh script" GEOMETRY},
    {"NRRD", NULL, "nrrd|nhdr", "an NRRD volume" VOLUME},
    {"ObjectType", NULL, "mha|mhd", "a MetaImage volume" VOLUME},
    {NULL, NULL, "mgh|mgz", "a FreeSurfer volume" VOLUME},
    {NULL, NULL, "jnii|bnii", "a JNIfTI volume" VOLUME},
    {NULL, NULL, "hdr|img", "an Analyze volume" VOLUME},
    {NULL, NULL, "dcm", "a DICOM image" VOLUME}};
enum {
    FORMAT_COUNT = sizeof formats / sizeof *formats
};

static dosi_status refuse(const dsi_file *file, const char *kind)
{
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "%s is %s", file->name, kind);
}

static bool starts_with_any(dsi_span text, const char *list)
{
    while (list && *list) {
        const int64_t size = (int64_t)strcspn(list, "|");
        if (dsi_span_size(text) >= size && dsi_span_alike((dsi_span){text.begin, text.begin + size},
                                                          (dsi_span){list, list + size}))
            return true;
        list += size + (list[size] == '|');
    }
    return false;
}

static bool has_line(dsi_span head, const char *list)
{
    dsi_scanner text = {.rest = head};
    for (dsi_scanner line; list && dsi_scan_line(&text, &line);)
        if (starts_with_any(line.rest, list))
            return true;
    return false;
}

/* Binary STL has no signature, but its length follows from the count of triangles in its header. */
static bool is_binary_stl(dsi_span content)
{
    enum {
        TITLE_SIZE = 80,
        TRIANGLE_SIZE = 50
    };
    if (dsi_span_size(content) < TITLE_SIZE + 4)
        return false;
    dsi_stream stream = {.text.rest = {content.begin + TITLE_SIZE, content.end}, .binary = true};
    int64_t count = 0;
    return dsi_stream_integer(&stream, (dsi_type){DSI_UNSIGNED, 4}, "", 0, INT64_MAX, &count) ==
               DOSI_OK &&
           count * TRIANGLE_SIZE == dsi_span_size(stream.text.rest);
}

/* Its magic word ends the header of version 1, and is the second word of version 2. */
static bool is_nifti(const dsi_file *file)
{
    char start[NIFTI_MAGIC_END];
    if (dsi_span_starts(file->content, "\x1F\x8B")) {
        if (dsi_inflate_start(file->content, start, sizeof start) != DOSI_OK)
            return dsi_span_ends(dsi_span_of(file->name), ".nii.gz");
    } else if (dsi_span_size(file->content) >= NIFTI_MAGIC_END) {
        memcpy(start, file->content.begin, sizeof start);
    } else {
        return false;
    }
    const char *last = start + NIFTI_MAGIC_END - 4;
    return memcmp(last, "n+1", 4) == 0 || memcmp(last, "ni1", 4) == 0 ||
           memcmp(start + 4, "n+2", 4) == 0 || memcmp(start + 4, "ni2", 4) == 0;
}

dosi_status dsi_refuse_foreign_content(const dsi_file *file, dsi_span head)
{
    if (is_nifti(file))
        return refuse(file, "a NIfTI volume, not a mesh. dosi-reconstruct and dosi-convert mesh "
                            "the voxels of a volume of labels, as in --mesh labels.nii.gz; a "
                            "program does so through dosi/head.h");
    if (is_binary_stl(file->content))
        return refuse(file, "an STL" SURFACE);
    for (int i = 0; i < FORMAT_COUNT; i++)
        if (starts_with_any(head, formats[i].starts))
            return refuse(file, formats[i].kind);
    for (int i = 0; i < FORMAT_COUNT; i++)
        if (has_line(head, formats[i].lines))
            return refuse(file, formats[i].kind);
    return DOSI_OK;
}

dosi_status dsi_refuse_foreign_name(const dsi_file *file)
{
    const char *dot = strrchr(file->name, '.');
    for (int i = 0; dot && i < FORMAT_COUNT; i++)
        if (formats[i].endings && dsi_span_in(dsi_span_of(dot + 1), formats[i].endings))
            return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "%s, by its name, is %s", file->name,
                            formats[i].kind);
    return DOSI_OK;
}
