/* The page, and the file that it goes to. */
#include "core/system_file.h"
#include "plot/curves.h"
#include "plot/head.h"
#include "plot/legend.h"
#include "plot/tile.h"

#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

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

static dosi_status add_tiles(page *at, const dsi_row *row)
{
    const dosi_figure *figure = at->tiling.figure;
    bool line_used = false;
    for (int64_t c = 0; c < figure->column_count; c++) {
        const dsi_column *column = &figure->columns[c];
        const int64_t place = c % at->across;
        if (dsi_row_map(row, column->name)) {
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

static dosi_status add_row(page *at, const dsi_row *row)
{
    const dosi_figure *figure = at->tiling.figure;
    add_title(at, row->title, 13, ROW_TITLE_HEIGHT);
    DSI_TRY(row->brain ? dsi_head_draw(figure, row, MARGIN, &at->y, at->canvas)
                       : add_tiles(at, row));
    return dsi_curves_draw(figure, row, MARGIN, at->width, &at->y, at->canvas);
}

static dosi_status lay_out(page *at)
{
    const dosi_figure *figure = at->tiling.figure;
    at->y = MARGIN;
    add_title(at, figure->title, 16, TITLE_HEIGHT);
    for (int64_t r = 0; r < figure->row_count; r++)
        DSI_TRY(add_row(at, &figure->rows[r]));
    double height;
    DSI_TRY(dsi_legend_draw(figure, (dsi_box){MARGIN + 40, at->y - 8, at->width - 40, 0},
                            at->canvas, &height));
    at->y += height;
    return DOSI_OK;
}

static dosi_status draw(const dosi_figure *figure, start_fn start, FILE *file)
{
    page at = {.tiling = dsi_tiling_plan(figure), .across = 1};
    if (at.tiling.dimension == 2) {
        const int64_t lines = (figure->column_count + TILES_IN_A_LINE - 1) / TILES_IN_A_LINE;
        at.across = (figure->column_count + lines - 1) / lines;
    }
    for (const dsi_row *row = figure->rows; row < figure->rows + figure->row_count; row++)
        at.width = fmax(at.width, row->brain ? DSI_HEAD_WIDTH : at.across * at.tiling.width);
    DSI_TRY(lay_out(&at));
    dsi_canvas canvas;
    DSI_TRY(start(&canvas, file, at.width + 2 * MARGIN, at.y + MARGIN));
    at.canvas = &canvas;
    const dosi_status status = lay_out(&at), finished = canvas.finish(&canvas);
    return status != DOSI_OK ? status : finished;
}

static dosi_status cannot_write(const char *path, int code)
{
    char cause[DSI_TEXT_SIZE];
    dsi_system_explain(code, cause, sizeof cause);
    return DSI_FAIL(DOSI_ERROR_FILE, "cannot write %s: %s", path, cause);
}

static dosi_status write_whole(const dosi_figure *figure, start_fn start, const char *path)
{
    dsi_replacement replacement;
    int code = dsi_replacement_open(path, &replacement);
    if (code)
        return cannot_write(path, code);
    FILE *file = dsi_replacement_stream(&replacement);
    dosi_status status = file ? draw(figure, start, file) : cannot_write(path, errno);
    const bool failed = file && ferror(file);
    if (file && (fclose(file) != 0 || failed) && status == DOSI_OK)
        status = cannot_write(path, errno);
    code = dsi_replacement_close(&replacement, status == DOSI_OK);
    return status == DOSI_OK && code ? cannot_write(path, code) : status;
}

/* Numbers need a decimal point. The locale that gives them one is the calling thread's alone. */
#ifdef _WIN32
static dosi_status write_plainly(const dosi_figure *figure, start_fn start, const char *path)
{
    const int mode = _configthreadlocale(_ENABLE_PER_THREAD_LOCALE);
    char *host = NULL;
    dosi_status status = dsi_set_text(&host, setlocale(LC_NUMERIC, NULL));
    if (status == DOSI_OK) {
        setlocale(LC_NUMERIC, "C");
        status = write_whole(figure, start, path);
        setlocale(LC_NUMERIC, host);
    }
    free(host);
    if (mode != -1)
        _configthreadlocale(mode);
    return status;
}
#else
static dosi_status write_plainly(const dosi_figure *figure, start_fn start, const char *path)
{
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return DSI_OUT_OF_MEMORY;
    const locale_t host = uselocale(plain);
    const dosi_status status = write_whole(figure, start, path);
    uselocale(host);
    freelocale(plain);
    return status;
}
#endif

static start_fn format_of(const char *path)
{
    const char *ending = strrchr(path, '.');
    char lower[sizeof "png"] = "";
    for (size_t i = 0; ending && strlen(ending) == sizeof lower && ending[i + 1]; i++)
        lower[i] = (char)(ending[i + 1] | 0x20);
    if (strcmp(lower, "png") == 0)
        return dsi_canvas_start_png;
    return strcmp(lower, "svg") == 0 ? dsi_canvas_start_svg : NULL;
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
    return write_plainly(figure, start, path);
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
