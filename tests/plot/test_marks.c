/* What a figure shows beside the values. A side of 40 takes 520 pixels. */
#include "plot/pictures.h"

#include <math.h>

static const dsi_range unit_range = {0, 1};
static const double middle[3] = {20, 20, 20};
static const dsi_box panel = {140, 90, 560, 560};

static double count_in_panel(const dosi_figure *figure, dsi_colour colour)
{
    cairo_surface_t *png = png_of(figure);
    const double count = find_pixels(png, panel, is_same, colour).count;
    cairo_surface_destroy(png);
    return count;
}

LOOP_TEST(values_within_two_deviations_are_hatched_and_others_outlined, 2)
{
    dosi_figure *figure = figure_of(ball_image(2, "a", middle, 10));
    const dsi_colour full = dsi_scale_colour(unit_range, 1);
    const double plain = count_in_panel(figure, full), ink = count_in_panel(figure, DSI_INK);
    dosi_image *scores = ball_image(2, "a", middle, 10);
    OK(dosi_image_add_ball(scores, "a", middle, 2, 10, _i ? 0.9 : 1.1));
    OK(dosi_figure_set_significance(figure, scores));
    ck_assert_double_eq_tol(count_in_panel(figure, full) / plain, _i ? 0.75 : 0.97, 0.03);
    const double line = (count_in_panel(figure, DSI_INK) - ink) / (2 * M_PI * 130);
    ck_assert(_i ? line == 0 : line > 0.5 && line < 2);
    ck_assert_ptr_nonnull(strstr(svg_of(figure), ">not significant<"));
    dosi_image_free(scores);
    dosi_figure_free(figure);
}
END_TEST

/* The second map lacks the component, as it does that of a derived image. */
LOOP_TEST(only_what_is_blind_is_grey, 2)
{
    dosi_figure *figure = figure_of(ball_image(2, "a", middle, 0.1));
    ck_assert_ptr_null(strstr(svg_of(figure), "not seen"));
    dosi_image *map = ball_image(2, _i ? "b" : "a", middle, 12);
    OK(dosi_image_add_ball(map, dosi_image_name(map, 0), middle, 2, 12, -0.998));
    OK(dosi_image_add_ball(map, dosi_image_name(map, 0), middle, 2, 100, 0.019));
    OK(dosi_figure_set_sensitivity(figure, map));
    const double pale = count_in_panel(figure, dsi_scale_colour(unit_range, 0));
    ck_assert_double_eq_tol(pale / (M_PI * 144 * 13 * 13), 1, 0.05);
    ck_assert_ptr_nonnull(strstr(svg_of(figure), ">not seen by the probe<"));
    dosi_image_free(map);
    dosi_figure_free(figure);
}
END_TEST

/* The ball is near z = 0. It is at the top if the optodes are there, and else at the bottom. */
LOOP_TEST(depth_is_drawn_downwards, 2)
{
    dosi_image *image = ball_image(3, "a", (double[]){20, 20, 10}, 6);
    dosi_probe *probe;
    dosi_figure *figure;
    OK(dosi_probe_create(3, &probe));
    OK(dosi_probe_add_optodes(probe, DOSI_SOURCE, 1, (double[]){5, 5, 40 * _i}, NULL, NULL));
    OK(dosi_figure_create(&figure));
    OK(dosi_figure_add_row(figure, image, probe, NULL));
    cairo_surface_t *png = png_of(figure);
    const dsi_colour full = dsi_scale_colour(unit_range, 1);
    const patch plan = find_pixels(png, (dsi_box){0, 0, 720, 800}, is_same, full);
    const patch side = find_pixels(png, (dsi_box){720, 0, 660, 800}, is_same, full);
    ck_assert_double_eq_tol(side.y - plan.y, (_i ? 10 : -10) * 13, 13);
    cairo_surface_destroy(png);
    dosi_figure_free(figure);
    dosi_probe_free(probe);
    dosi_image_free(image);
}
END_TEST

TEST(curves_follow_the_peak_of_the_row)
{
    dosi_figure *figure = figure_of(ball_image(2, "a", (double[]){9, 31}, 1.5));
    for (int t = 0; t <= 4; t++) {
        dosi_image *frame = ball_image(2, "a", (double[]){30, 10}, 5);
        OK(dosi_image_add_ball(frame, "a", (double[]){30, 10}, 2, 5, 9000));
        OK(dosi_image_add_ball(frame, "a", (double[]){9, 31}, 2, 3, -150 * t));
        OK(dosi_figure_add_frame(figure, frame, t));
        FAILS(dosi_figure_add_frame(figure, frame, t - 1), DOSI_ERROR_ARGUMENT, "before");
        dosi_image_free(frame);
    }
    OK(dosi_figure_set_window(figure, 1, 3));
    const char *svg = svg_of(figure);
    ck_assert(strstr(svg, ">\u2212600<") && !strstr(svg, "000<"));
    ck_assert(strstr(svg, ">At (") && strstr(svg, ">time (s)<") && strstr(svg, ">imaged<"));
    dosi_figure_free(figure);
}
END_TEST

TEST(marks_must_fit_a_row)
{
    dosi_image *solid = ball_image(3, "a", middle, 5), *other = ball_image(2, "b", middle, 5);
    dosi_figure *figure;
    OK(dosi_figure_create(&figure));
    FAILS(dosi_figure_set_significance(figure, solid), DOSI_ERROR_STATE, "needs a row");
    dosi_figure_free(figure);
    figure = figure_of(ball_image(2, "a", middle, 5));
    FAILS(dosi_figure_set_sensitivity(figure, solid), DOSI_ERROR_SIZE, "48000 elements");
    FAILS(dosi_figure_add_frame(figure, other, 0), DOSI_ERROR_ARGUMENT, "'a'");
    FAILS(dosi_figure_set_window(figure, 2, 1), DOSI_ERROR_ARGUMENT, "2 to 1");
    dosi_figure_free(figure);
    dosi_image_free(other);
    dosi_image_free(solid);
}
END_TEST
