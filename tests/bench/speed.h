/* The parts of the speed benchmark. doc/speed.md says what each figure means. */
#ifndef TESTS_BENCH_SPEED_H
#define TESTS_BENCH_SPEED_H

#include "core/memory.h"
#include "speed_clock.h"

#include <dosi/dosi.h>

/* speed_cases.c */

typedef enum {
    DISC,
    DISC_30,
    SLAB,
    LARGE_SLAB,
    ARRAY,
    HEAD,
    FINE_HEAD,
    MILLION,
    SLAB_100,
    SLAB_12 /* only for comparison */
} case_name;

/* What a measurement is to be made on. Fields that it does not need are 0. */
typedef struct {
    case_name name;
    int threads;
    double frequency;
    bool all_pairs;  /* of the array */
    bool squeezed;   /* the disc's data come from an ellipse */
    bool model_only; /* no scans are written */
    int32_t solver, boundary;
} setting;

typedef struct {
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
    dosi_data *data, *reference;
    dosi_basis *basis; /* NULL for the elements */
} problem;

/* The model alone. */
problem make_problem(const setting *how);
dosi_forward *solve_problem(const problem *given, int threads);

double longest_pair(case_name name); /* 0 for all pairs */

/* Writes the model and its simulated scans to the working folder; reads them back. */
void write_problem(const setting *how);
problem read_problem(const setting *how);
void remove_files(void);

/* speed_head.c: the mesh, probe and background. */
void make_head(problem *made, case_name name);

/* speed_timing.c */

typedef struct {
    double seconds, other_seconds;
    double work;      /* floating-point operations, or iterations */
    double megabytes; /* the peak resident memory */
} result;

typedef result (*measurement)(const setting *how);

/* Runs a measurement in a process of its own, so that its peak memory is its own. */
result measure(measurement run, setting how);

/* The shortest of several runs, which together take about `budget` seconds. */
double best_time(void (*run)(void *context), void *context, double budget);

/* These end the program if they fail. The arrays of a measurement last until its process ends. */
double *new_zeros(int64_t count);
double *new_noise(int64_t count);

/* speed.c */

void print_time(const char *label, double seconds);

/* Either bound may be 0, for none. */
void print_figure(const char *label, double value, const char *unit, double least, double most);
result prepare_files(const setting *how);

/* speed_release.c */

void report_real_fields(case_name name);
void report_real_chain(case_name name);
void report_real_threads(case_name name);

/* speed_library.c */

result time_fields(const setting *how);
result time_products(const setting *how); /* other_seconds: the solvers' single precision */
result time_chain(const setting *how);    /* other_seconds: a further frame, for the array */

/* speed_baselines.c */

result time_plain_cholmod(const setting *how);
result time_stored_jacobian(const setting *how);
result time_dense_route(const setting *how);
result time_dgemm(const setting *how);

#endif
