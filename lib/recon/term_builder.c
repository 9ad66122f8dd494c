#include "recon/term_builder.h"

#include <math.h>

void dsi_begin_term(dsi_term_builder *b, dsi_cause cause, dsi_error_term term)
{
    dsi_error_model *model = &b->terms->model;
    term.first = model->columns.count;
    b->terms->causes[model->term_count] = cause;
    model->terms[model->term_count++] = term;
}

void dsi_begin_column(dsi_term_builder *b)
{
    dsi_sparse_begin(b->pool, &b->terms->model.columns);
    b->terms->model.terms[b->terms->model.term_count - 1].count++;
}

void dsi_put_change(dsi_term_builder *b, int64_t channel, int part, double size)
{
    const int parts = b->channels->parts;
    const double complex change = b->scan->born ? b->body->values[channel] * (part ? -I : 1)
                                  : part        ? I
                                                : 1;
    for (int64_t row = channel * parts; row < (channel + 1) * parts; row++) {
        const double value =
            size * b->scan->weights[row] * (row % parts ? cimag(change) : creal(change));
        if (value != 0 && !b->scan->absent[row])
            dsi_sparse_put(b->pool, &b->terms->model.columns, row, value);
    }
}

double dsi_tent(int64_t band, int64_t bands, double place)
{
    return fmax(0, 1 - fabs(place * (double)(bands - 1) - (double)band) - 1e-12);
}

double dsi_band_weight(int32_t band, int64_t wavelength, int64_t wavelengths)
{
    return band < 0 || wavelengths == 1
               ? 1
               : dsi_tent(band, wavelengths < DSI_GAIN_BANDS ? wavelengths : DSI_GAIN_BANDS,
                          (double)wavelength / (double)(wavelengths - 1));
}

double *dsi_begin_noise(dsi_term_builder *b, dsi_cause cause, double usual, double belief)
{
    double *shape = DSI_NEW(b->pool, double, b->channels->rows);
    dsi_begin_term(
        b, cause,
        (dsi_error_term){.kind = DSI_NOISE, .shape = shape, .usual = usual, .belief = belief});
    return shape ? shape : b->column;
}
