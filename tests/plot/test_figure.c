#include "plot/pictures.h"

#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const dsi_range unit_range = {0, 1};

/* The side of 40 takes 520 pixels, of which the outline covers one at each end. */
LOOP_TEST(a_uniform_map_has_no_seams, 2)
{
    dosi_figure *figure = figure_of(ball_image(2 + _i, "a", (double[]){0, 0, 0}, 100));
    const double panels = _i ? 3 : 1, bar = 100;
    const double painted = find_colour(figure, dsi_scale_colour(unit_range, 1)).count;
    ck_assert_double_eq_tol(painted, panels * 518 * 518, bar);
    dosi_figure_free(figure);
}
END_TEST

TEST(a_disc_is_drawn_at_its_size_and_place_with_y_upward)
{
    patch found[2];
    for (int i = 0; i < 2; i++) {
        dosi_figure *figure =
            figure_of(ball_image(2, "a", (double[]){10 + 20 * i, 10 + 10 * i}, 8));
        found[i] = find_colour(figure, dsi_scale_colour(unit_range, 1));
        dosi_figure_free(figure);
    }
    ck_assert_double_eq_tol(found[0].count / (M_PI * 64 * 13 * 13), 1, 0.05);
    ck_assert_double_eq_tol(found[1].x - found[0].x, 20 * 13, 2);
    ck_assert_double_eq_tol(found[1].y - found[0].y, -10 * 13, 2);
}
END_TEST

TEST(slices_go_through_the_middle_of_one_summit)
{
    dosi_image *image = ball_image(3, "a", (double[]){10, 14, 8}, 6);
    OK(dosi_image_add_ball(image, "a", (double[]){30, 30, 30}, 3, 6, 0.95));
    dosi_figure *figure = figure_of(image);
    const char *svg = svg_of(figure);
    ck_assert(strstr(svg, "x = 10.0 mm") && strstr(svg, "y = 14.0 mm") &&
              strstr(svg, "z = 8.0 mm"));
    dosi_figure_free(figure);
}
END_TEST

TEST(slices_on_the_faces_of_a_mesh_show_them)
{
    dosi_figure *figure = figure_of(ball_image(3, "a", (double[]){0, 0, 0}, 100));
    OK(dosi_figure_set_slice_point(figure, (double[]){0, 40, 40}, 3));
    ck_assert_double_ge(find_colour(figure, dsi_scale_colour(unit_range, 1)).count, 3 * 518 * 518);
    dosi_figure_free(figure);
}
END_TEST

TEST(a_shared_range_spans_the_rows)
{
    dosi_figure *figure = figure_of(ball_image(2, "a", (double[]){20, 20}, 100));
    dosi_image *twice = ball_image(2, "a", (double[]){20, 20}, 100);
    OK(dosi_image_add_ball(twice, "a", (double[]){20, 20}, 2, 5, 9));
    OK(dosi_figure_add_row(figure, twice, NULL, "second"));
    const dsi_colour full = dsi_scale_colour(unit_range, 1);
    ck_assert_double_gt(find_colour(figure, full).count, 518 * 518);
    OK(dosi_figure_set_shared_range(figure, 1));
    ck_assert_double_lt(find_colour(figure, full).count, 100 * 13 * 13);
    OK(dosi_figure_set_range(figure, "a", 0, 1));
    ck_assert_double_ge(find_colour(figure, full).count, 2 * 518 * 518);
    dosi_image_free(twice);
    dosi_figure_free(figure);
}
END_TEST

TEST(scales_suit_the_signs_of_the_values)
{
    const dsi_range cases[][2] = {
        {{0.1, 3}, {0, 3}}, {{-1, 3}, {-3, 3}}, {{-2, -0.1}, {-2, 0}},    {{60, 70}, {60, 70}},
        {{5, 5}, {0, 5}},   {{0, 0}, {0, 0}},   {DSI_EMPTY_RANGE, {0, 0}}};
    for (int i = 0; i < COUNT(cases); i++) {
        const dsi_range scale = dsi_scale_choose(cases[i][0]);
        ck_assert_msg(scale.lower == cases[i][1].lower && scale.upper == cases[i][1].upper,
                      "case %d", i);
    }
    ck_assert_uint_eq(dsi_scale_colour((dsi_range){0, 0}, 0), dsi_scale_colour(unit_range, 0));
}
END_TEST

LOOP_TEST(extreme_values_are_drawn, 4)
{
    const double values[] = {0, 1e-320, 1.7e308, -1e-30};
    dosi_image *image = ball_image(2, "a", (double[]){20, 20}, 5);
    OK(dosi_image_add_ball(image, "b", (double[]){10, 10}, 2, 5, values[_i]));
    OK(dosi_image_add_ball(image, "b", (double[]){30, 30}, 2, 5, -values[_i]));
    dosi_figure *figure = figure_of(image);
    const char *svg = svg_of(figure);
    ck_assert(!strstr(svg, "\"nan") && !strstr(svg, "-nan") && !strstr(svg, "inf<"));
    dosi_figure_free(figure);
}
END_TEST

TEST(names_stay_text_in_svg)
{
    dosi_image *image = ball_image(2, "<b>&c", (double[]){20, 20}, 5);
    OK(dosi_image_set_unit(image, "<b>&c", "uM"));
    dosi_mesh *mesh;
    OK(dosi_image_get_mesh(image, &mesh));
    dosi_figure *figure = figure_of(image);
    OK(dosi_figure_set_title(figure, "bad \xff\x01 bytes"));
    OK(dosi_figure_add_outline(figure, mesh, "assumed"));
    OK(dosi_figure_add_outline(figure, mesh, "assumed"));
    const char *svg = svg_of(figure);
    ck_assert_ptr_nonnull(strstr(svg, ">&#60;b&#62;&#38;c (\u00b5M)</text>"));
    ck_assert_ptr_nonnull(strstr(svg, ">bad ?? bytes<"));
    ck_assert_ptr_nonnull(strstr(svg, ">x (mm)<"));
    const char *entry = strstr(svg, ">assumed<");
    ck_assert(entry && !strstr(entry + 1, ">assumed<"));
    OK(dosi_figure_write(figure, scratch_path("names.PNG")));
    dosi_mesh_free(mesh);
    dosi_figure_free(figure);
}
END_TEST

TEST(numbers_have_a_point_in_any_locale)
{
    if (!setlocale(LC_ALL, "de_DE.UTF-8")) {
        puts("skipped: no locale with a decimal comma is installed");
        return;
    }
    dosi_figure *figure = figure_of(ball_image(2, "a", (double[]){20, 20}, 5));
    ck_assert_ptr_nonnull(strstr(svg_of(figure), ">0.4<"));
    ck_assert_str_eq(localeconv()->decimal_point, ",");
    setlocale(LC_ALL, "C");
    dosi_figure_free(figure);
}
END_TEST

TEST(mistakes_are_named_and_leave_no_file)
{
    dosi_figure *figure;
    OK(dosi_figure_create(&figure));
    FAILS(dosi_figure_write(figure, scratch_path("a.png")), DOSI_ERROR_STATE, "no row");
    dosi_image *flat = ball_image(2, "a", (double[]){0, 0}, 5);
    dosi_image *solid = ball_image(3, "a", (double[]){0, 0, 0}, 5);
    OK(dosi_figure_add_row(figure, flat, NULL, NULL));
    FAILS(dosi_figure_add_row(figure, solid, NULL, NULL), DOSI_ERROR_SIZE, "3D");
    FAILS(dosi_figure_set_range(figure, "b", 0, 1), DOSI_ERROR_ARGUMENT, "'b'");
    FAILS(dosi_figure_write(figure, scratch_path("a.jpg")), DOSI_ERROR_UNSUPPORTED, ".svg");
    FAILS(dosi_plot_image(flat, NULL, scratch_path("absent/a.png")), DOSI_ERROR_FILE,
          "absent/a.png");

    ck_assert_int_eq(mkdir(scratch_path("folder"), 0700), 0);
    ck_assert_int_eq(mkdir(scratch_path("folder/a.png"), 0700), 0);
    FAILS(dosi_figure_write(figure, scratch_path("folder/a.png")), DOSI_ERROR_FILE, "directory");
    ck_assert_int_eq(rmdir(scratch_path("folder/a.png")), 0);
    ck_assert_int_eq(rmdir(scratch_path("folder")), 0);
    dosi_image_free(flat);
    dosi_image_free(solid);
    dosi_figure_free(figure);
}
END_TEST
