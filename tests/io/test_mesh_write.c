#include "support/meshes.h"
#include "support/support.h"

#include "io/file.h"

#include <dosi/files.h>
#include <dosi/mesh_file.h>

static void check_file_holds(const char *path, const dosi_mesh *mesh)
{
    dosi_mesh *back = NULL;
    OK(dosi_mesh_read(path, 1, &back));
    ck_assert(back->dimension == mesh->dimension && back->node_count == mesh->node_count &&
              back->element_count == mesh->element_count);
    const size_t labels = sizeof(int32_t) * mesh->element_count;
    ck_assert_mem_eq(back->nodes, mesh->nodes, sizeof(double) * mesh->node_count * mesh->dimension);
    ck_assert_mem_eq(back->elements, mesh->elements, labels * (mesh->dimension + 1));
    ck_assert_mem_eq(back->regions, mesh->regions, labels);
    dosi_mesh_free(back);
}

/* Also frees the mesh. */
static void check_round_trips(dosi_mesh *mesh)
{
    const char *const names[] = {"trip.msh", "trip.VTU"};
    for (int i = 0; i < COUNT(names); i++) {
        OK(dosi_mesh_write(mesh, scratch_path(names[i])));
        check_file_holds(scratch_path(names[i]), mesh);
    }
    dosi_mesh_free(mesh);
}

LOOP_TEST(random_meshes_come_back_exactly, 20)
{
    check_round_trips(random_mesh(2 + _i % 2, 100 + _i));
}

TEST(indices_over_a_million_come_back_exactly)
{
    enum {
        NODES = 1000003
    };
    static double nodes[NODES][2] = {{0}};
    nodes[NODES - 2][0] = nodes[NODES - 1][1] = 10;
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_create(2, NODES, &nodes[0][0], 1, (int32_t[]){NODES - 3, NODES - 2, NODES - 1},
                        (int32_t[]){INT32_MIN}, &mesh));
    check_round_trips(mesh);
}

TEST(an_image_keeps_its_names_as_text_and_its_values_exactly)
{
    dosi_mesh *mesh = NULL;
    dosi_image *image = NULL;
    OK(dosi_mesh_create(2, 3, (double[]){0, 0, 9, 0, 0, 9}, 1, (int32_t[]){0, 1, 2}, (int32_t[]){6},
                        &mesh));
    OK(dosi_image_create(mesh, &image));
    OK(dosi_image_set_values(image, "<a b=\"&'\">", (double[]){1.0 / 3}, 1));
    OK(dosi_image_set_values(image, "region", (double[]){2}, 1));
    const char *path = scratch_path("image.vtu");
    OK(dosi_image_write(image, path));
    check_file_holds(path, mesh);

    dsi_pool pool = {0};
    dsi_file file;
    OK(dsi_file_read(&pool, path, &file));
    ck_assert(dsi_span_find(
        file.content,
        "Name=\"&lt;a b=&quot;&amp;&apos;&quot;&gt;\" format=\"ascii\">\n0.3333333333333333\n"));
    ck_assert(dsi_span_find(file.content, "Name=\"region2\" format=\"ascii\">\n6\n"));
    ck_assert(!dsi_span_find(file.content, "<a b"));
    dsi_pool_free(&pool);

    FAILS(dosi_mesh_write(mesh, scratch_path("mesh.stl")), DOSI_ERROR_UNSUPPORTED, ".msh or .vtu");
    FAILS(dosi_image_write(image, NULL), DOSI_ERROR_ARGUMENT, "path");
    dosi_image_free(image);
    dosi_mesh_free(mesh);
}
