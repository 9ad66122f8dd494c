/* Thread counts, parallel loops that can fail, and keeping OpenBLAS out of their way. */
#ifndef DSI_CORE_THREADS_H
#define DSI_CORE_THREADS_H

#include "core/status.h"

/* Checks a caller's thread count, where 0 means OpenMP's default. */
dosi_status dsi_threads_check(int32_t threads);

/* The number of threads to run for that setting. */
int dsi_threads_resolve(int32_t threads);

/* Runs task(context, index, worker) for each index below `count`, with `worker` below `threads`.
 * Worker 0 is the calling thread. After a failure no task starts, and the status and message of
 * the lowest failed index are returned. */
typedef dosi_status (*dsi_task_fn)(void *context, int64_t index, int worker);
dosi_status dsi_parallel_for(int threads, int64_t count, dsi_task_fn task, void *context);

/* Every use of BLAS, LAPACK or CHOLMOD lies between these. OpenBLAS's own threads fight with
 * ours, and their number is process-wide, so it is held at one until the last user has left. */
void dsi_blas_enter(void);
void dsi_blas_leave(void);

#endif
