#include "support/meshes.h"
#include "support/support.h"

#include "io/mesh/formats.h"

#include <dosi/mesh_file.h>

#include <stdio.h>

#define FIXTURE(name) SOURCE_ROOT "/tests/io/meshes/" name
#define GMSH_NODES                                                                                 \
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 5\n2 4 0 5\n3 0 4 5\n4 2 0 5\n5 2 2 "  \
    "5\n6 0 2 9\n$EndNodes\n"
#define GMSH(elements) GMSH_NODES "$Elements\n" elements "\n$EndElements\n"
#define VTK(body) "# vtk DataFile Version 2.0\ntitle\nASCII\nDATASET " body
#define VTK_POINTS "POINTS 4 float\n0 0 0 4 0 0 0 4 0 4 4 0\n"
#define TOAST(elements)                                                                            \
    "MeshData 5.0\nNodeList 4 1\nN[0 0]R5\nN[4 0]R5\nN[0 4]\nN[4 4]\nElementList " elements
#define VTU(root, points)                                                                          \
    "<VTKFile type='UnstructuredGrid' " root                                                       \
    "><Piece NumberOfPoints='3' NumberOfCells='1'><Points><DataArray type='Float32' "              \
    "format='binary'>" points "</DataArray></VTKFile>"
#define MEDIT(cells)                                                                               \
    "MeshVersionFormatted 1\nDimension 2\nVertices 3\n0 0 0\n4 0 0\n0 4 0\n" cells "End\n"
#define ABAQUS(cards) "*NODE\n1,0,0\n2,4,0\n3,0,4\n" cards
#define JMESH(cells) "{\"MeshNode\": [[0, 0], [4, 0], [0, 4]], " cells "}"

/* All hold the same two tetrahedra. The sets come last. */
static const char *const fixtures[] = {FIXTURE("gmsh22.msh"),
                                       FIXTURE("gmsh22-big-endian.msh"),
                                       FIXTURE("gmsh22-parametric.msh"),
                                       FIXTURE("gmsh40.msh"),
                                       FIXTURE("gmsh41.msh"),
                                       FIXTURE("gmsh41-binary.msh"),
                                       FIXTURE("gmsh41-partitioned.msh"),
                                       FIXTURE("legacy.vtk"),
                                       FIXTURE("legacy51-binary.vtk"),
                                       FIXTURE("grid.vtu"),
                                       FIXTURE("toast.msh"),
                                       FIXTURE("gmsh22-data.msh"),
                                       FIXTURE("base64.vtu"),
                                       FIXTURE("appended-raw.vtu"),
                                       FIXTURE("pieces.vtu"),
                                       FIXTURE("medit.mesh"),
                                       FIXTURE("medit.meshb"),
                                       FIXTURE("abaqus.inp"),
                                       FIXTURE("iso2mesh.jmsh"),
                                       FIXTURE("parts.jmsh"),
#ifdef DSI_HAVE_ZLIB
                                       FIXTURE("base64-zlib.vtu"),
                                       FIXTURE("appended-zlib.vtu"),
                                       FIXTURE("appended-big-endian-zlib.vtu"),
                                       FIXTURE("packed-zlib.jmsh"),
#endif
                                       FIXTURE("tetgen"),
                                       FIXTURE("tetgen.node"),
                                       FIXTURE("tetgen.ele"),
                                       FIXTURE("nirfast"),
                                       FIXTURE("nirfast.region")};
enum {
    SET_NAMES = 5
};

static void check_geometry(const dosi_mesh *mesh)
{
    const double nodes[] = {0, 0, 0, 10, 0, 0, 0, 10, 0, 0, 0, 10, 10, 10, 12.5};
    const int32_t elements[] = {0, 1, 2, 3, 1, 2, 3, 4};
    ck_assert(mesh->dimension == 3 && mesh->node_count == 5 && mesh->element_count == 2);
    for (int i = 0; i < COUNT(nodes); i++)
        ck_assert_double_eq(mesh->nodes[i], nodes[i]);
    ck_assert_int_eq(memcmp(mesh->elements, elements, sizeof elements), 0);
}

static dosi_mesh *from_text(const char *text, double length_unit)
{
    dosi_mesh *mesh = NULL;
    capture_log();
    OK(dosi_mesh_read(scratch_file("mesh.dat", text), length_unit, &mesh));
    return mesh;
}

static void check_fixture(const char *path)
{
    dosi_mesh *mesh = NULL;
    capture_log();
    OK(dosi_mesh_read(path, 1, &mesh));
    check_geometry(mesh);
    ck_assert(mesh->regions[0] == 3 && mesh->regions[1] == 7);
    const bool overlaps = strstr(path, "gmsh41.msh");
    ck_assert(overlaps ? logged("several physical") : !logged("\n") || logged("are its array"));
    dosi_mesh_free(mesh);
}

LOOP_TEST(every_format_gives_the_same_mesh, COUNT(fixtures))
{
    check_fixture(fixtures[_i]);
}

TEST(matlab_files_give_it_too_or_say_what_the_build_lacks)
{
#ifdef DSI_HAVE_MATIO
    check_fixture(FIXTURE("iso2mesh.mat"));
#ifdef DSI_HAVE_ZLIB
    check_fixture(FIXTURE("struct-zlib.mat"));
#endif
#ifdef DSI_HAVE_HDF5
    check_fixture(FIXTURE("hdf5.mat"));
#endif
#else
    dosi_mesh *mesh = NULL;
    FAILS(dosi_mesh_read(FIXTURE("iso2mesh.mat"), 1, &mesh), DOSI_ERROR_UNSUPPORTED, "matio");
#endif
}

/* Only what follows the elements may be lost without an error, or a warning that says so. */
LOOP_TEST(no_truncation_gives_another_mesh, COUNT(fixtures) - SET_NAMES)
{
    dsi_pool pool = {0};
    dsi_file whole;
    OK(dsi_file_read(&pool, fixtures[_i], &whole));
    for (int64_t size = 0; size < dsi_span_size(whole.content); size++) {
        dsi_draft draft = {0};
        const char *bytes = DSI_COPY(&draft.pool, char, whole.content.begin, size);
        dosi_mesh *mesh = NULL;
        capture_log();
        if (dsi_parse_mesh_file(&(dsi_file){"cut", {bytes, bytes + size}}, &draft) != DOSI_OK ||
            dsi_draft_finish(&draft, 1, &mesh) != DOSI_OK)
            ck_assert_msg(strncmp(dosi_last_error(), "cut", 3) == 0, "%s", dosi_last_error());
        else if (!logged("may be truncated"))
            check_geometry(mesh);
        dosi_mesh_free(mesh);
        dsi_pool_free(&draft.pool);
    }
    dsi_pool_free(&pool);
}

static const struct {
    const char *text;
    dosi_status status;
    const char *cause;
} refusals[] = {
    {" \n", DOSI_ERROR_FORMAT, "is empty"},
    {"x,y\n1,2\n", DOSI_ERROR_FORMAT, "starts with 'x,y"},
    {"solid part\n", DOSI_ERROR_UNSUPPORTED, "STL surface"},
    {"$MeshFormat\n3 0 8\n", DOSI_ERROR_UNSUPPORTED, "Gmsh format 3"},
    {GMSH_NODES, DOSI_ERROR_FORMAT, "no elements"},
    {GMSH("1\n1 1 0 1 2"), DOSI_ERROR_UNSUPPORTED, "only points and lines"},
    {GMSH("1\n1 2 0 1 2 6"), DOSI_ERROR_UNSUPPORTED, "surface mesh"},
    {GMSH("2\n1 2 0 1 2 3\n2 3 0 1 4 5 3"), DOSI_ERROR_UNSUPPORTED, "1 quadrilateral"},
    {GMSH("2\n1 4 0 1 2 3 6\n2 7 0 1 4 5 3 6"), DOSI_ERROR_UNSUPPORTED, "1 pyramid"},
    {GMSH("1\n1 200 0 1 2 3"), DOSI_ERROR_UNSUPPORTED, "element type 200"},
    {GMSH("1\n1 2 0 1 2 7"), DOSI_ERROR_FORMAT, "line 15: an element uses node 7"},
    {GMSH("1\n1 2 0 1 2 3\n2 2 0 2 3 5"), DOSI_ERROR_FORMAT, "expected $EndElements"},
    {GMSH("2\n1 2 0 1 2 3\n2 2 0 1 4 2"), DOSI_ERROR_GEOMETRY, "mesh.dat: element 2 is flat"},
    {GMSH("4000000000\n1 2 0 1 2 3"), DOSI_ERROR_FORMAT, "4000000000 elements cannot fit"},
    {"$MeshFormat\n2 0 8\n$EndMeshFormat\n$Nodes\n1\n8 0 nan 0\n", DOSI_ERROR_FORMAT,
     "node 8 has a coordinate that is NaN"},
    {"$MeshFormat\n2 0 8\n$EndMeshFormat\n$Nodes\n2\n8 0 0 0\n8 1 0 0\n$EndNodes\n$Elements\n1\n1 "
     "15 0 8\n",
     DOSI_ERROR_FORMAT, "node 8 is defined twice"},
    {VTK("STRUCTURED_POINTS\n"), DOSI_ERROR_UNSUPPORTED, "voxels"},
    {VTK("UNSTRUCTURED_GRID\nPOINTS 9000000000000000000 float\n"), DOSI_ERROR_FORMAT, "cannot fit"},
    {VTK("UNSTRUCTURED_GRID\n" VTK_POINTS "CELLS 1 4\n3 0 1 2\nCELL_TYPES 1\n10\n"),
     DOSI_ERROR_FORMAT, "cannot have 3 nodes"},
    {VTK("POLYDATA\n" VTK_POINTS "POLYGONS 1 8\n3 0 1 2 3 1 2 3\n"), DOSI_ERROR_FORMAT,
     "left over"},
    {VTK("POLYDATA\n" VTK_POINTS "POLYGONS 1 5\n4 0 1 3 2\n"), DOSI_ERROR_UNSUPPORTED,
     "quadrilateral"},
    {"<VTKFile type=\"ImageData\">", DOSI_ERROR_UNSUPPORTED, "'ImageData'"},
    {"<VTKFile type=\"PUnstructuredGrid\">", DOSI_ERROR_UNSUPPORTED, "a single .vtu"},
    {VTU("compressor='vtkLZ4DataCompressor'", "AAAA"), DOSI_ERROR_UNSUPPORTED, "vtkLZ4"},
    {VTU("", "////fwAA"), DOSI_ERROR_FORMAT, "'Points': its data end before"},
    {VTU("", "BAAAAAAAAAA="), DOSI_ERROR_FORMAT, "promises 3 points and 1 cells, but has 1"},
    {MEDIT("Triangles 1\n0 1 2 0\n"), DOSI_ERROR_FORMAT, "seem to count from 0"},
    {MEDIT("Triangles 1\n1 2 3 0\n1 3 2 0\n"), DOSI_ERROR_FORMAT, "than its count allows"},
    {MEDIT("Quadrilaterals 1\n1 2 3 1 0\n"), DOSI_ERROR_UNSUPPORTED, "1 quadrilateral"},
    {ABAQUS("*ELEMENT,TYPE=C3D8R\n1,1,2,3,1,2,3,1,2\n"), DOSI_ERROR_UNSUPPORTED, "hexahedral"},
    {ABAQUS("*ELEMENT,TYPE=CAX3\n1,1,2,3\n"), DOSI_ERROR_UNSUPPORTED, "type 'CAX3'"},
    {ABAQUS("*ELEMENT,TYPE=S3\n1,1,2\n2,1,2,3\n"), DOSI_ERROR_FORMAT, "line 6: expected a node"},
    {ABAQUS("*Include, input=more.inp\n"), DOSI_ERROR_UNSUPPORTED, "*Include is not read"},
    {ABAQUS("*Part\n*Part\n"), DOSI_ERROR_UNSUPPORTED, "several parts"},
    {"{\"a\": 1}", DOSI_ERROR_UNSUPPORTED, "not a JMesh"},
    {"{\"MeshNode\": [[0, 0],\n[1]]}", DOSI_ERROR_FORMAT, "line 2: row 2 of MeshNode has 1"},
    {JMESH("\"MeshTri3\": [1, 2, 2.5]"), DOSI_ERROR_FORMAT, "2.5 is not a node index (row 1"},
    {JMESH("\"MeshElem\": [1, 2]"), DOSI_ERROR_UNSUPPORTED, "has 2 columns"},
    {JMESH("\"MeshTri3\": {\"_ArraySize_\": [2, 3], \"_ArrayData_\": [1, 2, 3]}"),
     DOSI_ERROR_FORMAT, "its size is 2 by 3"},
    {"$ A comment\nBEGIN BULK\n", DOSI_ERROR_UNSUPPORTED, "Nastran file, which is not read"},
    {"(1 \"title\")\n(2 3)\n", DOSI_ERROR_UNSUPPORTED, "not a Gmsh file"},
    {"*KEYWORD\n*NODE\n", DOSI_ERROR_UNSUPPORTED, "LS-DYNA"},
    {"<?xml version='1.0'?>\n<Xdmf>", DOSI_ERROR_UNSUPPORTED, "XDMF"},
    {"NRRD0004\n", DOSI_ERROR_UNSUPPORTED, "NRRD volume"},
    {TOAST("1\nn 1 2 3 4\n"), DOSI_ERROR_UNSUPPORTED, "pixel"},
    {TOAST("1\no 1 2 3\no 2 3 4\n"), DOSI_ERROR_FORMAT, "more elements than the 1"},
    {TOAST("2000000000\no 1 2 3\n"), DOSI_ERROR_FORMAT, "cannot fit"}};

LOOP_TEST(refusals_give_the_true_cause, COUNT(refusals))
{
    dosi_mesh *mesh = NULL;
    FAILS(dosi_mesh_read(scratch_file("mesh.dat", refusals[_i].text), 1, &mesh),
          refusals[_i].status, refusals[_i].cause);
    ck_assert_ptr_null(mesh);
}

TEST(binary_stl_is_known_by_its_length)
{
    const char bytes[84 + 2 * 50] = {[80] = 2};
    dsi_draft draft = {0};
    FAILS(dsi_parse_mesh_file(&(dsi_file){"f", {bytes, bytes + sizeof bytes}}, &draft),
          DOSI_ERROR_UNSUPPORTED, "STL surface");
}

TEST(a_volume_is_known_by_its_header_and_other_formats_by_their_names)
{
    const char bytes[352] = {0x5C, 1, [344] = 'n', '+', '1'};
    dsi_draft draft = {0};
    FAILS(dsi_parse_mesh_file(&(dsi_file){"f", {bytes, bytes + sizeof bytes}}, &draft),
          DOSI_ERROR_UNSUPPORTED, "NIfTI volume");
    FAILS(dsi_parse_mesh_file(&(dsi_file){"f.MED", {bytes, bytes + 99}}, &draft),
          DOSI_ERROR_UNSUPPORTED, "Salome");
    dsi_pool_free(&draft.pool);
}

TEST(curved_triangles_at_a_constant_height_are_read_by_their_corners)
{
    dosi_mesh *mesh = from_text(GMSH("1\n1 9 0 1 2 3 4 5 6"), 10);
    ck_assert(mesh->dimension == 2 && mesh->node_count == 3 && total_size(mesh) == 800);
    ck_assert(logged("only their corners"));
    dosi_mesh_free(mesh);
}

TEST(an_element_in_two_physical_groups_is_used_once)
{
    dosi_mesh *mesh = from_text(GMSH("2\n1 2 2 4 1 1 2 3\n2 2 2 9 1 1 2 3"), 1);
    ck_assert(mesh->element_count == 1 && mesh->regions[0] == 4);
    ck_assert(logged("several physical groups"));
    dosi_mesh_free(mesh);
}

TEST(doubtful_sizes_and_loose_pieces_are_warned_of)
{
    dosi_mesh_free(from_text(GMSH("1\n1 2 0 1 2 3"), 0.02));
    ck_assert(logged("metres"));
    dosi_mesh_free(from_text(GMSH("1\n1 2 0 1 2 3"), 0.5));
    ck_assert(!logged("\n"));
    dosi_mesh_free(from_text(GMSH("1\n1 2 0 1 2 3"), 1e4));
    ck_assert(logged("check the length unit"));
    dosi_mesh_free(from_text(GMSH("2\n1 2 0 1 4 3\n2 2 0 4 2 5"), 1));
    ck_assert(logged("2 pieces"));
    dosi_mesh *mesh = NULL;
    FAILS(dosi_mesh_read(fixtures[0], 0, &mesh), DOSI_ERROR_ARGUMENT, "length unit");
}

TEST(regions_may_be_given_by_node_or_by_element)
{
    const char *const texts[] = {
        TOAST("2\no 1 2 3\n1 2 3 4\n"), TOAST("2\no 1 3 4 R5\na 1 2 4\n"),
        VTK("POLYDATA\n" VTK_POINTS "POLYGONS 2 8\n3 0 1 2 3 1 2 3\nPOINT_DATA 4\nSCALARS region/- "
            "double\nLOOKUP_TABLE default\n5.0 5 0 0\n")};
    for (int i = 0; i < COUNT(texts); i++) {
        dosi_mesh *mesh = from_text(texts[i], 1);
        ck_assert(total_size(mesh) == 16 && mesh->regions[0] == 5 && mesh->regions[1] == 0);
        dosi_mesh_free(mesh);
    }
}

TEST(sets_name_the_file_at_fault)
{
    dosi_mesh *mesh = NULL;
    scratch_file("t.node", "3 2\n1 0 0\n2 4 0\n3 0 4\n");
    FAILS(dosi_mesh_read(scratch_path("t"), 1, &mesh), DOSI_ERROR_FILE, "t.ele:");
    FAILS(dosi_mesh_read(scratch_file("t.ele", "2 3\n1     1     2     3\n"), 1, &mesh),
          DOSI_ERROR_FORMAT, "truncated");
    FAILS(dosi_mesh_read(scratch_file("t.ele", "1 3\n1 0 1 2\n"), 1, &mesh), DOSI_ERROR_FORMAT,
          "t.ele, line 2: an element uses node 0");
    capture_log();
    OK(dosi_mesh_read(scratch_file("t.ele", "1 3 1\n1 1 2 3 0.5\n"), 1, &mesh));
    ck_assert(total_size(mesh) == 8 && logged("not whole numbers"));
    dosi_mesh_free(mesh);

    scratch_file("n.node", "1 0 0\n1 4 0\n1 0 4\n1 4 4\n");
    FAILS(dosi_mesh_read(scratch_path("n"), 1, &mesh), DOSI_ERROR_FILE, "n.elem:");
    FAILS(dosi_mesh_read(scratch_file("n.elem", "1 2 3\n2 3"), 1, &mesh), DOSI_ERROR_FORMAT,
          "n.elem, line 2");
    OK(dosi_mesh_read(scratch_file("n.elem", "1 2 3\n"), 1, &mesh));
    ck_assert(mesh->node_count == 4 && logged("may be truncated"));
    dosi_mesh_free(mesh);
    FAILS(dosi_mesh_read(scratch_file("n.region", "0\n0\n"), 1, &mesh), DOSI_ERROR_FORMAT,
          "n.region has 2 labels");
    FAILS(dosi_mesh_read(scratch_path("nothing"), 1, &mesh), DOSI_ERROR_FILE, "nothing: No such");
}

/* Counts and sizes as other readers give them. A size of 0 goes with a cause of refusal. */
static const struct {
    const char *name;
    int64_t elements;
    double size;
    const char *cause;
} public_files[] = {{"gmsh/annulus.msh", 98, 0.7352671039, NULL},
                    {"gmsh/ball.msh", 0, 0, "surface mesh"},
                    {"gmsh/box.msh", 1105, 1, NULL},
                    {"gmsh/cube_oriented_sub.msh", 184, 0.125, NULL},
                    {"gmsh/ex17-2.2.msh", 1286, 28.24376562, NULL},
                    {"gmsh/ex17-4.1.msh", 1286, 28.24376562, NULL},
                    {"gmsh/ex28.msh", 1178, 30, NULL},
                    {"gmsh/mixedtriquad.msh", 0, 0, "quadrilateral"},
                    {"gmsh/quadratic_sphere_tet.msh", 722, 0.5053970589, NULL},
                    {"nirfast/circle2000_86_spec", 3418, 5802.890481, NULL},
                    {"nirfast/cylinder_stnd", 63810, 348312.7525, NULL},
                    {"nirfast/rect_stnd", 6400, 3200, NULL},
                    {"nirfaster/circle2000_86_stnd.link", 3418, 5802.890481, NULL},
                    {"tetgen/armadillo_4k", 3717, 1.859600054, NULL},
                    {"toast/circle25_32.msh", 6840, 1963.095935, NULL},
                    {"toast/cyl2.msh", 45438, 97893.92113, NULL},
                    {"toast/vox32_2blobs.msh", 0, 0, "voxel"},
                    {"vtk/cylinder_stnd.vtk", 63810, 348312.7525, NULL}};

LOOP_TEST(public_files_load_or_are_refused_with_the_true_cause, COUNT(public_files))
{
    char name[64];
    snprintf(name, sizeof name, "meshes/%s", public_files[_i].name);
    const char *path = outside_data(name);
    dosi_mesh *mesh = NULL;
    if (path && public_files[_i].cause) {
        FAILS(dosi_mesh_read(path, 1, &mesh), DOSI_ERROR_UNSUPPORTED, public_files[_i].cause);
    } else if (path) {
        OK(dosi_mesh_read(path, 1, &mesh));
        ck_assert_int_eq(mesh->element_count, public_files[_i].elements);
        ck_assert_double_eq_tol(total_size(mesh) / public_files[_i].size, 1, 1e-9);
    }
    dosi_mesh_free(mesh);
}
