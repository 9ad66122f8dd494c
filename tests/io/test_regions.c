/* No way of labelling elements is lost in silence. */
#include "support/support.h"

#include "io/file.h"
#include "mesh/mesh.h"
#include "tissue/background.h"

#include <dosi/dosi.h>

/* Every file holds a strip of three triangles. */
#define VTK(data)                                                                                  \
    "# vtk DataFile Version 2.0\nt\nASCII\nDATASET POLYDATA\nPOINTS 5 float\n"                     \
    "0 0 0 4 0 0 0 4 0 4 4 0 0 8 0\nPOLYGONS 3 12\n3 0 1 2 3 1 2 3 3 2 3 4\nCELL_DATA 3\n" data
#define SCALARS(name, values) "SCALARS " name " double\nLOOKUP_TABLE default\n" values "\n"
#define GMSH2(elements)                                                                            \
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n1 0 0 0\n2 4 0 0\n3 0 4 0\n4 4 4 0\n"        \
    "5 0 8 0\n$EndNodes\n$Elements\n" elements "$EndElements\n"
#define GMSH4(first, second)                                                                       \
    "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 2 0\n1 0 0 0 1 1 1 " first " 0\n"        \
    "2 0 0 0 1 1 1 " second " 0\n$EndEntities\n$Nodes\n1 5 1 5\n2 1 0 5\n1 2 3 4 5\n"              \
    "0 0 0 4 0 0 0 4 0 4 4 0 0 8 0\n$EndNodes\n$Elements\n2 3 1 3\n2 1 2 2\n1 1 2 3\n2 2 3 4\n"    \
    "2 2 2 1\n3 3 4 5\n$EndElements\n"
#define DATA(rows) "$ElementData\n1\n\"my parts\"\n1\n0\n3\n0\n1\n3\n" rows "$EndElementData\n"
#define ABAQUS(sets)                                                                               \
    "*NODE\n1,0,0\n2,4,0\n3,0,4\n4,4,4\n5,0,8\n*ELEMENT,TYPE=CPS3,ELSET=Surface1\n1,1,2,3\n"       \
    "*ELEMENT,TYPE=CPS3,ELSET=Surface2\n2,2,3,4\n3,3,4,5\n" sets
#define ARRAY(name, values) "<DataArray format='ascii' Name='" name "'>" values "</DataArray>"
#define PIECE                                                                                      \
    "<Piece NumberOfPoints='5' NumberOfCells='3'><Points>" ARRAY(                                  \
        "", "0 0 0 4 0 0 0 4 0 4 4 0 0 8 0") "</Points><Cells>" ARRAY("connectivity",              \
                                                                      "0 1 2 1 2 3 2 3 4")         \
        ARRAY("offsets", "3 6 9") ARRAY("types", "5 5 5") "</Cells><CellData>" ARRAY(              \
            "region", "4 4 5") "</CellData></Piece>"
#define JMESH(cells) "{\"MeshVertex2\":[[0,0],[4,0],[0,4],[4,4],[0,8]]," cells "}"

static const struct {
    const char *text;
    int32_t regions[3];
    const char *said; /* NULL for silence */
} cases[] = {
    {VTK(SCALARS("q", ".5 1 1") SCALARS("domain", "4 4 -2")), {4, 4, -2}, "array 'domain'"},
    {VTK(SCALARS("zero", "0 0 0") SCALARS("domain", "4 4 2")), {4, 4, 2}, "array 'domain'"},
    {VTK(SCALARS("a", "1 1 2") SCALARS("Material", "5 6 6")), {5, 6, 6}, NULL},
    {VTK(SCALARS("region_size", ".5 1 1") SCALARS("tissue", "5 6 6")), {5, 6, 6}, NULL},
    {VTK(SCALARS("vtkOriginalCellIds", "9 8 7") SCALARS("b", "1 2 2")), {1, 2, 2}, "array 'b'"},
    {VTK(SCALARS("a", "1 1 2") SCALARS("b", "5 6 6")), {0, 0, 0}, "'a' and 'b'"},
    {VTK(SCALARS("label", "1 1.5 2")), {0, 0, 0}, "not whole numbers"},
    {VTK(SCALARS("u", "1 1.#QNAN 2")), {0, 0, 0}, NULL},
    {GMSH4("1 1", "2 1 2"), {1, 1, 2}, "several physical groups"},
    {GMSH4("2 8 -5", "1 8"), {5, 5, 8}, "several physical groups"},
    {GMSH4("0", "1 2"), {0, 0, 2}, NULL},
    {GMSH4("0", "0") DATA("3 7\n1 6\n2 6\n"), {6, 6, 7}, "array 'my parts'"},
    {GMSH4("1 1", "1 1") DATA("3 7\n1 6\n2 6\n"), {1, 1, 1}, NULL},
    {GMSH4("0", "0") DATA("3 7\n1 x\n"), {0, 0, 0}, NULL},
    {GMSH2("4\n1 2 1 1 1 2 3\n2 2 1 1 2 3 4\n3 2 1 2 2 3 4\n4 2 1 1 3 4 5\n"),
     {1, 2, 1},
     "several physical groups"},
    {GMSH4("1 1", "1 2") "$PhysicalNames\n2\n2 1 \"region 5\"\n2 2 \"libdosi region -4\"\n"
                         "$EndPhysicalNames\n",
     {1, 1, -4},
     NULL},
    {ABAQUS(""), {1, 2, 2}, NULL},
    {ABAQUS("*ELSET,ELSET=gmsh:bounding_entities\n2,-1\n"), {1, 2, 2}, NULL},
    {"<VTKFile type='UnstructuredGrid'>" PIECE PIECE "</VTKFile>", {4, 4, 5}, NULL},
    {ABAQUS("*ELSET,ELSET=PhysicalSurface8\n1,2\n"), {8, 8, 0}, NULL},
    {ABAQUS("*ELSET,ELSET=body,GENERATE\n1,3\n*ELSET,ELSET=lump\n2\n"),
     {1, 2, 1},
     "1 is 'body', 2 is 'lump'"},
    {ABAQUS("*ELSET,ELSET=a1\n1\n*ELSET,ELSET=b1\n2,3\n"), {1, 2, 2}, "1 is 'a1', 2 is 'b1'"},
    {JMESH("\"MeshElem\":[[1,2,3,5],[2,3,4,5],[3,4,5,6]]"), {5, 5, 6}, NULL},
    {JMESH("\"MeshTri3\":[[0,1,2,5],[1,2,3,5],[2,3,4,6]]"), {5, 5, 6}, "from 0"},
    {JMESH("\"MeshTri3\":{\"Data\":[[1,2,3],[2,3,4],[3,4,5]],\"Properties\":{\"Tag\":4}}"),
     {4, 4, 4},
     NULL},
    {JMESH("\"MeshTri3(fat)\":[[1,2,3],[2,3,4]],\"MeshTri3(gland)\":[3,4,5]"),
     {1, 1, 2},
     "2 is 'gland'"},
    {"MeshVersionFormatted 1 Dimension 2 Vertices 5 0 0 0 4 0 0 0 4 0 4 4 0 0 8 0\n"
     "Triangles 3\n1 2 3 -1\n2 3 4 0\n3 4 5 2",
     {-1, 0, 2},
     "may be truncated"}};

LOOP_TEST(regions_are_found_or_their_loss_is_told, COUNT(cases))
{
    dosi_mesh *mesh = NULL;
    capture_log();
    OK(dosi_mesh_read(scratch_file("mesh", cases[_i].text), 1, &mesh));
    ck_assert_int_eq(mesh->element_count, 3);
    ck_assert_mem_eq(mesh->regions, cases[_i].regions, sizeof cases[_i].regions);
    ck_assert(cases[_i].said ? logged(cases[_i].said) : !logged("\n"));
    dosi_mesh_free(mesh);
}

TEST(tetgen_regions_need_no_declaration)
{
    dosi_mesh *mesh = NULL;
    scratch_file("t.node", "4 2\n1 0 0\n2 4 0\n3 0 4\n4 4 4\n");
    OK(dosi_mesh_read(scratch_file("t.ele", "2 3 0\n1 1 2 3 6\n2 2 3 4 2\n"), 1, &mesh));
    ck_assert(mesh->regions[0] == 6 && mesh->regions[1] == 2);
    dosi_mesh_free(mesh);
}

TEST(gmsh_is_given_only_positive_tags)
{
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_read(scratch_file("mesh", VTK(SCALARS("region", "0 2 -2"))), 1, &mesh));
    OK(dosi_mesh_write(mesh, scratch_path("mesh.msh")));
    dsi_pool pool = {0};
    dsi_file file;
    OK(dsi_file_read(&pool, scratch_path("mesh.msh"), &file));
    ck_assert(dsi_span_find(file.content, "2 3 \"libdosi region -2\"\n2 4 \"libdosi region 0\"\n"));
    ck_assert(dsi_span_find(file.content, "1 2 2 4 2 1 2 3\n2 2 2 2 3 2 3 4\n3 2 2 3 1 3 4 5\n"));
    dsi_pool_free(&pool);
    dosi_mesh_free(mesh);
}

TEST(a_region_that_only_the_background_has_is_named)
{
    dosi_mesh *mesh = NULL;
    dosi_background *background = NULL;
    OK(dosi_mesh_read(scratch_file("mesh", VTK(SCALARS("region", "1 4 4"))), 1, &mesh));
    OK(dosi_background_create(&background));
    OK(dosi_background_set_region(background, 700, 4, DOSI_SCATTER_MUSP, 0.01, 1));
    capture_log();
    OK(dsi_background_check_regions(background, mesh));
    ck_assert(!logged("\n"));
    OK(dosi_background_set_region(background, 800, 2, DOSI_SCATTER_MUSP, 0.01, 1));
    OK(dsi_background_check_regions(background, mesh));
    ck_assert(logged("names region 2, which the mesh does not have") && logged("regions 1, 4"));
    dosi_background_free(background);
    dosi_mesh_free(mesh);
}

TEST(a_vtk_image_must_lie_on_the_mesh)
{
    dosi_mesh *mesh = NULL, *other = NULL;
    dosi_image *image = NULL;
    const char *path = scratch_file("image", VTK(SCALARS("lesion", "0 1 0")));
    double values[3];
    OK(dosi_mesh_read(path, 10, &mesh));
    OK(dosi_image_read(path, mesh, &image));
    OK(dosi_image_get_values(image, "lesion", values, 3));
    ck_assert(values[0] == 0 && values[1] == 1 && values[2] == 0);
    dosi_image_free(image);
    OK(dosi_mesh_create(2, 5, mesh->nodes, 3, (int32_t[]){2, 3, 4, 1, 2, 3, 0, 1, 2}, NULL,
                        &other));
    FAILS(dosi_image_read(path, other, &image), DOSI_ERROR_FORMAT, "another order");
    dosi_mesh_free(other);
    OK(dosi_mesh_create(2, 5, mesh->nodes, 1, mesh->elements, NULL, &other));
    FAILS(dosi_image_read(path, other, &image), DOSI_ERROR_FORMAT, "it has 3 elements");
    FAILS(dosi_image_read(scratch_file("image", VTK(SCALARS("region", "0 1 0"))), mesh, &image),
          DOSI_ERROR_FORMAT, "holds no image");
    dosi_mesh_free(other);
    dosi_mesh_free(mesh);
}

TEST(fractions_of_tissue_may_have_any_names)
{
    dosi_mesh *mesh = NULL;
    dosi_image *image = NULL;
    OK(dosi_mesh_read(scratch_file("mesh", VTK("")), 1, &mesh));
    OK(dosi_image_read(scratch_file("prior.csv", "Element,fat (%),Lesion 1,gland_m,region,2\n"
                                                 "1,50,0,.5,0,0\n3,25,1,0,0,0\n2,0,0,1,0,1\n"),
                       mesh, &image));
    const char *const names[] = {"fat", "Lesion 1", "gland_m", "region", "2"};
    for (int i = 0; i < COUNT(names); i++)
        ck_assert_pstr_eq(dosi_image_name(image, i), names[i]);
    double values[3];
    OK(dosi_image_get_values(image, "fat", values, 3));
    ck_assert(values[0] == 0.5 && values[1] == 0 && values[2] == 0.25);
    dosi_image_free(image);
    dosi_mesh_free(mesh);
}
