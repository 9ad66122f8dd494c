#include "image/ball.h"
#include "plot/pictures.h"

static const int32_t brain[] = {GREY, WHITE};

static dosi_figure *head_with_spot(const double offset[3], bool fine)
{
    dosi_mesh *mesh = ball_mesh();
    dosi_labels *anatomy = fine ? ball_anatomy() : NULL;
    dosi_cortex *cortex;
    OK(dosi_cortex_create(mesh, 2, brain, anatomy, &cortex));
    dosi_figure *figure = figure_of(ball_spot(mesh, offset, -7));
    OK(dosi_figure_set_brain(figure, 2, brain, anatomy, cortex));
    FAILS(dosi_figure_set_brain(figure, 2, brain, anatomy, cortex), DOSI_ERROR_STATE, "already");
    dosi_cortex_free(cortex);
    dosi_labels_free(anatomy);
    dosi_mesh_free(mesh);
    return figure;
}

static bool is_bluer(dsi_colour pixel, dsi_colour by)
{
    return (pixel & 255) > (pixel >> 16 & 255) + by;
}

/* Where a panel's blue lies, from its middle. The cortex is line 0, and the slices are line 1. */
static patch blue_in(cairo_surface_t *png, int line, int place)
{
    const dsi_box box = {58 + 512 * place, 80 + 522 * line, 504, 474};
    const patch found = find_pixels(png, box, is_bluer, 35);
    return (patch){found.count, found.x - box.x - box.width / 2, found.y - box.y - box.height / 2};
}

/* The spot is on the left, a little forward and up, whichever way the head faces. */
LOOP_TEST(left_is_left_and_front_is_front, 4)
{
    const double offsets[2][3] = {{-24, 10, 10}, {10, 24, 10}};
    const double rights[2][3] = {{1, 0, 0}, {0.2, -1, 0}}, fronts[2][3] = {{0, 1, 0}, {1, 0.2, 0}};
    dosi_figure *figure = head_with_spot(offsets[_i / 2], _i % 2);
    OK(dosi_figure_set_orientation(figure, rights[_i / 2], fronts[_i / 2]));
    cairo_surface_t *png = png_of(figure);
    const patch left = blue_in(png, 0, 0), above = blue_in(png, 0, 1);
    ck_assert(left.count > 10000 && left.x < -40 && left.y < -40);
    ck_assert(above.count > 3000 && above.x < -100 && above.y < -40);
    ck_assert_double_eq(blue_in(png, 0, 2).count, 0);
    for (int place = 0; place < 3; place++) {
        const patch slice = blue_in(png, 1, place);
        ck_assert(slice.count > 3000 && slice.x < (place ? -80 : -20) && slice.y < -20);
    }
    cairo_surface_destroy(png);
    dosi_figure_free(figure);
}
END_TEST

TEST(the_scalp_sets_neither_the_range_nor_the_slices)
{
    dosi_figure *figure = head_with_spot((double[]){-16, 0, 8}, false);
    const char *svg = svg_of(figure);
    ck_assert(strstr(svg, ">\u22126<") && !strstr(svg, ">100<"));
    ck_assert(strstr(svg, ">x = \u22121") && strstr(svg, ">z = 2"));
    ck_assert(strstr(svg, ">region 1<") && strstr(svg, "(left, if RAS)") && !strstr(svg, "behind"));
    OK(dosi_figure_set_region_name(figure, SCALP, "skin"));
    ck_assert_ptr_nonnull(strstr(svg_of(figure), ">skin<"));
    dosi_figure_free(figure);
}
END_TEST

TEST(a_peak_at_the_back_is_also_seen_from_behind)
{
    dosi_figure *figure = head_with_spot((double[]){0, -26, 0}, true);
    FAILS(dosi_figure_set_orientation(figure, ball_centre, ball_centre), DOSI_ERROR_ARGUMENT,
          "parallel");
    OK(dosi_figure_set_orientation(figure, (double[]){1, 0, 0}, (double[]){0, 1, 0}));
    ck_assert_ptr_nonnull(strstr(svg_of(figure), ">behind<"));
    dosi_figure_free(figure);
}
END_TEST

LOOP_TEST(so_is_a_lesser_one_unless_it_is_faint, 2)
{
    dosi_mesh *mesh = ball_mesh();
    dosi_cortex *cortex;
    OK(dosi_cortex_create(mesh, 2, brain, NULL, &cortex));
    dosi_image *image = ball_spot(mesh, (double[]){-26, 0, 0}, 10);
    const double back[3] = {ball_centre[0], ball_centre[1] - 26, ball_centre[2]};
    OK(dosi_image_add_ball(image, "HbO", back, 3, 12, _i ? -5 : 2));
    dosi_figure *figure = figure_of(image);
    OK(dosi_figure_set_brain(figure, 2, brain, NULL, cortex));
    ck_assert_int_eq(strstr(svg_of(figure), "behind") != NULL, _i);
    dosi_figure_free(figure);
    dosi_cortex_free(cortex);
    dosi_mesh_free(mesh);
}
END_TEST
