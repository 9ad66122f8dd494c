#include "sensitivity/pairing.h"

#include <string.h>

/* The place in a table [panel_count][column_count], and the lane, of one side of a pair. */
static int64_t locate(const dsi_pairing *pairing, int64_t pair, int side, int64_t *lane)
{
    const dsi_layout *layout = &pairing->model->layout;
    const int inner_kind = layout->inner_kind ^ side;
    const int64_t inner = (int64_t)layout->pairs[pair][inner_kind] * pairing->model->parts;
    *lane = inner % pairing->lanes;
    return inner / pairing->lanes * layout->column_count + layout->pairs[pair][!inner_kind];
}

dosi_status dsi_pairing_build(dsi_pool *pool, const dsi_model *model, size_t item_size,
                              dsi_pairing *pairing)
{
    const dsi_layout *layout = &model->layout;
    const int parts = model->parts, sides = layout->symmetric ? 2 : 1;
    const int64_t lanes = DSI_PANEL_BYTES / (int64_t)item_size, columns = layout->column_count;
    const int64_t panels = (layout->inner_count * parts + lanes - 1) / lanes;
    *pairing = (dsi_pairing){.model = model, .lanes = lanes, .panel_count = panels, .sides = sides};
    int64_t *table = DSI_NEW2(pool, int64_t, panels, columns), lane = 0;
    pairing->partner_start = DSI_NEW(pool, int64_t, panels + 1);
    pairing->partners = DSI_NEW2(pool, int32_t, panels, columns * parts);
    pairing->cells = DSI_NEW2(pool, int64_t, layout->channel_count, sides);
    pairing->pair_cells = DSI_NEW2(pool, int64_t, layout->pair_count, sides);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < layout->pair_count * sides; i++)
        table[locate(pairing, i / sides, (int)(i % sides), &lane)] = 1;
    for (int64_t panel = 0; panel < panels; panel++) {
        for (int32_t column = 0; column < columns; column++) {
            if (!table[panel * columns + column])
                continue;
            table[panel * columns + column] = pairing->partner_count;
            for (int p = 0; p < parts; p++)
                pairing->partners[pairing->partner_count++] = column * parts + p;
        }
        pairing->partner_start[panel + 1] = pairing->partner_count;
    }
    for (int64_t i = 0; i < layout->pair_count * sides; i++) {
        const int64_t partner = table[locate(pairing, i / sides, (int)(i % sides), &lane)];
        pairing->pair_cells[i] = partner * lanes + lane;
    }
    for (int64_t i = 0; i < layout->channel_count * sides; i++)
        pairing->cells[i] =
            pairing->pair_cells[layout->channel_pairs[i / sides] * sides + i % sides];
    dsi_pool_release(pool, table);
    return DOSI_OK;
}

static int64_t line_count(const dsi_pairing *whole)
{
    return whole->model->layout.column_count * whole->model->parts / whole->lanes + 1;
}

dsi_pairing *dsi_pairing_reserve(dsi_pool *pool, const dsi_pairing *whole, int64_t count)
{
    const int64_t each = 2 * whole->partner_count + line_count(whole);
    dsi_pairing *parts = DSI_NEW(pool, dsi_pairing, count);
    int64_t *starts = DSI_NEW2(pool, int64_t, count, whole->panel_count + 1);
    int32_t *lists = DSI_NEW2(pool, int32_t, count, each);
    for (int64_t i = 0; parts && starts && lists && i < count; i++)
        parts[i] = (dsi_pairing){.lanes = whole->lanes,
                                 .panel_count = whole->panel_count,
                                 .partner_start = starts + i * (whole->panel_count + 1),
                                 .partners = lists + i * each,
                                 .places = lists + i * each + whole->partner_count,
                                 .lines = lists + i * each + 2 * whole->partner_count};
    return parts;
}

void dsi_pairing_select(const dsi_pairing *whole, const uint64_t *bits, dsi_pairing *part)
{
    const int64_t lines = line_count(whole);
    memset(part->lines, 0, (size_t)lines * sizeof *part->lines);
    part->partner_count = part->line_count = 0;
    for (int64_t panel = 0; panel < whole->panel_count; panel++) {
        part->first_panel = part->partner_count == 0 ? panel : part->first_panel;
        for (int64_t i = whole->partner_start[panel]; i < whole->partner_start[panel + 1]; i++)
            if (dsi_bit(bits, i)) {
                part->lines[whole->partners[i] / (int32_t)whole->lanes] = 1;
                part->places[part->partner_count] = (int32_t)i;
                part->partners[part->partner_count++] = whole->partners[i];
            }
        part->partner_start[panel + 1] = part->partner_count;
    }
    for (int32_t line = 0; line < lines; line++)
        if (part->lines[line])
            part->lines[part->line_count++] = line;
}

static const int64_t *cells_of(const dsi_pairing *pairing, int64_t wavelength, int64_t range[2])
{
    const dsi_layout *layout = &pairing->model->layout;
    const bool pairs = wavelength == DSI_EVERY_PAIR;
    range[0] = pairs ? 0 : layout->channel_start[wavelength];
    range[1] = pairs ? layout->pair_count : layout->channel_start[wavelength + 1];
    return pairs ? pairing->pair_cells : pairing->cells;
}

void dsi_pairing_read(const dsi_pairing *pairing, int64_t wavelength, const double *block,
                      double scale, double *values)
{
    int64_t range[2];
    const int64_t *cells = cells_of(pairing, wavelength, range);
    const int64_t lanes = pairing->lanes, sides = pairing->sides;
    const bool real = pairing->model->parts == 1;
    if (real && sides == 1) {
        for (int64_t i = range[0]; i < range[1]; i++)
            values[i] = scale * block[cells[i]];
        return;
    }
    scale *= 0.5 * sides; /* a lone side is read twice */
    for (int64_t i = range[0]; i < range[1]; i++) {
        const double *a = block + cells[i * sides];
        const double *b = block + cells[i * sides + sides - 1];
        if (real) {
            values[i] = scale * (a[0] + b[0]);
        } else {
            values[2 * i] = scale * (a[0] - a[lanes + 1] + b[0] - b[lanes + 1]);
            values[2 * i + 1] = scale * (a[1] + a[lanes] + b[1] + b[lanes]);
        }
    }
}

void dsi_pairing_write(const dsi_pairing *pairing, int64_t wavelength, const double *values,
                       double scale, double *block)
{
    int64_t range[2];
    const int64_t *cells = cells_of(pairing, wavelength, range);
    const int64_t lanes = pairing->lanes, sides = pairing->sides, parts = pairing->model->parts;
    memset(block, 0, (size_t)(pairing->partner_count * lanes) * sizeof *block);
    for (int64_t side = 0; side < sides; side++)
        for (int64_t i = range[0]; i < range[1]; i++) {
            double *cell = block + cells[i * sides + side];
            cell[0] += scale * values[i * parts];
            if (parts == 2) {
                cell[lanes + 1] -= scale * values[2 * i];
                cell[1] += scale * values[2 * i + 1];
                cell[lanes] += scale * values[2 * i + 1];
            }
        }
}
