#include "core/threads.h"

#include "core/check.h"
#include "core/system.h"

#include <omp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>

enum {
    MAX_THREADS = 1024
};

/* A forked child has none of OpenMP's threads, but libgomp would wait for them. */
static pthread_once_t first_team = PTHREAD_ONCE_INIT;
static bool team_is_lost;

static _Thread_local bool in_team;

typedef struct {
    dsi_task_fn task;
    void *context;
    int64_t count;
    _Atomic int64_t next;
    pthread_mutex_t lock; /* guards the rest */
    int64_t failed_index;
    dosi_status status;
    char message[DSI_MESSAGE_SIZE];
} loop;

static void lose_team(void)
{
    team_is_lost = true;
}

static void watch_forks(void)
{
    dsi_system_at_fork(NULL, NULL, lose_team);
}

dosi_status dsi_threads_check(int32_t threads)
{
    return dsi_check_range("the thread count", threads, 0, MAX_THREADS);
}

int dsi_threads_resolve(int32_t threads)
{
    return threads > 0 ? threads : dsi_blas_host_threads();
}

int dsi_threads_possible(int threads)
{
    if (threads <= 1 || team_is_lost || in_team || dsi_blas_is_serial())
        return 1;
    if (!dsi_system_is_capped())
        return threads;
    /* libgomp ends the process if it cannot map a stack. */
    threads = dsi_blas_reserve_for(threads);
    while (threads > 1 && !dsi_system_can_map((size_t)threads * dsi_system_stack_size()))
        threads--;
    return threads > 1 ? threads : 1;
}

static void take_tasks(loop *work, int worker)
{
    dsi_blas_enter();
    for (int64_t i = work->next++; i < work->count; i = work->next++) {
        const dosi_status status = work->task(work->context, i, worker);
        if (status == DOSI_OK)
            continue;
        work->next = work->count;
        pthread_mutex_lock(&work->lock);
        if (i < work->failed_index) {
            work->failed_index = i;
            work->status = status;
            snprintf(work->message, sizeof work->message, "%s", dosi_last_error());
        }
        pthread_mutex_unlock(&work->lock);
    }
    dsi_blas_leave();
}

static void run_team(loop *work, int threads)
{
    pthread_once(&first_team, watch_forks);
    /* OpenMP's settings within a team are not those of the thread outside it. */
    const int depth = dsi_blas_suspend();
#pragma omp parallel num_threads(threads)
    {
        in_team = true;
        take_tasks(work, omp_get_thread_num());
        in_team = false;
    }
    dsi_blas_resume(depth);
}

dosi_status dsi_parallel_for(int threads, int64_t count, dsi_task_fn task, void *context)
{
    loop work = {.task = task, .context = context, .count = count, .failed_index = count};
    pthread_mutex_init(&work.lock, NULL);
    threads = count > 1 ? dsi_threads_possible(threads) : 1;
    if (threads > 1)
        run_team(&work, threads);
    else
        take_tasks(&work, 0);
    pthread_mutex_destroy(&work.lock);
    return work.status == DOSI_OK ? DOSI_OK : DSI_FAIL(work.status, "%s", work.message);
}
