/* Thread counts, and parallel loops that can fail. No other file starts threads. */
#ifndef DSI_CORE_THREADS_H
#define DSI_CORE_THREADS_H

#include "core/blas.h"

/* Checks a caller's thread count, where 0 means OpenMP's default. */
dosi_status dsi_threads_check(int32_t threads);

/* The number of threads to run for that setting. */
int dsi_threads_resolve(int32_t threads);

/* How many of so many threads a loop would get: one within another loop's team, with a serial BLAS,
 * or in a child forked after a team has run; and fewer under a cap on the address space. */
int dsi_threads_possible(int threads);

/* Runs task(context, index, worker) for each index below `count`, with `worker` below `threads`.
 * Worker 0 is the calling thread. After a failure no task starts, and the status and message of
 * the lowest failed index are returned. Tasks may call BLAS. */
typedef dosi_status (*dsi_task_fn)(void *context, int64_t index, int worker);
dosi_status dsi_parallel_for(int threads, int64_t count, dsi_task_fn task, void *context);

#endif
