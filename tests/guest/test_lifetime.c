/* Handles outlive their parents, and their own failures. */
#include "guest/job.h"
#include "support/support.h"

#include <math.h>

enum {
    INPUTS = 9
};

#define DROP(kind, handle) (dosi_##kind##_free(handle), (void)((handle) = NULL))

static void drop(job *work, int which)
{
    switch (which) {
    case 0:
        DROP(mesh, work->mesh);
        break;
    case 1:
        DROP(probe, work->probe);
        break;
    case 2:
        DROP(spectra, work->spectra);
        break;
    case 3:
        DROP(background, work->background);
        break;
    case 4:
        DROP(image, work->truth);
        break;
    case 5:
        DROP(data, work->reference);
        break;
    case 6:
        DROP(basis, work->basis);
        break;
    case 7:
        DROP(forward, work->forward);
        break;
    default:
        DROP(recon, work->recon);
    }
}

/* Steps of 1, 2, 4, 5, 7 and 8 each visit all nine handles. Whichever is left must still work. */
LOOP_TEST(handles_are_freed_in_any_order, 6)
{
    const int step = _i + _i / 2 + 1;
    job_result expected, result;
    OK(job_run(JOB_TIKHONOV, 1, &expected));
    for (int first = 0; first < INPUTS; first += 3) {
        job work = {0};
        OK(job_prepare(&work, JOB_TIKHONOV, 1));
        for (int i = 0; i < INPUTS; i++) {
            drop(&work, (first + i * step) % INPUTS);
            if (work.forward) {
                OK(dosi_forward_set_image(work.forward, work.truth));
                OK(dosi_forward_solve(work.forward));
            }
            if (work.recon) {
                OK(job_solve(&work, &result));
                ck_assert(job_results_agree(&expected, &result, 0));
            }
        }
        job_free(&work);
    }
}
END_TEST

TEST(a_solver_outlives_all_that_it_was_made_from)
{
    job work = {0};
    dosi_sensitivity *sensitivity;
    dosi_operator *op;
    dosi_tikhonov *solver;
    OK(job_prepare(&work, JOB_PLAIN, 1));
    OK(dosi_sensitivity_create(work.forward, work.basis, DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV,
                               &sensitivity));
    OK(dosi_operator_create_sensitivity(sensitivity, &op));
    OK(dosi_tikhonov_create(op, NULL, &solver));
    const int64_t rows = dosi_operator_row_count(op), unknowns = 2 * dosi_operator_group_count(op);
    double b[JOB_MAX_ELEMENTS];
    job_result before = {0}, after = {0};
    for (int i = 0; i < JOB_MAX_ELEMENTS; i++)
        b[i] = -1;
    OK(dosi_tikhonov_solve(solver, b, rows, before.values, unknowns));
    job_free(&work);
    dosi_sensitivity_free(sensitivity);
    dosi_operator_free(op);
    OK(dosi_tikhonov_solve(solver, b, rows, after.values, unknowns));
    ck_assert(job_results_agree(&before, &after, 1e-9));
    dosi_tikhonov_free(solver);
}
END_TEST

typedef struct {
    int calls, cancel_at;
    bool well_formed;
} countdown;

static int32_t count_down(const char *stage, double fraction, void *user)
{
    countdown *state = user;
    state->well_formed &= stage && stage[0] && fraction >= 0 && fraction <= 1;
    return ++state->calls == state->cancel_at;
}

LOOP_TEST(a_cancelled_run_leaves_its_handle_usable, JOB_KINDS)
{
    job work = {0};
    job_result expected, result;
    countdown state = {.well_formed = true};
    OK(job_prepare(&work, _i, 1));
    OK(dosi_recon_set_progress(work.recon, count_down, &state));
    OK(job_solve(&work, &expected));
    const int reports = state.calls;
    ck_assert(reports > 0 && state.well_formed);
    const bool slow = SANITISED || _i == JOB_OUTLINE;
    for (int at = 1, turn = 0; at <= reports; at += 1 + reports / (slow ? 8 : 16), turn++) {
        state = (countdown){.cancel_at = at};
        FAILS(job_solve(&work, &result), DOSI_ERROR_CANCELLED, "cancel");
        ck_assert_int_eq(state.calls, at);
        if (slow && turn % 4 != 0)
            continue;
        OK(job_solve(&work, &result));
        ck_assert_msg(job_results_agree(&expected, &result, 0), "after report %d", at);
    }
    job_free(&work);
}
END_TEST

TEST(a_failed_run_leaves_its_handle_usable)
{
    job work = {0};
    job_result expected, result;
    OK(job_prepare(&work, JOB_PLAIN, 1));
    OK(job_solve(&work, &expected));
    dosi_data *stranger;
    dosi_image *image;
    OK(dosi_data_create(1, (const int32_t[]){99}, (const int32_t[]){1}, (const double[]){700},
                        &stranger));
    ck_assert_int_ne(dosi_recon_run(work.recon, stranger, &image), DOSI_OK);
    ck_assert_ptr_null(image);
    ck_assert_int_ne(dosi_recon_set_weight(work.recon, NULL, NAN), DOSI_OK);
    OK(job_solve(&work, &result));
    ck_assert(job_results_agree(&expected, &result, 0));
    dosi_data_free(stranger);
    job_free(&work);
}
END_TEST
