#include "results.h"

#ifdef HAVE_DOSI_PLOT
#include <dosi/plot.h>

#include <stdio.h>

const bool picture_is_possible = true;

static void add_outlines(dosi_figure *figure, const dosi_mesh *assumed, const dosi_image *image)
{
    dosi_mesh *fitted;
    check(dosi_image_get_mesh(image, &fitted));
    check(dosi_figure_add_outline(figure, assumed, "assumed outline"));
    check(dosi_figure_add_outline(figure, fitted, "fitted outline"));
    dosi_mesh_free(fitted);
}

static void add_head(dosi_figure *figure, const model *loaded, const dosi_cortex *cortex)
{
    check(dosi_figure_set_brain(figure, loaded->brain.count, loaded->brain.labels, loaded->anatomy,
                                cortex));
    for (int64_t i = 0; i < loaded->scalp.count; i++)
        check(dosi_figure_set_region_name(figure, loaded->scalp.labels[i], "scalp"));
    for (int32_t region = 0; region < MODEL_LABELS; region++) {
        const int32_t tissue = loaded->tissues[region];
        if (!tissue)
            continue;
        const bool matter = tissue == DOSI_TISSUE_GREY || tissue == DOSI_TISSUE_WHITE;
        char name[64];
        snprintf(name, sizeof name, "%s%s", dosi_tissue_name(tissue), matter ? " matter" : "");
        check(dosi_figure_set_region_name(figure, region, name));
    }
    double right[3] = {1, 0, 0}, front[3] = {0, 1, 0};
    if ((loaded->anatomy && dosi_labels_space(loaded->anatomy) > 0) ||
        dosi_probe_get_orientation(loaded->probe, right, front) == DOSI_OK)
        check(dosi_figure_set_orientation(figure, right, front));
}

dosi_figure *picture_create(const scenery *scene, const dosi_image *image, const dosi_image *scores)
{
    dosi_figure *figure;
    check(dosi_figure_create(&figure));
    check(dosi_figure_add_row(figure, image, scene->probe, NULL));
    if (scene->cortex)
        add_head(figure, scene->loaded, scene->cortex);
    else if (scene->assumed)
        add_outlines(figure, scene->assumed, image);
    if (scene->sensitivity)
        check(dosi_figure_set_sensitivity(figure, scene->sensitivity));
    if (scores)
        check(dosi_figure_set_significance(figure, scores));
    return figure;
}

void picture_set_title(dosi_figure *figure, const char *title)
{
    check(dosi_figure_set_title(figure, title));
}

void picture_add_frame(dosi_figure *figure, const dosi_image *image, double time)
{
    check(dosi_figure_add_frame(figure, image, time));
}

void picture_set_window(dosi_figure *figure, double start, double end)
{
    check(dosi_figure_set_window(figure, start, end));
}

void picture_write(const dosi_figure *figure, const char *path)
{
    check(dosi_figure_write(figure, path));
}

void picture_free(dosi_figure *figure)
{
    dosi_figure_free(figure);
}
#else
const bool picture_is_possible = false;

dosi_figure *picture_create(const scenery *scene, const dosi_image *image, const dosi_image *scores)
{
    (void)scene, (void)image, (void)scores;
    return NULL;
}

void picture_set_title(dosi_figure *figure, const char *title)
{
    (void)figure, (void)title;
}

void picture_add_frame(dosi_figure *figure, const dosi_image *image, double time)
{
    (void)figure, (void)image, (void)time;
}

void picture_set_window(dosi_figure *figure, double start, double end)
{
    (void)figure, (void)start, (void)end;
}

void picture_write(const dosi_figure *figure, const char *path)
{
    (void)figure;
    fail("cannot draw %s without libdosi-plot", path);
}

void picture_free(dosi_figure *figure)
{
    (void)figure;
}
#endif
