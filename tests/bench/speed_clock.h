/* What the benchmark shares with its job, which sees only the public API. */
#ifndef TESTS_BENCH_SPEED_CLOCK_H
#define TESTS_BENCH_SPEED_CLOCK_H

#include <dosi/core.h>

#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

/* What the files of a slab or a head do not hold. */
#define TISSUE_ALPHA 0.17
#define TISSUE_WIDTH 2.0

/* Ends the program after a failure. */
static inline void must(dosi_status status)
{
    if (status == DOSI_OK)
        return;
    fprintf(stderr, "speed: %s\n", dosi_last_error());
    exit(EXIT_FAILURE);
}

/* Wall time; or processor time, for a busy machine, if DOSI_BENCH_CPU is set. */
static inline double now(void)
{
    struct timespec time;
    clock_gettime(getenv("DOSI_BENCH_CPU") ? CLOCK_PROCESS_CPUTIME_ID : CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static inline double peak_megabytes(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss * 1024e-6;
}

#endif
