#include "core/threads.h"

#include "core/check.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>

enum {
    MAX_THREADS = 1024
};

static pthread_mutex_t blas_lock = PTHREAD_MUTEX_INITIALIZER;
static int blas_users;
static int host_blas_threads;

dosi_status dsi_threads_check(int32_t threads)
{
    return dsi_check_range("the thread count", threads, 0, MAX_THREADS);
}

int dsi_threads_resolve(int32_t threads)
{
    return threads > 0 ? threads : omp_get_max_threads();
}

dosi_status dsi_parallel_for(int threads, int64_t count, dsi_task_fn task, void *context)
{
    if (threads <= 1 || count <= 1) {
        for (int64_t i = 0; i < count; i++)
            DSI_TRY(task(context, i, 0));
        return DOSI_OK;
    }
    dosi_status status = DOSI_OK;
    int64_t failed_index = count;
    atomic_bool failed = false;
    char message[DSI_MESSAGE_SIZE];
#pragma omp parallel for num_threads(threads) schedule(dynamic)
    for (int64_t i = 0; i < count; i++) {
        const dosi_status outcome = failed ? DOSI_OK : task(context, i, omp_get_thread_num());
        if (outcome == DOSI_OK)
            continue;
        failed = true;
#pragma omp critical(dsi_parallel_failure)
        if (i < failed_index) {
            failed_index = i;
            status = outcome;
            snprintf(message, sizeof message, "%s", dosi_last_error());
        }
    }
    return status == DOSI_OK ? DOSI_OK : DSI_FAIL(status, "%s", message);
}

void dsi_blas_enter(void)
{
    pthread_mutex_lock(&blas_lock);
    if (blas_users++ == 0) {
        /* An OpenMP build of OpenBLAS would also change the caller's OpenMP thread count. */
        const int openmp_threads = omp_get_max_threads();
        host_blas_threads = openblas_get_num_threads();
        openblas_set_num_threads(1);
        omp_set_num_threads(openmp_threads);
    }
    pthread_mutex_unlock(&blas_lock);
}

void dsi_blas_leave(void)
{
    pthread_mutex_lock(&blas_lock);
    if (--blas_users == 0) {
        const int openmp_threads = omp_get_max_threads();
        openblas_set_num_threads(host_blas_threads);
        omp_set_num_threads(openmp_threads);
    }
    pthread_mutex_unlock(&blas_lock);
}
