#include "sensitivity/pairing.h"

#include <string.h>

/* The place in a table [panel_count][column_count], and the lane, of one side of a channel. */
static int64_t locate(const dsi_pairing *pairing, int64_t channel, int side, int64_t *lane)
{
    const dsi_layout *layout = &pairing->model->layout;
    const int inner_kind = layout->inner_kind ^ side;
    const int64_t inner =
        (int64_t)dsi_channel_column(layout, channel, inner_kind) * pairing->model->parts;
    *lane = inner % pairing->lanes;
    return inner / pairing->lanes * layout->column_count +
           dsi_channel_column(layout, channel, !inner_kind);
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
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t i = 0; i < layout->channel_count * sides; i++)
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
    for (int64_t i = 0; i < layout->channel_count * sides; i++) {
        const int64_t partner = table[locate(pairing, i / sides, (int)(i % sides), &lane)];
        pairing->cells[i] = partner * lanes + lane;
    }
    dsi_pool_release(pool, table);
    return DOSI_OK;
}

void dsi_pairing_read(const dsi_pairing *pairing, int64_t wavelength, const double *block,
                      double scale, double *values)
{
    const int64_t *range = pairing->model->layout.channel_start + wavelength;
    const int64_t lanes = pairing->lanes, sides = pairing->sides;
    const bool real = pairing->model->parts == 1;
    if (real && sides == 1) {
        for (int64_t i = range[0]; i < range[1]; i++)
            values[i] = scale * block[pairing->cells[i]];
        return;
    }
    scale *= 0.5 * sides; /* a lone side is read twice */
    for (int64_t i = range[0]; i < range[1]; i++) {
        const double *a = block + pairing->cells[i * sides];
        const double *b = block + pairing->cells[i * sides + sides - 1];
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
    const int64_t *range = pairing->model->layout.channel_start + wavelength;
    const int64_t lanes = pairing->lanes, sides = pairing->sides, parts = pairing->model->parts;
    memset(block, 0, (size_t)(pairing->partner_count * lanes) * sizeof *block);
    for (int64_t side = 0; side < sides; side++)
        for (int64_t i = range[0]; i < range[1]; i++) {
            double *cell = block + pairing->cells[i * sides + side];
            cell[0] += scale * values[i * parts];
            if (parts == 2) {
                cell[lanes + 1] -= scale * values[2 * i];
                cell[1] += scale * values[2 * i + 1];
                cell[lanes] += scale * values[2 * i + 1];
            }
        }
}
