/* Volumes of labels: their numbering, their files, and looking them up. */
#include "head/ball.h"
#include "head/labels.h"
#include "mesh/mesh.h"
#include "support/support.h"

#ifdef DSI_HAVE_NIFTI
#include "io/nifti/header.h"
#endif

#include <math.h>

static const struct {
    int32_t labels[5];
    bool known;
} numberings[] = {{{1, 2, 3, 4, 5}, true},  {{5, 4, 3, 1, 2}, true},  {{5, 4, 3, 2, 1}, true},
                  {{5, 7, 3, 2, 1}, true},  {{5, 4, 1, 3, 2}, true},  {{1, 2, 3, 5, 4}, false},
                  {{2, 1, 3, 4, 5}, false}, {{3, 4, 1, 2, 5}, false}, {{1, 2, 3, 3, 4}, false},
                  {{0, 0, 1, 2, 3}, false}, {{1, 2, 3, 4, 41}, false}};

LOOP_TEST(a_numbering_is_told_or_refused, COUNT(numberings))
{
    const int32_t *labels = numberings[_i].labels;
    dosi_labels *ball = ball_labelled(labels);
    int32_t tissues[11];
    const dosi_status status = dosi_labels_find_tissues(ball, 11, tissues);
    ck_assert_int_eq(status, numberings[_i].known ? DOSI_OK : DOSI_ERROR_DATA);
    for (int layer = 0; status == DOSI_OK && layer < 5; layer++)
        ck_assert_int_eq(tissues[labels[layer]], layer + 1);
    dosi_labels_free(ball);
}

TEST(a_mesh_keeps_the_labels_of_its_volume)
{
    const int32_t labels[] = {5, 4, 3, 1, 2};
    dosi_labels *ball = ball_labelled(labels);
    for (int64_t i = 0; i < ball->count; i++)
        ball->values[i] = ball->values[i] ? ball->values[i] : 6; /* SPM's air */
    dosi_probe *probe = ball_cap(BALL_RADIUS);
    dosi_mesh *mesh;
    int32_t tissues[7], again[7];
    OK(dosi_labels_find_tissues(ball, 7, tissues));
    OK(dosi_mesh_create_head(ball, 7, tissues, probe, 4, &mesh, NULL));
    OK(dosi_mesh_find_tissues(mesh, 7, again));
    for (int layer = 0; layer < 5; layer++)
        ck_assert_int_eq(again[labels[layer]], layer + 1);
    ck_assert_double_eq_tol(mesh->upper[2], BALL_RADIUS, 1);
    dosi_mesh_free(mesh);
    dosi_probe_free(probe);
    dosi_labels_free(ball);
}

/* Two voxels, at x from 10 down to 0 and from 0 down to -10. */
static dosi_labels *two_parcels(void)
{
    dosi_labels *labels;
    OK(dosi_labels_create((const int64_t[]){2, 1, 1},
                          (const double[]){-10, 0, 0, 5, 0, 10, 0, 5, 0, 0, 10, 5},
                          (const int32_t[]){2035, -7}, 2, &labels));
    return labels;
}

TEST(elements_get_the_parcel_that_they_lie_in)
{
    dosi_labels *labels = two_parcels();
    dosi_mesh *mesh;
    int32_t found[18];
    OK(dosi_mesh_create_box(3, (const double[]){-10, 0, 0}, (const double[]){20, 10, 10}, 10,
                            &mesh));
    OK(dosi_labels_sample(labels, mesh, found, 18));
    for (int e = 0; e < 18; e++)
        ck_assert_int_eq(found[e], e < 6 ? -7 : (e < 12 ? 2035 : 0));
    dosi_mesh_free(mesh);
    dosi_labels_free(labels);
    FAILS(dosi_labels_create((const int64_t[]){1, 1, 1}, (const double[12]){1}, found, 1, &labels),
          DOSI_ERROR_GEOMETRY, "singular");
}

#ifdef DSI_HAVE_NIFTI
TEST(a_file_reads_back_and_no_damage_to_it_does_harm)
{
    const char *path = scratch_path("parcels.nii");
    dosi_labels *labels = two_parcels(), *read;
    OK(dosi_labels_write_nifti(labels, path));
    OK(dosi_labels_read_nifti(path, &read));
    ck_assert_mem_eq(read->values, labels->values, 2 * sizeof(int32_t));
    for (int i = 0; i < 12; i++)
        ck_assert_double_eq(read->to_space.rows[i / 4][i % 4], labels->to_space.rows[i / 4][i % 4]);
    dosi_labels_free(read);
    dosi_labels_free(labels);

    char bytes[360];
    ck_assert_int_eq(dsi_file_peek(path, 0, bytes, sizeof bytes), sizeof bytes);
    dsi_pool pool = {0};
    for (int at = 0; at < COUNT(bytes); at++) {
        read = NULL;
        const dsi_file cut = {"cut", {bytes, bytes + at}},
                       whole = {"whole", {bytes, bytes + sizeof bytes}};
        FAILS(dsi_parse_nifti(&pool, &cut, &read), DOSI_ERROR_FORMAT, "truncated");
        for (int bit = 0; bit < 8; bit++) {
            read = NULL;
            bytes[at] = (char)(bytes[at] ^ 1 << bit);
            if (dsi_parse_nifti(&pool, &whole, &read) != DOSI_OK)
                ck_assert_ptr_nonnull(strstr(dosi_last_error(), "whole"));
            bytes[at] = (char)(bytes[at] ^ 1 << bit);
            dosi_labels_free(read);
        }
    }
    dsi_pool_free(&pool);
}
#endif
