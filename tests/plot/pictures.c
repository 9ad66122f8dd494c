#include "plot/pictures.h"

dosi_image *ball_image(int dimension, const char *name, const double *centre, double radius)
{
    dosi_mesh *mesh;
    dosi_image *image;
    OK(dosi_mesh_create_box(dimension, (double[]){0, 0, 0}, (double[]){40, 40, 40}, 2, &mesh));
    OK(dosi_image_create(mesh, &image));
    OK(dosi_image_add_ball(image, name, centre, dimension, radius, 1));
    dosi_mesh_free(mesh);
    return image;
}

dosi_figure *figure_of(dosi_image *image)
{
    dosi_figure *figure;
    OK(dosi_figure_create(&figure));
    OK(dosi_figure_add_row(figure, image, NULL, NULL));
    dosi_image_free(image);
    return figure;
}

const char *svg_of(const dosi_figure *figure)
{
    static char text[1 << 22];
    const char *path = scratch_path("figure.svg");
    OK(dosi_figure_write(figure, path));
    FILE *file = fopen(path, "rb");
    ck_assert_ptr_nonnull(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    return text;
}

cairo_surface_t *png_of(const dosi_figure *figure)
{
    const char *path = scratch_path("figure.png");
    OK(dosi_figure_write(figure, path));
    cairo_surface_t *png = cairo_image_surface_create_from_png(path);
    ck_assert_int_eq(cairo_surface_status(png), CAIRO_STATUS_SUCCESS);
    return png;
}

patch find_pixels(cairo_surface_t *png, dsi_box box, bool (*is_wanted)(dsi_colour, dsi_colour),
                  dsi_colour colour)
{
    patch sum = {0};
    for (int y = (int)box.y; y < box.y + box.height && y < cairo_image_surface_get_height(png);
         y++) {
        const dsi_colour *row = dsi_pixels_row(png, y);
        const int width = cairo_image_surface_get_width(png);
        for (int x = (int)box.x; x < box.x + box.width && x < width; x++)
            if (is_wanted(row[x] | 0xff000000, colour))
                sum = (patch){sum.count + 1, sum.x + x, sum.y + y};
    }
    return (patch){sum.count, sum.x / sum.count, sum.y / sum.count};
}

bool is_same(dsi_colour pixel, dsi_colour colour)
{
    return pixel == colour;
}

patch find_colour(const dosi_figure *figure, dsi_colour colour)
{
    cairo_surface_t *png = png_of(figure);
    const patch found = find_pixels(png, (dsi_box){0, 0, 1e6, 1e6}, is_same, colour);
    cairo_surface_destroy(png);
    return found;
}
