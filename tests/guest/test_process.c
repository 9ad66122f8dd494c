/* The library never hangs its host. CI runs these on each build of OpenBLAS. */
#include "guest/job.h"
#include "support/support.h"

#include "core/system.h"
#include "core/threads.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    PATIENCE = 120, /* seconds, after which a child is taken to hang */
    ORDER = 96      /* of a product that OpenBLAS would share among threads */
};

/* Its supernodes are large enough for OpenBLAS to want threads. */
static dosi_forward *create_solid(int32_t threads)
{
    dosi_mesh *box;
    dosi_probe *probe;
    dosi_background *background;
    dosi_forward *forward;
    OK(dosi_mesh_create_box(3, (const double[]){-20, -20, 0}, (const double[]){20, 20, 30}, 2.5,
                            &box));
    OK(dosi_probe_create_ring(8, 20, &probe));
    OK(dosi_probe_set_dimension(probe, 3));
    OK(dosi_background_create(&background));
    for (int w = 0; w < 2; w++)
        OK(dosi_background_set_uniform(background, 700 + 100 * w, DOSI_SCATTER_MUSP, 0.01, 1));
    OK(dosi_forward_create(box, probe, background, NULL, &forward));
    OK(dosi_forward_set_threads(forward, threads));
    dosi_background_free(background);
    dosi_probe_free(probe);
    dosi_mesh_free(box);
    return forward;
}

/* The exit status of a child that runs `body`. It must not die. */
static int in_child(int (*body)(void *), void *context)
{
    const pid_t child = fork();
    if (child == 0) {
        (void)signal(SIGALRM, SIG_DFL);
        alarm(PATIENCE);
        _exit(body(context));
    }
    int outcome = 0;
    ck_assert_int_eq(waitpid(child, &outcome, 0), child);
    ck_assert_msg(WIFEXITED(outcome), "the child hung, or died of signal %d", WTERMSIG(outcome));
    return WEXITSTATUS(outcome);
}

static int solve(void *forward)
{
    omp_set_num_threads(4);
    return dosi_forward_solve(forward);
}

TEST(one_thread_solves_whatever_openmp_would_allow)
{
    dosi_forward *forward = create_solid(1);
    ck_assert_int_eq(in_child(solve, forward), DOSI_OK);
    dosi_forward_free(forward);
}

static int repeat_job(void *expected)
{
    static job_result result;
    return job_run(JOB_PLAIN, 2, &result) != DOSI_OK || !job_results_agree(expected, &result, 1e-6);
}

/* Another number of threads sums the single-precision products in another order. */
static int repeat_on_more_threads(void *expected)
{
    static job_result result;
    return job_run(JOB_PLAIN, 2, &result) != DOSI_OK || !job_results_agree(expected, &result, 1e-5);
}

TEST(a_child_works_after_a_threaded_call)
{
    static job_result result;
    OK(job_run(JOB_PLAIN, 2, &result));
    ck_assert_int_eq(in_child(repeat_job, &result), 0);
}

static pthread_barrier_t meeting;

static void *stay_inside(void *unused)
{
    dsi_blas_enter();
    pthread_barrier_wait(&meeting);
    pthread_barrier_wait(&meeting);
    dsi_blas_leave();
    return unused;
}

TEST(a_child_works_though_another_thread_was_inside)
{
    static job_result result;
    pthread_t other;
    OK(job_run(JOB_PLAIN, 1, &result));
    pthread_barrier_init(&meeting, NULL, 2);
    ck_assert_int_eq(pthread_create(&other, NULL, stay_inside, NULL), 0);
    pthread_barrier_wait(&meeting);
    ck_assert_int_eq(in_child(repeat_on_more_threads, &result), 0);
    pthread_barrier_wait(&meeting);
    ck_assert_int_eq(pthread_join(other, NULL), 0);
}

/* Fails if BLAS could start threads, or if its product is spoiled by another task's. */
static dosi_status multiply(void *context, int64_t index, int worker)
{
    (void)context;
    (void)worker;
    static _Thread_local double a[ORDER * ORDER], c[ORDER * ORDER];
    const double value = (double)index;
    for (int i = 0; i < ORDER * ORDER; i++)
        a[i] = value;
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, ORDER, ORDER, ORDER, 1, a, ORDER, a, ORDER,
                0, c, ORDER);
    for (int i = 0; i < ORDER * ORDER; i++)
        if (c[i] != ORDER * value * value)
            return DSI_FAIL(DOSI_ERROR_NUMERIC, "a wrong product");
    const bool own_threads = openblas_get_parallel() == OPENBLAS_THREAD;
    if ((own_threads ? openblas_get_num_threads() : omp_get_max_threads()) != 1)
        return DSI_FAIL(DOSI_ERROR_STATE, "BLAS is not held to one thread");
    return DOSI_OK;
}

TEST(tasks_may_call_blas)
{
    openblas_set_num_threads(2);
    omp_set_num_threads(3);
    OK(dsi_parallel_for(1, 4, multiply, NULL));
    dsi_blas_enter();
    ck_assert_int_eq(dsi_threads_resolve(0), 3);
    OK(dsi_parallel_for(3, 200, multiply, NULL));
    OK(multiply(NULL, 1, 0));
    dsi_blas_leave();
    ck_assert_int_eq(omp_get_max_threads(), 3);
}

static int32_t set_count_midway(const char *stage, double fraction, void *count)
{
    (void)stage;
    if (fraction > 0 && fraction < 1) {
        openblas_set_num_threads(*(int *)count);
        *(int *)count = openblas_get_num_threads();
    }
    return 0;
}

LOOP_TEST(a_count_set_by_a_callback_stays, 2)
{
    dosi_forward *forward = create_solid(1);
    int count = _i ? 3 : 1;
    openblas_set_num_threads(2);
    OK(dosi_forward_set_progress(forward, set_count_midway, &count));
    OK(dosi_forward_solve(forward));
    ck_assert_int_eq(openblas_get_num_threads(), count);
    dosi_forward_free(forward);
}

TEST(a_count_set_by_another_thread_stays)
{
    pthread_t other;
    openblas_set_num_threads(2);
    pthread_barrier_init(&meeting, NULL, 2);
    ck_assert_int_eq(pthread_create(&other, NULL, stay_inside, NULL), 0);
    pthread_barrier_wait(&meeting);
    openblas_set_num_threads(3);
    const int count = openblas_get_num_threads();
    pthread_barrier_wait(&meeting);
    ck_assert_int_eq(pthread_join(other, NULL), 0);
    ck_assert_int_eq(openblas_get_num_threads(), count);
}

/* A sanitiser needs more address space as it goes. */
#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__)
static int solve_under_cap(void *spare_mb)
{
    dosi_forward *forward = create_solid(4);
    const rlim_t cap = (rlim_t)dsi_system_mapped() + (rlim_t)(*(int *)spare_mb << 20);
    if (setrlimit(RLIMIT_AS, &(struct rlimit){cap, cap}) != 0)
        return DOSI_ERROR_STATE;
    return dosi_forward_solve(forward);
}

/* 1,000 optodes at 400 wavelengths on 3,757 nodes would take 12 GB. */
static int solve_too_much(void *unused)
{
    (void)unused;
    dosi_forward *small = create_solid(1), *forward;
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_background *background;
    OK(dosi_forward_get_mesh(small, &mesh));
    OK(dosi_probe_create_ring(1000, 20, &probe));
    OK(dosi_probe_set_dimension(probe, 3));
    OK(dosi_probe_set_width(probe, 1));
    OK(dosi_probe_link_by_distance(probe, 0, 0.2));
    OK(dosi_background_create(&background));
    for (int w = 0; w < 400; w++)
        OK(dosi_background_set_uniform(background, 600 + w, DOSI_SCATTER_MUSP, 0.01, 1));
    OK(dosi_forward_create(mesh, probe, background, NULL, &forward));
    const rlim_t cap = (rlim_t)dsi_system_mapped() + ((rlim_t)1 << 30);
    return setrlimit(RLIMIT_AS, &(struct rlimit){cap, cap}) != 0 ||
           dosi_forward_solve(forward) != DOSI_ERROR_MEMORY ||
           !strstr(dosi_last_error(), "the fields and their factor need 120");
}

TEST(a_job_that_cannot_fit_is_refused_with_its_size)
{
    ck_assert_int_eq(in_child(solve_too_much, NULL), 0);
}

TEST(a_cap_on_the_address_space_gives_a_result_or_a_refusal)
{
    int spare_mb[] = {1, 20, 100, 150, 290, 450, 1000};
    for (int i = 0; i < COUNT(spare_mb); i++) {
        const int status = in_child(solve_under_cap, &spare_mb[i]);
        ck_assert_msg(status == DOSI_OK || (status == DOSI_ERROR_MEMORY && spare_mb[i] < 200),
                      "status %d with %d MB to spare", status, spare_mb[i]);
    }
}
#endif
