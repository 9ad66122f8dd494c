/* Each allocation fails in turn. The linker sends the library's calloc and free here, and
 * SuiteSparse's configuration does the same for CHOLMOD's. */
#include "guest/job.h"
#include "support/support.h"

#include "forward/fields.h"

#include <stdlib.h>
#include <suitesparse/SuiteSparse_config.h>

/* The linker's names for the two ends of a wrapped function. */
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void real_free(void *block) __asm__("__real_free");
void *watched_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void watched_free(void *block) __asm__("__wrap_free");

/* The jobs here run on one thread, so this needs no lock. */
static struct {
    bool on;
    long requests, doomed, from_suitesparse;
    int live_count;
    void *live[1 << 14];
} watch;

static bool must_fail(void)
{
    return watch.on && ++watch.requests == watch.doomed;
}

static void *remember(void *block)
{
    if (watch.on && block) {
        if (watch.live_count == COUNT(watch.live))
            abort();
        watch.live[watch.live_count++] = block;
    }
    return block;
}

static void forget(const void *block)
{
    for (int i = watch.on ? watch.live_count : 0; i-- > 0;)
        if (watch.live[i] == block) {
            watch.live[i] = watch.live[--watch.live_count];
            return;
        }
}

void *watched_calloc(size_t count, size_t size)
{
    return must_fail() ? NULL : remember(real_calloc(count, size));
}

void watched_free(void *block)
{
    forget(block);
    real_free(block);
}

static void *watched_malloc(size_t size)
{
    watch.from_suitesparse++;
    return must_fail() ? NULL : remember(malloc(size));
}

static void *watched_realloc(void *block, size_t size)
{
    if (must_fail())
        return NULL;
    forget(block);
    return remember(realloc(block, size));
}

static void start_watching(long doomed)
{
#if SUITESPARSE_MAIN_VERSION >= 7
    SuiteSparse_config_malloc_func_set(watched_malloc);
    SuiteSparse_config_calloc_func_set(watched_calloc);
    SuiteSparse_config_realloc_func_set(watched_realloc);
    SuiteSparse_config_free_func_set(watched_free);
#else
    SuiteSparse_config.malloc_func = watched_malloc;
    SuiteSparse_config.calloc_func = watched_calloc;
    SuiteSparse_config.realloc_func = watched_realloc;
    SuiteSparse_config.free_func = watched_free;
#endif
    watch.requests = 0;
    watch.doomed = doomed;
    watch.on = true;
}

static void stop_watching(dosi_status status)
{
    watch.on = false;
    ck_assert_msg(status == DOSI_OK || status == DOSI_ERROR_MEMORY, "allocation %ld gave %s: %s",
                  watch.doomed, dosi_status_string(status), dosi_last_error());
    ck_assert_msg(watch.live_count == 0, "allocation %ld leaked %d", watch.doomed,
                  watch.live_count);
}

/* A run may get by without the memory, if its image is right. One that fails is sometimes tried
 * again, on the same handle. */
static void run_with_failure(int kind, long doomed, const job_result *expected)
{
    job work = {0};
    job_result result;
    start_watching(doomed);
    dosi_status status = job_prepare(&work, kind, 1);
    if (status == DOSI_OK) {
        status = job_solve(&work, &result);
        if (status == DOSI_ERROR_MEMORY && doomed % 16 == 0)
            status = job_solve(&work, &result);
    }
    job_free(&work);
    stop_watching(status);
    ck_assert_msg(status != DOSI_OK || job_results_agree(expected, &result, 1e-6),
                  "allocation %ld failed, and the image is wrong", doomed);
}

/* A spread of the thousands of allocations, or all if DOSI_TEST_THOROUGH is set. */
LOOP_TEST(each_allocation_of_a_reconstruction_may_fail, JOB_KINDS)
{
    job_result expected;
    start_watching(0);
    const dosi_status status = job_run(_i, 1, &expected);
    stop_watching(status);
    OK(status);
    const long total = watch.requests;
    ck_assert(watch.from_suitesparse > 0 && total > watch.from_suitesparse);
    const long samples = (_i <= JOB_TIKHONOV  ? 450
                          : _i == JOB_OUTLINE ? 24
                                              : 60) /
                         (SANITISED ? 3 : 1);
    const long step = getenv("DOSI_TEST_THOROUGH") ? 1 : 1 + total / samples;
    for (long doomed = 1; doomed <= total; doomed += step)
        run_with_failure(_i, doomed, &expected);
}
END_TEST

static dosi_status solve_with_shortcuts(const job *work, dosi_forward **forward)
{
    const dsi_fields *fields = NULL;
    double field[2 * JOB_MAX_ELEMENTS];
    DSI_TRY(dosi_forward_create(work->mesh, work->probe, work->background, NULL, forward));
    DSI_TRY(dosi_forward_set_threads(*forward, 1));
    dsi_forward_allow_shortcuts(*forward);
    DSI_TRY(dosi_forward_solve(*forward));
    DSI_TRY(dsi_forward_fields(*forward, &fields));
    ck_assert_ptr_nonnull(fields->mix.weights);
    return dosi_forward_get_field(*forward, DOSI_SOURCE, 1, 700, field,
                                  dosi_mesh_node_count(work->mesh));
}

TEST(each_allocation_for_many_wavelengths_may_fail)
{
    job work = {0};
    OK(job_prepare(&work, JOB_PLAIN, 1));
    for (int w = 1; w < 14; w++)
        OK(dosi_background_set_uniform(work.background, 700 + w, DOSI_SCATTER_MUSP,
                                       0.005 + 1e-4 * w, 1));
    long doomed = 0;
    do {
        dosi_forward *forward = NULL;
        start_watching(++doomed);
        const dosi_status status = solve_with_shortcuts(&work, &forward);
        dosi_forward_free(forward);
        stop_watching(status);
    } while (watch.requests >= doomed);
    ck_assert_int_gt(doomed, 100);
    job_free(&work);
}

static int32_t copy_over(const double *x, int64_t length, double *y, int64_t y_length, void *user)
{
    (void)y_length;
    (void)user;
    memcpy(y, x, (size_t)length * sizeof *x);
    return 0;
}

static dosi_status solve_with_prior(const job *work, dosi_sensitivity **sensitivity,
                                    dosi_operator *ops[2], dosi_tikhonov **tikhonov)
{
    static double b[JOB_MAX_ELEMENTS], x[2 * JOB_MAX_ELEMENTS];
    DSI_TRY(dosi_sensitivity_create(work->forward, work->basis,
                                    DOSI_BLOCK_DIFFUSION | DOSI_BLOCK_DIFFUSION_SLOPE, DOSI_RYTOV,
                                    sensitivity));
    const int64_t rows = dosi_sensitivity_row_count(*sensitivity),
                  groups = dosi_sensitivity_group_count(*sensitivity);
    ck_assert_int_le(rows, JOB_MAX_ELEMENTS);
    DSI_TRY(dosi_sensitivity_scan_to_rows(*sensitivity, work->data, NULL, b, NULL, rows));
    DSI_TRY(dosi_operator_create_sensitivity(*sensitivity, &ops[0]));
    DSI_TRY(dosi_operator_create(2 * groups, 2, groups, copy_over, copy_over, NULL, &ops[1]));
    DSI_TRY(dosi_tikhonov_create(ops[0], NULL, tikhonov));
    DSI_TRY(dosi_tikhonov_set_prior(*tikhonov, ops[1], x, 2 * groups));
    DSI_TRY(dosi_tikhonov_solve(*tikhonov, b, rows, x, 2 * groups));
    return dosi_tikhonov_solve_frame(*tikhonov, b, rows, x, 2 * groups);
}

TEST(each_allocation_for_a_callers_prior_may_fail)
{
    job work = {0};
    OK(job_prepare(&work, JOB_PLAIN, 1));
    long doomed = -1; /* the first round fails nothing, and makes what the fields keep */
    do {
        dosi_sensitivity *sensitivity = NULL;
        dosi_operator *ops[2] = {0};
        dosi_tikhonov *tikhonov = NULL;
        if (++doomed > 0)
            start_watching(doomed);
        const dosi_status status = solve_with_prior(&work, &sensitivity, ops, &tikhonov);
        dosi_tikhonov_free(tikhonov);
        dosi_operator_free(ops[0]);
        dosi_operator_free(ops[1]);
        dosi_sensitivity_free(sensitivity);
        stop_watching(status);
    } while (watch.requests >= doomed);
    ck_assert_int_gt(doomed, 30);
    job_free(&work);
}

typedef struct {
    dosi_mesh *mesh;
    dosi_forward *forward;
    dosi_data *channels, *scan, *response;
    dosi_bulk *bulk;
    dosi_background *fitted;
} timed_job;

/* From curves, through a file, to a background. */
static dosi_status fit_curves(const dosi_probe *probe, const dosi_background *start,
                              const char *path, timed_job *t)
{
    double times[30], curves[4][30];
    for (int k = 0; k < 30; k++)
        times[k] = 0.03 * k;
    DSI_TRY(dosi_mesh_create_disc(5, 2.5, &t->mesh));
    DSI_TRY(dosi_forward_create(t->mesh, probe, start, NULL, &t->forward));
    DSI_TRY(dosi_forward_set_threads(t->forward, 1));
    DSI_TRY(dosi_forward_get_curves(t->forward, 2, 30, times, curves[0], 120));
    DSI_TRY(dosi_forward_get_channels(t->forward, &t->channels));
    DSI_TRY(dosi_histograms_write(t->channels, NULL, 30, times, curves[0], 120, path));
    DSI_TRY(dosi_data_read(path, &t->scan));
    DSI_TRY(
        dosi_data_from_histograms(t->channels, 30, times, curves[0], 120, 0, NULL, &t->response));
    DSI_TRY(dosi_bulk_create(t->mesh, probe, start, &t->bulk));
    DSI_TRY(dosi_bulk_set_threads(t->bulk, 1));
    return dosi_bulk_fit(t->bulk, t->scan, &t->fitted);
}

TEST(allocations_for_the_time_domain_may_fail)
{
    dosi_probe *probe = NULL;
    dosi_background *start = NULL;
    OK(dosi_probe_create_ring(2, 5, &probe));
    OK(dosi_background_create(&start));
    OK(dosi_background_set_uniform(start, 800, DOSI_SCATTER_MUSP, 0.01, 1));
    long doomed = 0;
    do {
        timed_job t = {0};
        /* Later steps of the fit repeat the first. */
        start_watching(doomed += 1 + doomed / 60);
        const dosi_status status = fit_curves(probe, start, scratch_path("curves.csv"), &t);
        dosi_background_free(t.fitted);
        dosi_bulk_free(t.bulk);
        dosi_data_free(t.response);
        dosi_data_free(t.scan);
        dosi_data_free(t.channels);
        dosi_forward_free(t.forward);
        dosi_mesh_free(t.mesh);
        stop_watching(status);
    } while (watch.requests >= doomed);
    ck_assert_int_gt(doomed, 300);
    dosi_background_free(start);
    dosi_probe_free(probe);
}

TEST(each_allocation_for_files_may_fail)
{
    job work = {0};
    OK(job_prepare(&work, JOB_PLAIN, 1));
    const char *folder = scratch_path("");
    long doomed = 0;
    do {
        start_watching(++doomed);
        const dosi_status status = job_use_files(&work, folder);
        stop_watching(status);
        ck_assert_int_eq(status, watch.requests < doomed ? DOSI_OK : DOSI_ERROR_MEMORY);
    } while (watch.requests >= doomed);
    ck_assert_int_gt(doomed, 20);
    job_free(&work);
}
END_TEST
