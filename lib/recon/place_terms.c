#include "recon/place_terms.h"

#include <math.h>

/* Near its source, reflected light falls with the square of the distance. */
static const double SPREADING = 2;

/* The rate at which light decays in the mean medium, by channel. */
static void find_decays(const dsi_term_builder *b, double *decays)
{
    const dsi_unknowns *u = b->setup->unknowns;
    const dsi_reading *items = b->channels->items;
    for (int64_t i = 0; i < b->channels->count; i++) {
        const bool known = i > 0 && items[i].wavelength == items[i - 1].wavelength;
        double sum = 0;
        for (int64_t g = 0; !known && g < u->groups; g++)
            sum += u->absorption[items[i].wavelength * u->groups + g];
        decays[i] = known ? decays[i - 1] : sqrt(sum / (double)u->groups / u->diffusion);
    }
}

static void add_shift(dsi_term_builder *b, int part, const double *slopes, int kind, int32_t optode,
                      int axis)
{
    const dosi_probe *probe = b->channels->probe;
    dsi_begin_column(b);
    for (int64_t i = 0; i < b->channels->count; i++) {
        const int32_t *ends = b->channels->items[i].optodes;
        if (ends[kind] != optode)
            continue;
        const double along = probe->optodes[kind][optode].position[axis] -
                             probe->optodes[!kind][ends[!kind]].position[axis];
        /* An optode on its partner has no direction to it. */
        const double length =
            fmax(dsi_channels_separation(b->channels, i), b->setup->unknowns->radius / 10);
        dsi_put_change(b, i, part, slopes[i] * along / length);
    }
}

/* `slopes` [channels] are in proportion to what each changes by as it gets longer. Between two
 * scans the optodes have usually stayed. */
static void add_shifts(dsi_term_builder *b, int part, const double *slopes)
{
    const dosi_probe *probe = b->channels->probe;
    dsi_begin_term(b, DSI_PLACES,
                   (dsi_error_term){.kind = DSI_SHARED,
                                    .belief = DSI_FAULT_BELIEF,
                                    .asleep = b->scan->referenced});
    for (int kind = 0; kind < 2; kind++)
        for (int32_t optode = 0; optode < probe->counts[kind]; optode++)
            for (int axis = 0; axis < probe->dimension; axis++)
                add_shift(b, part, slopes, kind, optode, axis);
}

void dsi_add_places(dsi_term_builder *b, int part)
{
    const dsi_channels *channels = b->channels;
    const double radius = b->setup->unknowns->radius;
    double *slopes = b->column;
    if (part) {
        for (int64_t i = 0; i < channels->count; i++)
            slopes[i] = dsi_channels_frequency(channels, i);
        add_shifts(b, part, slopes);
        return;
    }
    find_decays(b, slopes);
    for (int64_t i = 0; i < channels->count; i++)
        slopes[i] += SPREADING / (dsi_channels_separation(channels, i) + radius / 10);
    add_shifts(b, part, slopes);
    /* The slope of short channels depends on the optodes' size and the surface, so it is open. */
    for (int64_t i = 0; i < channels->count; i++)
        slopes[i] = 1 / (dsi_channels_separation(channels, i) + radius / 2);
    add_shifts(b, part, slopes);
}
