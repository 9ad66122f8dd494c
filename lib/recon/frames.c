/* Further scans, with the errors and weights of a run. Tikhonov's frames without bounds are linear
 * in their rows, and are called direct. */
#include "recon/recon.h"

#include "core/check.h"
#include "core/dense.h"
#include "solve/tikhonov.h"

#include <string.h>

enum {
    BLOCK_FRAMES = 16
};

struct dsi_direct {
    dsi_slots slots;
    int32_t *element_slots;
    double least_absorption;
    dsi_images block;
    double *latest; /* [unknowns] the image of the latest scan */
    double *spare;  /* [unknowns] */
};

typedef struct {
    dsi_pool pool;
    int64_t *places;
    double *measured, *rows;
    bool *absent, *lost; /* [rows] all that are missing, and those of them that the run had */
    bool lacking;
} reading;

static dosi_status start_reading(const dsi_run *run, reading *r)
{
    const dsi_channels *channels = &run->scan.channels;
    r->places = DSI_NEW(&r->pool, int64_t, channels->count);
    r->measured = DSI_NEW(&r->pool, double, channels->rows);
    r->rows = DSI_NEW(&r->pool, double, channels->rows);
    r->absent = DSI_NEW(&r->pool, bool, channels->rows);
    r->lost = DSI_NEW(&r->pool, bool, channels->rows);
    return dsi_pool_check(&r->pool);
}

/* The first frame takes the run back to the background. */
static dosi_status read_frame(dsi_run *run, const dosi_data *data, reading *r)
{
    const dsi_channels *channels = &run->scan.channels;
    DSI_TRY(dsi_scan_read(&run->scan, data, r->places, r->measured));
    r->lacking = false;
    for (int64_t row = 0; row < channels->rows; row++) {
        r->absent[row] = run->scan.absent[row] || r->places[row / channels->parts] < 0;
        r->lost[row] = r->absent[row] && !run->scan.absent[row];
        r->lacking = r->lacking || r->lost[row];
    }
    if (!run->ready_for_frames)
        DSI_TRY(dsi_steps_return(&run->setup, &run->body, &run->outcome));
    run->ready_for_frames = true;
    /* The body has no image, and to find that out would cost a tenth of a direct frame. */
    const dsi_body at_rest = {.rows = run->body.rows, .point = {NULL, run->body.point.shape}};
    return dsi_linear_rows(&run->setup, run->outcome.linear, &at_rest, r->measured, r->rows);
}

static bool is_direct(const dsi_run *run)
{
    const dosi_tikhonov *tikhonov = run->outcome.solution->tikhonov;
    return tikhonov && dsi_tikhonov_is_direct(tikhonov);
}

static dosi_status prepare_direct(dsi_pool *pool, dsi_run *run)
{
    const dsi_unknowns *u = &run->unknowns;
    const int64_t elements = u->basis->mesh->element_count;
    bool *shown = DSI_NEW(pool, bool, u->groups);
    DSI_TRY(dsi_pool_check(pool));
    struct dsi_direct made = {.least_absorption = INFINITY};
    for (int64_t g = 0; g < u->groups; g++) {
        shown[g] = run->outcome.linear->space->cells.of_group[g] >= 0;
        for (int64_t q = 0; shown[g] && q < u->wavelengths; q++)
            made.least_absorption = fmin(made.least_absorption, u->absorption[q * u->groups + g]);
    }
    DSI_TRY(dsi_tikhonov_prepare_direct(run->outcome.solution->tikhonov, shown, &made.slots));
    made.element_slots = DSI_NEW(&run->pool, int32_t, elements);
    made.block.x = DSI_NEW2(&run->pool, float, BLOCK_FRAMES * u->components, made.slots.count);
    made.block.peaks = DSI_NEW2(&run->pool, double, BLOCK_FRAMES, u->components);
    made.latest = DSI_NEW(&run->pool, double, u->count);
    made.spare = DSI_NEW(&run->pool, double, u->count);
    DSI_TRY(dsi_pool_check(&run->pool));
    for (int64_t e = 0; e < elements; e++)
        made.element_slots[e] =
            u->basis->groups[e] < 0 ? 0 : made.slots.of_group[u->basis->groups[e]];
    run->direct = DSI_COPY(&run->pool, struct dsi_direct, &made, 1);
    return dsi_pool_check(&run->pool);
}

/* Sets `values` [components][count] to an image of the block, at some `slots` [count]. */
static void unpack(const dsi_run *run, int64_t image, int64_t components, const int32_t *slots,
                   int64_t count, double *values)
{
    for (int64_t k = 0; k < components; k++) {
        const float *x = run->direct->block.x +
                         (image * run->unknowns.components + k) * run->direct->slots.count;
        for (int64_t i = 0; i < count; i++)
            values[k * count + i] = x[slots[i]];
    }
}

/* Most images are too weak to halve any coefficient, and so are physical as they are. */
static bool is_weak(const dsi_run *run, int64_t image)
{
    const dsi_unknowns *u = &run->unknowns;
    const double *peaks = run->direct->block.peaks + image * u->components;
    for (int64_t q = 0; q < u->wavelengths; q++) {
        double change = 0;
        for (int64_t k = 0; k < u->chromophores; k++)
            change += fabs(u->spectra[q * u->chromophores + k]) * peaks[k];
        if (change > 0.5 * run->direct->least_absorption)
            return false;
    }
    return u->components == u->chromophores || peaks[u->chromophores] <= 0.5;
}

/* Sets x [unknowns] to an image of the block. False if it had to change, to be physical. */
static bool unpack_physical(const dsi_run *run, int64_t image, double *x)
{
    const dsi_unknowns *u = &run->unknowns;
    unpack(run, image, u->components, run->direct->slots.of_group, u->groups, x);
    return is_weak(run, image) ||
           (dsi_unknowns_keep_physical(u, x) == 0 && u->components == u->chromophores);
}

/* Gives the errors that go with the image, from the rows that it leaves unexplained. */
static dosi_status estimate_errors(const dsi_run *run, const reading *r, const double *rest,
                                   dsi_solution *frame)
{
    const dsi_solution *first = run->outcome.solution;
    dsi_error_model model = first->linear->terms.model;
    model.absent = r->lacking ? r->absent : model.absent;
    dsi_filter *own = NULL;
    DSI_TRY(dsi_errors_copy(&frame->pool, &model, &first->errors, &frame->errors));
    if (r->lacking)
        DSI_TRY(dsi_errors_filter(&model, &first->errors, &own));
    const dosi_status status =
        dsi_errors_estimate(&model, own ? own : first->fit->seen.filter, rest, &frame->errors);
    dsi_filter_free(own);
    frame->point.shape = frame->errors.amounts + model.columns.count - run->unknowns.shape_count;
    return status;
}

static dosi_status solve_direct(dsi_run *run, reading *r, dsi_solution **frame)
{
    const dsi_solution *first = run->outcome.solution;
    const int64_t rows = run->scan.channels.rows;
    double *y = DSI_COPY(&r->pool, double, r->rows, rows),
           *fitted = DSI_NEW(&r->pool, double, rows);
    DSI_TRY(dsi_pool_check(&r->pool));
    if (!run->direct)
        DSI_TRY(prepare_direct(&r->pool, run));
    const dsi_images image = {1, run->direct->block.x, run->direct->block.peaks, fitted};
    dsi_solution *made = *frame = dsi_object_alloc(sizeof *made);
    if (!made)
        return DOSI_ERROR_MEMORY;
    *made = (dsi_solution){.pool = made->pool,
                           .linear = first->linear,
                           .changed = first->changed,
                           .point.x = run->direct->latest,
                           .posterior = first->posterior,
                           .weights = first->weights,
                           .stop_reason = DOSI_STOP_CONVERGED};
    DSI_TRY(dsi_tikhonov_solve_direct(first->tikhonov, y, r->lacking ? r->lost : NULL, &image));
    if (!unpack_physical(run, 0, made->point.x))
        DSI_TRY(dsi_linear_add(&run->setup, first->linear, -1, &made->point, r->rows));
    else
        dsi_axpy(-1, fitted, r->rows, rows);
    return estimate_errors(run, r, r->rows, made);
}

static dosi_status reconstruct_frame(dsi_run *run, const dosi_data *data, reading *r,
                                     dsi_solution **frame)
{
    const dsi_channels *channels = &run->scan.channels;
    DSI_TRY(start_reading(run, r));
    DSI_TRY(read_frame(run, data, r));
    DSI_TRY(is_direct(run) ? solve_direct(run, r, frame)
                           : dsi_solution_frame(&run->setup, run->outcome.solution, r->rows,
                                                r->lacking ? r->absent : NULL, frame));
    dsi_solution *const old = run->frame;
    run->frame = *frame;
    *frame = old;
    run->channel_count = data->count;
    memcpy(run->places, r->places, (size_t)channels->count * sizeof *r->places);
    memcpy(run->rows, r->measured, (size_t)channels->rows * sizeof *r->measured);
    return DOSI_OK;
}

/* Makes the frame the run's latest scan. */
static dosi_status run_frame(dsi_run *run, const dosi_data *data)
{
    reading r = {0};
    dsi_solution *spare = NULL;
    const dosi_status status = reconstruct_frame(run, data, &r, &spare);
    dsi_solution_free(spare);
    dsi_pool_free(&r.pool);
    return status;
}

typedef struct {
    dsi_run *run;
    const dosi_recording *recording;
    int64_t first, step, count, size; /* the last is of an image */
    double *values;
    reading read;

    /* Direct frames that wait for their block to fill. */
    int64_t waiting, indices[BLOCK_FRAMES];
    double *rows;
    bool *lost;
} series;

static void put_image(const series *s, int64_t index, const double *x)
{
    const dosi_basis *basis = s->run->unknowns.basis;
    const int64_t elements = basis->mesh->element_count;
    double *values = s->values + index * s->size;
    for (int64_t i = 0; !x && i < s->size; i++)
        values[i] = NAN;
    for (int64_t k = 0; x && k * elements < s->size; k++)
        dsi_basis_expand(basis, x + k * basis->group_count, values + k * elements);
}

static dosi_status solve_block(series *s)
{
    const dsi_run *run = s->run;
    struct dsi_direct *direct = run->direct;
    direct->block.count = s->waiting;
    s->waiting = 0;
    DSI_TRY(dsi_tikhonov_solve_direct(run->outcome.solution->tikhonov, s->rows, s->lost,
                                      &direct->block));
    for (int64_t i = 0; i < direct->block.count; i++) {
        if (is_weak(run, i)) {
            unpack(run, i, dsi_run_components(run), direct->element_slots,
                   run->request.mesh->element_count, s->values + s->indices[i] * s->size);
        } else {
            unpack_physical(run, i, direct->spare);
            put_image(s, s->indices[i], direct->spare);
        }
    }
    return DOSI_OK;
}

/* The frames of a block lack the same rows. */
static dosi_status add_to_block(series *s, int64_t index, const dosi_data *data)
{
    const size_t rows = (size_t)s->run->scan.channels.rows;
    DSI_TRY(read_frame(s->run, data, &s->read));
    if (s->waiting == BLOCK_FRAMES ||
        (s->waiting > 0 && memcmp(s->lost, s->read.lost, rows * sizeof *s->lost) != 0))
        DSI_TRY(solve_block(s));
    memcpy(s->lost, s->read.lost, rows * sizeof *s->lost);
    memcpy(s->rows + (size_t)s->waiting * rows, s->read.rows, rows * sizeof *s->rows);
    s->indices[s->waiting++] = index;
    return DOSI_OK;
}

/* A frame with too few channels is no failure, but is not `imaged`. */
static dosi_status take(series *s, int64_t index, bool in_block, bool *imaged)
{
    dosi_data *data = NULL;
    DSI_TRY(dosi_recording_get_frame(s->recording, s->first + index * s->step, &data));
    const dosi_status status = in_block ? add_to_block(s, index, data) : run_frame(s->run, data);
    dosi_data_free(data);
    *imaged = status == DOSI_OK;
    if (status != DOSI_ERROR_DATA)
        DSI_TRY(status);
    if (!*imaged || !in_block)
        put_image(s, index, *imaged ? s->run->frame->point.x : NULL);
    return DOSI_OK;
}

static dosi_status make_room(series *s)
{
    dsi_run *run = s->run;
    DSI_TRY(start_reading(run, &s->read));
    s->rows = DSI_NEW2(&s->read.pool, double, BLOCK_FRAMES, run->scan.channels.rows);
    s->lost = DSI_NEW(&s->read.pool, bool, run->scan.channels.rows);
    return dsi_pool_check(&s->read.pool);
}

static dosi_status take_all(series *s)
{
    const bool direct = is_direct(s->run);
    bool imaged = false;
    int64_t left = s->count;
    /* Only the last direct frame needs the errors that describe the latest scan. */
    while (direct && left > 0 && !imaged)
        DSI_TRY(take(s, --left, false, &imaged));
    if (direct && left > 0)
        DSI_TRY(make_room(s));
    for (int64_t i = 0; i < left; i++) {
        DSI_TRY(dsi_progress_report(&s->run->request.progress, "frames", (double)i / (double)left));
        DSI_TRY(take(s, i, direct, &imaged));
    }
    return s->waiting > 0 ? solve_block(s) : DOSI_OK;
}

static dosi_status run_frames(dsi_run *run, const dosi_recording *recording, int64_t first,
                              int64_t step, int64_t count, double *values, int64_t length)
{
    const int64_t last = dosi_recording_frame_count(recording) - 1;
    DSI_TRY(dsi_check_range("the first frame", first, 0, last));
    DSI_TRY(dsi_check_range("the step", step, 1, INT64_MAX));
    DSI_TRY(dsi_check_range("the number of frames", count, 0, (last - first) / step + 1));
    series s = {.run = run, .recording = recording, .first = first, .step = step, .count = count};
    s.size = dsi_run_components(run) * run->request.mesh->element_count;
    s.values = values;
    DSI_TRY(dsi_check_length("values", values, length, count * s.size));
    const dosi_status status = take_all(&s);
    dsi_pool_free(&s.read.pool);
    return status;
}

dosi_status dosi_recon_run_frame(dosi_recon *recon, const dosi_data *data, dosi_image **image)
{
    DSI_NEED_OUT(image);
    DSI_NEED(recon);
    DSI_NEED(data);
    if (!recon->run)
        return DSI_FAIL(DOSI_ERROR_STATE, "a frame needs a successful dosi_recon_run before it");
    const dosi_status status = run_frame(recon->run, data);
    recon->cancelled = status == DOSI_ERROR_CANCELLED;
    DSI_TRY(status);
    return dsi_run_image(recon->run, dsi_run_latest(recon->run)->point.x, image);
}

dosi_status dosi_recon_run_frames(dosi_recon *recon, const dosi_recording *recording, int64_t first,
                                  int64_t step, int64_t count, double *values, int64_t length)
{
    DSI_NEED(recon);
    DSI_NEED(recording);
    if (!recon->run)
        return DSI_FAIL(DOSI_ERROR_STATE, "frames need a successful dosi_recon_run before them");
    const dosi_status status =
        run_frames(recon->run, recording, first, step, count, values, length);
    recon->cancelled = status == DOSI_ERROR_CANCELLED;
    return status;
}
