/* The files in written-by-1.0 are as release 1.0 wrote them. Never write them anew. */
#include "support/support.h"

#include "io/file.h"
#include "mesh/mesh.h"

#include <dosi/dosi.h>

#define OLD(name) SOURCE_ROOT "/tests/io/written-by-1.0/" name

/* Numbers are written exactly, so the same text shows that every value was read. */
static void check_same_text(const char *old_path, const char *new_path)
{
    dsi_pool pool = {0};
    dsi_file old, written;
    OK(dsi_file_read(&pool, old_path, &old));
    OK(dsi_file_read(&pool, new_path, &written));
    ck_assert_msg(dsi_span_equal(old.content, written.content), "%s has changed", old_path);
    dsi_pool_free(&pool);
}

LOOP_TEST(solid_meshes_keep_their_nodes_and_regions, 3)
{
    const char *const paths[] = {OLD("solid.msh"), OLD("solid.vtu"), OLD("image.vtu")};
    dosi_mesh *mesh = NULL;
    capture_log();
    OK(dosi_mesh_read(paths[_i], 1, &mesh));
    ck_assert(mesh->node_count == 6 && mesh->element_count == 3 && !logged("\n"));
    ck_assert(mesh->regions[0] == 0 && mesh->regions[1] == -3 && mesh->regions[2] == 3);
    ck_assert_double_eq(mesh->nodes[15], 1.0 / 3);
    OK(dosi_mesh_write(mesh, scratch_path("new.vtu")));
    check_same_text(OLD("solid.vtu"), scratch_path("new.vtu"));
    dosi_mesh_free(mesh);
}

LOOP_TEST(flat_meshes_with_no_regions_stay_so, 2)
{
    dosi_mesh *mesh = NULL;
    OK(dosi_mesh_read(_i ? OLD("flat.vtu") : OLD("flat.msh"), 1, &mesh));
    ck_assert(mesh->dimension == 2 && mesh->regions[0] == 0 && mesh->regions[1] == 0);
    OK(dosi_mesh_write(mesh, scratch_path("new.msh")));
    check_same_text(OLD("flat.msh"), scratch_path("new.msh"));
    dosi_mesh_free(mesh);
}

LOOP_TEST(images_keep_every_component, 2)
{
    dosi_mesh *mesh = NULL;
    dosi_image *image = NULL;
    OK(dosi_mesh_read(OLD("solid.msh"), 1, &mesh));
    OK(dosi_image_read(_i ? OLD("image.vtu") : OLD("image.csv"), mesh, &image));
    ck_assert_int_eq(dosi_image_component_count(image), 4);
    ck_assert_str_eq(dosi_image_name(image, 2), "=a<b, \"c\"");
    OK(dosi_image_write(image, scratch_path("new.csv")));
    check_same_text(OLD("image.csv"), scratch_path("new.csv"));
    dosi_image_free(image);
    dosi_mesh_free(mesh);
}

#define CHECK_TABLE(kind, name)                                                                    \
    do {                                                                                           \
        dosi_##kind *handle = NULL;                                                                \
        OK(dosi_##kind##_read(OLD(name), &handle));                                                \
        OK(dosi_##kind##_write(handle, scratch_path(name)));                                       \
        check_same_text(OLD(name), scratch_path(name));                                            \
        dosi_##kind##_free(handle);                                                                \
    } while (0)

TEST(tables_keep_every_value)
{
    CHECK_TABLE(background, "background.csv");
    CHECK_TABLE(spectra, "spectra.csv");
    CHECK_TABLE(data, "data.csv");
    dosi_probe *probe = NULL;
    OK(dosi_probe_read(OLD("optodes.csv"), 1, &probe));
    OK(dosi_probe_write(probe, scratch_path("optodes.csv")));
    check_same_text(OLD("optodes.csv"), scratch_path("optodes.csv"));
    dosi_probe_free(probe);
}
