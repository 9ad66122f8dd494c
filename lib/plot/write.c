/* The page, and the file that it goes to. */
#include "plot/legend.h"
#include "plot/tile.h"

#include <errno.h>
#include <limits.h>
#include <locale.h>
#include <stdatomic.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum {
    MARGIN = 14,
    TITLE_HEIGHT = 30,
    ROW_TITLE_HEIGHT = 22,
    TILES_IN_A_LINE = 4
};

typedef dosi_status (*start_fn)(dsi_canvas *canvas, FILE *file, double width, double height);

typedef struct {
    dsi_tiling tiling;
    int64_t across;     /* tiles in a line */
    double width, y;    /* within the margins; the top of what comes next */
    dsi_canvas *canvas; /* NULL to measure only */
} page;

static void add_title(page *at, const char *title, double size, double height)
{
    const dsi_font font = {.size = size, .colour = DSI_INK, .bold = true};
    if (!title || !title[0])
        return;
    if (at->canvas)
        dsi_canvas_label(at->canvas, MARGIN + 8, at->y + size + 4, &font, at->width - 16, title);
    at->y += height;
}

static dosi_status add_row(page *at, const dsi_row *row)
{
    const dosi_figure *figure = at->tiling.figure;
    add_title(at, row->title, 13, ROW_TITLE_HEIGHT);
    bool line_used = false;
    for (int64_t c = 0; c < figure->column_count; c++) {
        const dsi_column *column = &figure->columns[c];
        const int64_t place = c % at->across;
        if (dsi_row_values(row, column->name)) {
            line_used = true;
            if (at->canvas)
                DSI_TRY(dsi_tile_draw(&at->tiling, row, column, MARGIN + place * at->tiling.width,
                                      at->y, at->canvas));
        }
        if (line_used && (place + 1 == at->across || c + 1 == figure->column_count)) {
            at->y += at->tiling.height;
            line_used = false;
        }
    }
    return DOSI_OK;
}

static dosi_status lay_out(page *at)
{
    const dosi_figure *figure = at->tiling.figure;
    at->y = MARGIN;
    add_title(at, figure->title, 16, TITLE_HEIGHT);
    for (int64_t r = 0; r < figure->row_count; r++)
        DSI_TRY(add_row(at, &figure->rows[r]));
    at->y +=
        dsi_legend_draw(figure, (dsi_box){MARGIN + 40, at->y - 8, at->width - 40, 0}, at->canvas);
    return DOSI_OK;
}

static dosi_status draw(const dosi_figure *figure, start_fn start, FILE *file)
{
    page at = {.tiling = dsi_tiling_plan(figure), .across = 1};
    if (at.tiling.dimension == 2) {
        const int64_t lines = (figure->column_count + TILES_IN_A_LINE - 1) / TILES_IN_A_LINE;
        at.across = (figure->column_count + lines - 1) / lines;
    }
    at.width = at.across * at.tiling.width;
    DSI_TRY(lay_out(&at));
    dsi_canvas canvas;
    DSI_TRY(start(&canvas, file, at.width + 2 * MARGIN, at.y + MARGIN));
    at.canvas = &canvas;
    const dosi_status status = lay_out(&at), finished = canvas.finish(&canvas);
    return status != DOSI_OK ? status : finished;
}

static dosi_status cannot_write(const char *path)
{
    return DSI_FAIL(DOSI_ERROR_FILE, "cannot write %s: %s", path, strerror(errno));
}

/* A new file beside `path`. Unlike mkstemp's, it has the permissions that the umask allows. */
static FILE *open_temporary(const char *path, char name[PATH_MAX])
{
    static atomic_uint serial;
    const char *slash = strrchr(path, '/');
    const int folder = slash ? (int)(slash + 1 - path) : 0;
    FILE *file = NULL;
    do {
        errno = ENAMETOOLONG;
        if (snprintf(name, PATH_MAX, "%.*s.figure-%ld-%u.tmp", folder, path, (long)getpid(),
                     serial++) < PATH_MAX)
            file = fopen(name, "wbx");
    } while (!file && errno == EEXIST);
    return file;
}

static dosi_status write_whole(const dosi_figure *figure, start_fn start, const char *path)
{
    char temporary[PATH_MAX];
    FILE *file = open_temporary(path, temporary);
    if (!file)
        return cannot_write(path);
    dosi_status status = draw(figure, start, file);
    const bool failed = ferror(file);
    if ((fclose(file) != 0 || failed) && status == DOSI_OK)
        status = cannot_write(path);
    if (status == DOSI_OK && rename(temporary, path) != 0)
        status = cannot_write(path);
    if (status != DOSI_OK)
        unlink(temporary);
    return status;
}

static start_fn format_of(const char *path)
{
    const char *ending = strrchr(path, '.');
    if (ending && strcasecmp(ending, ".png") == 0)
        return dsi_canvas_start_png;
    return ending && strcasecmp(ending, ".svg") == 0 ? dsi_canvas_start_svg : NULL;
}

dosi_status dosi_figure_write(const dosi_figure *figure, const char *path)
{
    DSI_NEED(figure);
    DSI_NEED(path);
    if (figure->row_count == 0)
        return DSI_FAIL(DOSI_ERROR_STATE, "the figure has no row to draw");
    const start_fn start = format_of(path);
    if (!start)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "%s: a figure's name ends in .png or .svg", path);

    /* Numbers need a decimal point. This locale is the calling thread's alone. */
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return DSI_OUT_OF_MEMORY;
    const locale_t host = uselocale(plain);
    const dosi_status status = write_whole(figure, start, path);
    uselocale(host);
    freelocale(plain);
    return status;
}

dosi_status dosi_plot_image(const dosi_image *image, const dosi_probe *probe, const char *path)
{
    dosi_figure *figure;
    DSI_TRY(dosi_figure_create(&figure));
    dosi_status status = dosi_figure_add_row(figure, image, probe, NULL);
    if (status == DOSI_OK)
        status = dosi_figure_write(figure, path);
    dosi_figure_free(figure);
    return status;
}
