/* The library leaves no trace on the program that it is a guest in. */
#include "guest/job.h"
#include "support/support.h"

#include <cblas.h>
#include <fcntl.h>
#include <fenv.h>
#include <float.h>
#include <locale.h>
#include <omp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* A mesh large enough for the orderings that are known to touch rand() and signals. */
static void solve_a_solid(const job *work)
{
    dosi_mesh *box;
    dosi_probe *probe;
    dosi_forward *forward;
    OK(dosi_mesh_create_box(3, (const double[]){-20, -20, 0}, (const double[]){20, 20, 30}, 2,
                            &box));
    OK(dosi_probe_copy(work->probe, &probe));
    OK(dosi_probe_set_dimension(probe, 3));
    OK(dosi_forward_create(box, probe, work->background, NULL, &forward));
    OK(dosi_forward_solve(forward));
    dosi_forward_free(forward);
    dosi_probe_free(probe);
    dosi_mesh_free(box);
}

/* Failures in CHOLMOD and HDF5, both of which print by default. */
static void fail_in_dependencies(job *work)
{
    OK(dosi_image_add_ball(work->truth, "HbO", (const double[]){0, 0}, 2, 30, -1e6));
    dosi_status status = dosi_forward_set_image(work->forward, work->truth);
    if (status == DOSI_OK)
        status = dosi_forward_solve(work->forward);
    ck_assert_int_ne(status, DOSI_OK);
    dosi_recording *recording;
    const char *broken = scratch_file("broken.snirf", "\211HDF\r\n\032\n and no more");
    ck_assert_int_ne(dosi_recording_read_snirf(broken, &recording), DOSI_OK);
}

static void use_everything(void)
{
    job_result result;
    for (int kind = 0; kind < JOB_KINDS; kind++)
        OK(job_run(kind, 2, &result));
    job work = {0};
    OK(job_prepare(&work, JOB_PLAIN, 2));
    OK(job_use_files(&work, scratch_path("")));
    solve_a_solid(&work);
    fail_in_dependencies(&work);
    job_free(&work);
}

TEST(nothing_is_printed)
{
    const char *path = scratch_path("printed");
    const int file = open(path, O_WRONLY | O_CREAT, 0600);
    const int out = dup(STDOUT_FILENO), error = dup(STDERR_FILENO);
    fflush(NULL);
    ck_assert(dup2(file, STDOUT_FILENO) >= 0 && dup2(file, STDERR_FILENO) >= 0);
    use_everything();
    fflush(NULL);
    ck_assert(dup2(out, STDOUT_FILENO) >= 0 && dup2(error, STDERR_FILENO) >= 0);
    struct stat printed;
    ck_assert_int_eq(fstat(file, &printed), 0);
    ck_assert_int_eq(printed.st_size, 0);
}
END_TEST

static void on_signal(int number, siginfo_t *information, void *context)
{
    (void)number;
    (void)information;
    (void)context;
}

static const int signals[] = {SIGABRT, SIGFPE, SIGHUP, SIGINT, SIGPIPE, SIGTERM};

static void install_handlers(void)
{
    const struct sigaction action = {.sa_sigaction = on_signal,
                                     .sa_flags = SA_SIGINFO | SA_RESTART};
    for (int i = 0; i < COUNT(signals); i++)
        ck_assert_int_eq(sigaction(signals[i], &action, NULL), 0);
}

static void assert_handlers(void)
{
    for (int i = 0; i < COUNT(signals); i++) {
        struct sigaction action;
        ck_assert_int_eq(sigaction(signals[i], NULL, &action), 0);
        ck_assert(action.sa_sigaction == on_signal);
        ck_assert_int_eq(action.sa_flags & (SA_SIGINFO | SA_RESTART | SA_RESETHAND),
                         SA_SIGINFO | SA_RESTART);
    }
}

static int lowest_free_descriptor(void)
{
    const int descriptor = dup(STDERR_FILENO);
    close(descriptor);
    return descriptor;
}

TEST(the_state_of_the_host_is_kept)
{
    ck_assert_ptr_nonnull(setlocale(LC_ALL, "C.UTF-8"));
    install_handlers();
    umask(027);
    openblas_set_num_threads(2);
    omp_set_num_threads(3);
    omp_set_max_active_levels(2);
    const int blas_threads = openblas_get_num_threads(), descriptor = lowest_free_descriptor();
    srand(7);
    const int next_random = rand();
    srand(7);

    use_everything();

    ck_assert_int_eq(rand(), next_random);
    assert_handlers();
    ck_assert_str_eq(setlocale(LC_ALL, NULL), "C.UTF-8");
    ck_assert(uselocale((locale_t)0) == LC_GLOBAL_LOCALE);
    ck_assert_int_eq(umask(0), 027);
    ck_assert_int_eq(openblas_get_num_threads(), blas_threads);
    ck_assert_int_eq(omp_get_max_threads(), 3);
    ck_assert_int_eq(omp_get_max_active_levels(), 2);
    ck_assert_int_eq(lowest_free_descriptor(), descriptor);
    ck_assert_int_eq(fegetround(), FE_TONEAREST);
    const volatile double smallest = DBL_MIN;
    ck_assert_msg(smallest / 2 > 0, "subnormal numbers are now flushed to zero");
}
END_TEST
