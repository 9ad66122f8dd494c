/* A very small simulation and reconstruction, through the public API. It asserts nothing, so any
 * thread may run it, and any step may fail. */
#ifndef TESTS_GUEST_JOB_H
#define TESTS_GUEST_JOB_H

#include <dosi/dosi.h>

#include <stdbool.h>

enum job_kind {
    JOB_PLAIN,
    JOB_TIKHONOV,     /* on a grid of cells */
    JOB_MODULATED,    /* with diffusion and a further step */
    JOB_OUTLINE,      /* fitted */
    JOB_UNCALIBRATED, /* with no reference, so the background is fitted */
    JOB_KINDS
};

enum {
    JOB_MAX_ELEMENTS = 512
};

typedef struct {
    dosi_mesh *mesh;
    dosi_probe *probe;
    dosi_spectra *spectra;
    dosi_background *background;
    dosi_image *truth;
    dosi_forward *forward;
    dosi_data *reference, *data;
    dosi_basis *basis;
    dosi_recon *recon;
} job;

/* The HbO of each element. */
typedef struct {
    double values[JOB_MAX_ELEMENTS];
} job_result;

/* Makes every handle of a zeroed job. Free it even after a failure. */
dosi_status job_prepare(job *work, int kind, int32_t threads);
dosi_status job_solve(const job *work, job_result *result);
void job_free(job *work);

/* All three. */
dosi_status job_run(int kind, int32_t threads, job_result *result);

/* Writes each kind of file in `folder`, reads it back, and draws the image. */
dosi_status job_use_files(const job *work, const char *folder);

/* They agree to within `tolerance` of the peak, which is not zero. */
bool job_results_agree(const job_result *a, const job_result *b, double tolerance);

#endif
