/* Several of the host's threads in the library at once. */
#include "guest/job.h"
#include "support/support.h"

#include <cblas.h>
#include <pthread.h>

enum {
    THREADS = 4,
    MAX_LENGTH = 2 * JOB_MAX_ELEMENTS
};

typedef struct {
    const job *shared;
    const dosi_sensitivity *sensitivity;
    job_result result;
    int index;
    dosi_status status;
} task;

static pthread_barrier_t start;

/* Runs each task alone, then all at once, and compares. */
static void assert_as_in_series(void *(*run)(void *), task plan)
{
    static task alone[THREADS], together[THREADS];
    pthread_t threads[THREADS];
    const int blas_threads = openblas_get_num_threads();
    pthread_barrier_init(&start, NULL, 1);
    for (plan.index = 0; plan.index < THREADS; plan.index++) {
        alone[plan.index] = together[plan.index] = plan;
        run(&alone[plan.index]);
        OK(alone[plan.index].status);
    }
    pthread_barrier_destroy(&start);
    pthread_barrier_init(&start, NULL, THREADS);
    for (int i = 0; i < THREADS; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, run, &together[i]), 0);
    for (int i = 0; i < THREADS; i++) {
        ck_assert_int_eq(pthread_join(threads[i], NULL), 0);
        ck_assert_int_eq(together[i].status, DOSI_OK);
        ck_assert_msg(job_results_agree(&alone[i].result, &together[i].result, 0), "task %d", i);
    }
    pthread_barrier_destroy(&start);
    ck_assert_int_eq(openblas_get_num_threads(), blas_threads);
}

static void *run_own_job(void *argument)
{
    task *mine = argument;
    pthread_barrier_wait(&start);
    mine->status = job_run(mine->index % JOB_KINDS, 1 + mine->index % 2, &mine->result);
    return NULL;
}

TEST(separate_handles_give_the_serial_result)
{
    assert_as_in_series(run_own_job, (task){0});
}
END_TEST

static void *run_on_shared_inputs(void *argument)
{
    task *mine = argument;
    job work = *mine->shared;
    pthread_barrier_wait(&start);
    mine->status =
        dosi_recon_create(work.mesh, work.probe, work.background, work.spectra, &work.recon);
    if (mine->status == DOSI_OK)
        mine->status = dosi_recon_set_reference(work.recon, work.reference);
    if (mine->status == DOSI_OK && mine->index % 2)
        mine->status = dosi_recon_set_basis(work.recon, work.basis);
    if (mine->status == DOSI_OK)
        mine->status = job_solve(&work, &mine->result);
    dosi_recon_free(work.recon);
    return NULL;
}

TEST(read_only_inputs_are_shared)
{
    job work = {0};
    OK(job_prepare(&work, JOB_PLAIN, 1));
    assert_as_in_series(run_on_shared_inputs, (task){.shared = &work});
    job_free(&work);
}
END_TEST

static void *apply_shared_sensitivity(void *argument)
{
    task *mine = argument;
    const int64_t rows = dosi_sensitivity_row_count(mine->sensitivity);
    const int64_t unknowns = 2 * dosi_sensitivity_group_count(mine->sensitivity);
    double x[MAX_LENGTH], y[MAX_LENGTH];
    for (int i = 0; i < MAX_LENGTH; i++)
        y[i] = i % (mine->index + 2);
    pthread_barrier_wait(&start);
    for (int repeat = 0; repeat < 200 && mine->status == DOSI_OK; repeat++) {
        mine->status = dosi_sensitivity_adjoint(mine->sensitivity, y, rows, x, unknowns);
        if (mine->status == DOSI_OK)
            mine->status =
                dosi_sensitivity_apply(mine->sensitivity, x, unknowns, mine->result.values, rows);
    }
    return NULL;
}

TEST(a_sensitivity_is_shared)
{
    job work = {0};
    dosi_sensitivity *sensitivity;
    OK(job_prepare(&work, JOB_PLAIN, 1));
    OK(dosi_sensitivity_create(work.forward, NULL, DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV,
                               &sensitivity));
    assert_as_in_series(apply_shared_sensitivity, (task){.sensitivity = sensitivity});
    dosi_sensitivity_free(sensitivity);
    job_free(&work);
}
END_TEST

static void *fail_quietly(void *argument)
{
    *(bool *)argument = dosi_last_error()[0] == '\0' && dosi_forward_solve(NULL) != DOSI_OK;
    return NULL;
}

TEST(each_thread_has_its_own_message)
{
    bool started_clean = false;
    pthread_t thread;
    dosi_set_last_error("mine");
    ck_assert_int_eq(pthread_create(&thread, NULL, fail_quietly, &started_clean), 0);
    ck_assert_int_eq(pthread_join(thread, NULL), 0);
    ck_assert(started_clean);
    ck_assert_str_eq(dosi_last_error(), "mine");
}
END_TEST
