/* One reconstruction, from a scan to an image. run.c gives the order of the stages.
 *
 * Rows are changes from the reference: of log amplitude and lag under Rytov, of the real and
 * imaginary parts, in the model's units, under Born. */
#ifndef DSI_RECON_RUN_H
#define DSI_RECON_RUN_H

#include "recon/channels.h"
#include "recon/modes.h"
#include "recon/recon.h"
#include "solve/gist.h"
#include "solve/tikhonov.h"

/* The part of one linear step's error that mimics a feature, relative to the norm of the rows. */
#define DSI_LINEAR_ERROR 0.006

enum {
    DSI_SCOUT_FEATURES = 3
};

/* All that the nonlinear model depends on. */
typedef struct {
    double *x;     /* [unknowns] the image */
    double *shape; /* [shape_count] the amounts of the outline's modes */
} dsi_point;

/* Unknown constants that channels share, in log amplitude and in lag. */
enum {
    DSI_OPTODE_GAINS, /* fibre coupling, by dsi_coupling_index */
    DSI_PAIR_GAINS, /* [pairs][part] errors of a pair at all wavelengths, as from a detector's range
                     */
    DSI_DRIFTS,     /* [wavelengths][part] gains of all channels alike, as from a laser's power */
    DSI_GAIN_KINDS
};

typedef struct {
    int64_t count;
    double spread[2];    /* their prior deviation by part; 0 if they are not estimated */
    double in_filter[2]; /* the spread as it was when the run's filter was made */
    double *values;      /* [count] the latest estimates */
} dsi_gains;

typedef struct dsi_run {
    dsi_pool pool;
    const dosi_recon *recon;
    dsi_settings settings; /* as they were when it began */
    bool born;
    int64_t components, unknowns;
    dsi_limits *limits; /* [components] */

    /* The model. */
    dsi_channels channels;
    dosi_background *background;
    dosi_forward *forward;
    dosi_basis *basis; /* on the mesh as it has been moved */
    dsi_modes modes;
    int shape_count;
    bool approaching;         /* the outline, with no image yet */
    bool left_background;     /* the model may hold an image, so it does not serve further frames */
    double complex *baseline; /* [channels] the model's data for no change */
    double complex *model;    /* [channels] its data at `point` */
    dsi_point point;          /* where the model was last solved */

    /* The measurement. */
    double complex *reference;  /* [channels] what the instrument gives for no change */
    double *observed;           /* [rows] */
    double *noise;              /* [rows] standard deviations */
    double *mesh_error;         /* [rows] likewise, of what the reference does not cancel */
    double expected_pair_error; /* the part of that which all wavelengths share, as a log */
    bool noise_given;
    bool uncalibrated;   /* the reference was fitted to the scan itself */
    double *calibration; /* its coupling if so, by dsi_coupling_index */
    bool background_fitted;
    bool *wild; /* [channels] */
    dsi_gains gains[DSI_GAIN_KINDS];
    int32_t *states; /* for each channel of the latest scan */
    int64_t state_count;

    /* The linear problem: filter (weights observed + offset) = system x. */
    dosi_sensitivity *sensitivity;
    int64_t boundary_count;   /* 0 once the columns are out of date */
    double *boundary_columns; /* [boundary_count][rows] unweighted */
    dsi_filter *filter;       /* the outline's columns, if any, are the last */
    double outline_scale;     /* by which they were multiplied */
    dsi_system *system;
    double *weights, *offset; /* [rows] */
    dosi_gist *gist;
    dosi_tikhonov *tikhonov;
    double model_error;
    bool same_norms; /* the next linearisation is so like the last that it can take its norms */

    /* Its latest solution. */
    dsi_point solution;
    double *residual; /* [rows] weighted, less the nuisances; scratch until the first solve */
    const dsi_problem *outcome;
    int64_t iterations;
    int32_t steps, stop_reason;
    double *weights_used; /* [components] */
    /* The norm of the rows that the model is linear in, so less a fitted outline's. */
    double signal;
    double misfit;
} dsi_run;

/* Whether pairs share errors across wavelengths, beyond those expected of the mesh. */
static inline bool dsi_run_is_systematic(const dsi_run *run)
{
    return run->gains[DSI_PAIR_GAINS].spread[0] > 3 * run->expected_pair_error;
}

/* Born's two parts turn with the wavelength, so a pair has no constant in either. */
static inline bool dsi_run_allows_pair_gains(const dsi_run *run)
{
    return !(run->born && run->channels.parts == 2);
}

static inline bool dsi_run_has_nuisances(const dsi_run *run)
{
    bool any = run->boundary_count > 0;
    for (int kind = 0; kind < DSI_GAIN_KINDS; kind++)
        any = any || run->gains[kind].spread[0] > 0;
    return any;
}

static inline double dsi_run_error(const dsi_run *run, int64_t row)
{
    return hypot(run->noise[row], run->mesh_error[row]);
}

/* run.c */
void dsi_run_free(dsi_run *run);

/* measure.c: makes the model, and reads the scan into `observed`, `noise` and `reference`. */
dosi_status dsi_run_measure(dsi_run *run, const dosi_data *data);

/* Reads a further scan. Channels that it lacks are marked in `missing` [channels], and read as 0.
 */
dosi_status dsi_run_measure_frame(dsi_run *run, const dosi_data *data, bool *missing);

/* A channel's rows for this `ratio` to the reference, or of the model to its baseline. */
void dsi_run_put_change(const dsi_run *run, int64_t channel, double complex ratio, double *rows);

/* What a row changes by when its channel changes by a small fraction, per fraction. */
double dsi_run_row_unit(const dsi_run *run, int64_t row);

/* noise.c: a first guess where the scan gives no sigma; a better one from the residual. */
dosi_status dsi_run_guess_noise(dsi_run *run);
dosi_status dsi_run_estimate_noise(dsi_run *run, bool *changed);

/* The root mean square of the scan's rows, as relative changes. */
double dsi_run_typical_change(const dsi_run *run);

/* Allows for a `share` of the errors of the mesh, which are largest where the field is steep. */
void dsi_run_allow_for_mesh(dsi_run *run, double share);

/* The same for a mesh that the fit has strained, which also errs in how fast the light decays. */
dosi_status dsi_run_allow_for_strain(dsi_run *run, double strain);

/* A wild channel's sigma may be a tiny share of its amplitude, and a fit would then obey it and not
 * show it up. So no channel counts as much quieter than those of like brightness. */
dosi_status dsi_run_limit_noise(dsi_run *run);

/* screen.c: sets aside what looks wild before any fit; then finds wild channels, coupling and noise
 * from the residuals of quick fits. */
dosi_status dsi_run_suspect(dsi_run *run);
dosi_status dsi_run_screen(dsi_run *run);

/* gains.c: begins to estimate the first kind of gain that the residual shows. */
dosi_status dsi_run_detect_gains(dsi_run *run, bool *found);

/* Revises the spreads of the gains from their latest estimates. Returns whether one changed much.
 */
bool dsi_run_revise_gains(dsi_run *run);

/* drift.c: begins to estimate drifts if a scout's fit, which must be the latest, is clearly better
 * with them. Leaves the better fit as the latest. */
dosi_status dsi_run_detect_drift(dsi_run *run);

/* boundary.c: forms the boundary's columns, from a sensitivity that has no row weights yet. */
dosi_status dsi_run_form_boundary(dsi_run *run);

/* nuisance.c: a finished filter at the current sensitivity. The outline's columns are multiplied
 * by `outline`, and left out if that is 0. */
dosi_status dsi_run_make_filter(const dsi_run *run, double outline, dsi_filter **filter);

/* Reads the gains from the filter's estimates. */
void dsi_run_read_gains(dsi_run *run, const double *estimates);

/* linear.c: the weights, sensitivity, filter and offset at the current point. */
dosi_status dsi_run_linearise(dsi_run *run, double outline);

/* The measured system of the run's sensitivity, with no filter. Free it even if this fails. */
dosi_status dsi_run_plain_system(const dsi_run *run, dsi_system **system);

/* The weighted rows that the model at the current point leaves unexplained. */
void dsi_run_unexplained(const dsi_run *run, double *rows);

/* The root mean square of weighted rows, over those that count. */
double dsi_run_misfit(const dsi_run *run, const double *residual);

/* Solves for the image, or if `scout` is not 0 only for that many features; and then the rest. */
dosi_status dsi_run_solve(dsi_run *run, int scout);
dosi_status dsi_run_solve_frame(dsi_run *run);

/* The nuisances, outline and residual that go with the solution's image. */
dosi_status dsi_run_complete(dsi_run *run);

/* nonlinear.c: fits the outline with no image; takes Gauss-Newton steps from the solution. */
dosi_status dsi_run_approach_outline(dsi_run *run);
dosi_status dsi_run_relinearise(dsi_run *run);

/* Linearises with no image again, on the outline as fitted, and solves the run's scan there. */
dosi_status dsi_run_return_to_background(dsi_run *run);

/* results.c: an image of x, or of only the components that the caller asked for. */
dosi_status dsi_run_image(const dsi_run *run, const double *x, bool all, dosi_image **image);

#endif
