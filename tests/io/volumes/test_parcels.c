/* The table itself is tested through the program, against the image that it writes. */
#include "image/ball.h"

#include "mesh/mesh.h"

static int32_t parcels[BALL_ELEMENTS];

static dosi_status read_text(const dosi_mesh *mesh, int64_t count, const char *text)
{
    return dosi_parcels_read(scratch_file("parcels.csv", text), mesh, count, (int32_t[]){GREY},
                             parcels, COUNT(parcels));
}

TEST(a_table_gives_parcels_by_element)
{
    dosi_mesh *mesh = ball_mesh();
    OK(read_text(mesh, 0, "Element;Label\n3;17\n1;\n48000;2\n"));
    ck_assert(parcels[0] == 0 && parcels[1] == 0 && parcels[2] == 17 && parcels[47999] == 2);
    FAILS(read_text(mesh, 1, "element,parcel\n3,17\n"), DOSI_ERROR_DATA, "element of the brain");
    FAILS(read_text(mesh, 0, "element,parcel\n3,17\n48001,1\n"), DOSI_ERROR_FORMAT, "line 3");
    FAILS(read_text(mesh, 0, "element,parcel\n3,1.5\n"), DOSI_ERROR_FORMAT, "1.5");
    dosi_mesh_free(mesh);
}
END_TEST

#ifdef DSI_HAVE_NIFTI
TEST(an_atlas_gives_parcels_to_the_brain_alone)
{
    dosi_mesh *mesh = ball_mesh();
    dosi_labels *atlas = ball_anatomy();
    const char *path = scratch_path("atlas.nii");
    OK(dosi_labels_write_nifti(atlas, path));
    OK(dosi_parcels_read(path, mesh, 1, (int32_t[]){WHITE}, parcels, COUNT(parcels)));
    int wrong = 0;
    for (int e = 0; e < COUNT(parcels); e++) {
        double centre[3];
        dsi_mesh_centre(mesh, e, centre);
        wrong += from_ball_centre(centre) < 17 && parcels[e] != WHITE;
        wrong += mesh->regions[e] != WHITE && parcels[e] != 0;
    }
    ck_assert_int_eq(wrong, 0);
    dosi_labels_free(atlas);
    dosi_mesh_free(mesh);
}
END_TEST
#endif
