/* Keeping OpenBLAS on the thread that calls it, and from waiting for memory that cannot come. */
#ifndef DSI_CORE_BLAS_H
#define DSI_CORE_BLAS_H

#include "core/status.h"

#include <stdbool.h>

/* Every use of BLAS, LAPACK or CHOLMOD lies between these, which nest. A task of dsi_parallel_for
 * is between them already. OpenBLAS's own threads would fight with ours and change last digits. */
void dsi_blas_enter(void);
void dsi_blas_leave(void);

/* With a serial build of OpenBLAS, to enter is to take a lock. So enter before you take another
 * lock under which you will use BLAS or dsi_parallel_for. */
bool dsi_blas_is_serial(void);

/* Leaves altogether while the host's callback runs, so that it sees and sets its own thread counts.
 * The second takes what the first gave. */
int dsi_blas_suspend(void);
void dsi_blas_resume(int depth);

/* OpenMP's thread count as the host has it, also between enter and leave. */
int dsi_blas_host_threads(void);

/* OpenBLAS maps a large buffer for each thread that is in it at once, and tries for ever if a cap
 * on the address space forbids that. So a public call that may be the first to reach BLAS starts
 * with this, which has one buffer mapped or gives DOSI_ERROR_MEMORY. */
dosi_status dsi_blas_reserve(void);

/* The same for several threads. Gives how many have a buffer. */
int dsi_blas_reserve_for(int threads);

#endif
