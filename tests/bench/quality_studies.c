#include "bench/quality.h"

/* clang-format off */
#define DEFAULTS {.solver = DOSI_SOLVER_GIST}
#define NO_TARGET {.dice = 0}
#define TIKHONOV {.solver = DOSI_SOLVER_TIKHONOV}
#define AS_PRINTED {.solver = DOSI_SOLVER_GIST_PAPER}
#define BEST {.best_weight = true}
#define FIT {.boundary = DOSI_BOUNDARY_FIT}
#define NEAR_BEST {.dice_lead = 0.05}

#define DISC(level, ...) {.noise = (level), __VA_ARGS__}
#define TISSUE(...) {.body = TISSUE_DISC, .noise = 0.002, __VA_ARGS__}
#define STRONG(...) TISSUE(.contrast = 100, .frequency = 100, __VA_ARGS__)
#define CYLINDER(...) {.body = TISSUE_CYLINDER, .noise = 0.01, .contrast = 20, __VA_ARGS__}
#define DEFORMED(kind, size, ...) DISC(0.01, .outline = (kind), .deformation = (size), .late_spectra = true, __VA_ARGS__)
#define MILLIMETRES(length) ((length) / 40.0)

const quality_row quality_rows[] = {
    {"1%", "default", DISC(0.01, ), DEFAULTS, {.dice = 0.8, .centroid = 0.04, .amount = 0.1, .leak = 0.05}},
    {"1%", "best fixed weight", DISC(0.01, ), BEST, NEAR_BEST},
    {"1%", "ten times the iterations", DISC(0.01, ), {.iterations = 20000}, {.dice_loss = 0.01}},
    {"1%", "no sigma", DISC(0.01, .no_sigma = true), DEFAULTS, {.dice = 0.8}},
    {"1%", "mesh twice as coarse", DISC(0.01, .coarseness = 2), DEFAULTS, {.dice = 0.8}},
    {"1%", "relinearised", DISC(0.01, ), {.relinearize = 2}, NO_TARGET},
    {"1%", "coupling off", DISC(0.01, ), {.no_coupling = true}, {.dice_lead = 0.01}},
    {"1%", "coupling on", DISC(0.01, ), {.always_coupling = true}, NO_TARGET},
    {"1%", "Algorithm 1", DISC(0.01, ), AS_PRINTED, NO_TARGET},
    {"1%", "Tikhonov", DISC(0.01, ), TIKHONOV, NO_TARGET},

    {"diffusion", "default", DISC(0.01, .diffusion = true), DEFAULTS, {.dice = 0.75, .each_dice = 0.65}},
    {"diffusion", "best fixed weight", DISC(0.01, .diffusion = true), BEST, NEAR_BEST},
    {"diffusion", "Algorithm 1", DISC(0.01, .diffusion = true), AS_PRINTED, NO_TARGET},
    {"diffusion", "Tikhonov", DISC(0.01, .diffusion = true), TIKHONOV, NO_TARGET},

    {"10%", "default", DISC(0.1, ), DEFAULTS, {.first_dice = 0.65}},
    {"10%", "best fixed weight", DISC(0.1, ), BEST, NEAR_BEST},
    {"10%", "Algorithm 1", DISC(0.1, ), AS_PRINTED, NO_TARGET},
    {"10%", "Tikhonov", DISC(0.1, ), TIKHONOV, NO_TARGET},

    {"30%", "3 wavelengths", DISC(0.3, .diffusion = true), DEFAULTS, NO_TARGET},
    {"30%", "best fixed weight", DISC(0.3, .diffusion = true), BEST, NEAR_BEST},
    {"30%", "30 wavelengths", DISC(0.3, .diffusion = true, .wavelengths = 30), DEFAULTS, {.dice_gain = 0.1}},

    {"tissue", "default", TISSUE(), DEFAULTS, NO_TARGET},
    {"tissue", "best fixed weight", TISSUE(), BEST, NEAR_BEST},
    {"tissue", "no sigma", TISSUE(.no_sigma = true), DEFAULTS, NO_TARGET},
    {"tissue", "no reference", TISSUE(), {.no_reference = true}, NO_TARGET},
    {"tissue", "20 % gains", TISSUE(.gains = 0.2), DEFAULTS, {.centroid_shift = MILLIMETRES(2)}},
    {"tissue", "2 % wild", TISSUE(.wild = 0.02), DEFAULTS, {.centroid_shift = MILLIMETRES(2)}},
    {"tissue", "3 % drift", TISSUE(.drift = 0.03), DEFAULTS, NO_TARGET},
    {"tissue", "Tikhonov", TISSUE(), TIKHONOV, NO_TARGET},
    {"tissue", "Tikhonov, 20 % gains", TISSUE(.gains = 0.2), TIKHONOV, NO_TARGET},

    {"tissue-3d", "default", CYLINDER(), DEFAULTS, NO_TARGET},
    {"tissue-3d", "best fixed weight", CYLINDER(), BEST, NEAR_BEST},
    {"tissue-3d", "Tikhonov", CYLINDER(), TIKHONOV, NO_TARGET},

    {"strong", "4 more steps", STRONG(), {.relinearize = 4}, {.dice = 0.75, .amount = 0.1}},
    {"strong", "one step", STRONG(), DEFAULTS, NO_TARGET},
    {"strong", "20 % gains", STRONG(.gains = 0.2), {.relinearize = 4}, {.centroid_shift = MILLIMETRES(2)}},
    {"strong", "2 % wild", STRONG(.wild = 0.02), {.relinearize = 4}, {.centroid_shift = MILLIMETRES(2)}},
    {"strong", "Tikhonov, 4 more", STRONG(), {.solver = DOSI_SOLVER_TIKHONOV, .relinearize = 4}, NO_TARGET},

    {"sizes", "radius 0.12", DISC(0.01, .radius = 0.12), DEFAULTS, NO_TARGET},
    {"sizes", "the same, relinearised", DISC(0.01, .radius = 0.12), {.relinearize = 2}, NO_TARGET},
    {"sizes", "the same, Tikhonov", DISC(0.01, .radius = 0.12), TIKHONOV, NO_TARGET},
    {"sizes", "radius 0.32", DISC(0.01, .radius = 0.32), DEFAULTS, NO_TARGET},
    {"sizes", "the same, relinearised", DISC(0.01, .radius = 0.32), {.relinearize = 2}, NO_TARGET},
    {"sizes", "the same, Tikhonov", DISC(0.01, .radius = 0.32), TIKHONOV, NO_TARGET},
    {"sizes", "5 mm in tissue", TISSUE(.radius = 0.12), DEFAULTS, NO_TARGET},
    {"sizes", "the same, Tikhonov", TISSUE(.radius = 0.12), TIKHONOV, NO_TARGET},
    {"sizes", "13 mm in tissue", TISSUE(.radius = 0.32), DEFAULTS, NO_TARGET},
    {"sizes", "the same, Tikhonov", TISSUE(.radius = 0.32), TIKHONOV, NO_TARGET},

    {"shapes", "bars", TISSUE(.shape = BAR), DEFAULTS, NO_TARGET},
    {"shapes", "the same, Tikhonov", TISSUE(.shape = BAR), TIKHONOV, NO_TARGET},
    {"shapes", "crescents", TISSUE(.shape = CRESCENT), DEFAULTS, NO_TARGET},
    {"shapes", "the same, Tikhonov", TISSUE(.shape = CRESCENT), TIKHONOV, NO_TARGET},
    {"shapes", "Gaussians", TISSUE(.shape = BELL), DEFAULTS, NO_TARGET},
    {"shapes", "the same, Tikhonov", TISSUE(.shape = BELL), TIKHONOV, NO_TARGET},
    {"shapes", "two of HbO", TISSUE(.shape = PAIR), DEFAULTS, NO_TARGET},
    {"shapes", "the same, Tikhonov", TISSUE(.shape = PAIR), TIKHONOV, NO_TARGET},
    {"shapes", "two of c1, on the paper's disc", DISC(0.01, .shape = PAIR), DEFAULTS, NO_TARGET},
    {"shapes", "the same, Tikhonov", DISC(0.01, .shape = PAIR), TIKHONOV, NO_TARGET},
    {"shapes", "four in tissue", TISSUE(.shape = CROWD), DEFAULTS, NO_TARGET},
    {"shapes", "the same, Tikhonov", TISSUE(.shape = CROWD), TIKHONOV, NO_TARGET},
    {"shapes", "four on the paper's disc", DISC(0.01, .shape = CROWD), DEFAULTS, NO_TARGET},
    {"shapes", "the same, Tikhonov", DISC(0.01, .shape = CROWD), TIKHONOV, NO_TARGET},
    {"shapes", "HbO up, HbR down", TISSUE(.shape = MIXED), DEFAULTS, NO_TARGET},
    {"shapes", "the same, Tikhonov", TISSUE(.shape = MIXED), TIKHONOV, NO_TARGET},

    {"boundary", "scalar", DEFORMED(ELLIPSE, 0.1, ), {.boundary = DOSI_BOUNDARY_SCALAR}, NO_TARGET},
    {"boundary", "scalar, Tikhonov", DEFORMED(ELLIPSE, 0.1, ), {.solver = DOSI_SOLVER_TIKHONOV, .boundary = DOSI_BOUNDARY_SCALAR}, NO_TARGET},
    {"boundary", "ignored", DEFORMED(ELLIPSE, 0.1, ), DEFAULTS, NO_TARGET},
    {"boundary", "tensor", DEFORMED(ELLIPSE, 0.1, ), {.boundary = DOSI_BOUNDARY_TENSOR}, {.centroid = 0.25, .centroid_ratio = 0.6}},
    {"boundary", "tensor, with diffusion", DEFORMED(ELLIPSE, 0.1, .diffusion = true), {.boundary = DOSI_BOUNDARY_TENSOR}, NO_TARGET},

    {"outline", "true, not fitted", DEFORMED(TRUE_OUTLINE, 0, .diffusion = true), DEFAULTS, NO_TARGET},
    {"outline", "true, fitted", DEFORMED(TRUE_OUTLINE, 0, .diffusion = true), FIT, {.dice_loss = 0.05, .time_ratio = 6}},
    {"outline", "ellipse 12 %", DEFORMED(ELLIPSE, 0.12, .diffusion = true), FIT, {.each_dice = 0.65, .outline = 0.015, .time_ratio = 6}},
    {"outline", "ellipse 20 %", DEFORMED(ELLIPSE, 0.2, .diffusion = true), FIT, {.chromophore_dice = 0.65, .outline = 0.015, .time_ratio = 6}},
    {"outline", "the same, noise 1 % of the whole change", DEFORMED(ELLIPSE, 0.2, .diffusion = true, .loud = true), FIT, NO_TARGET},
    {"outline", "bumps 5 %", DEFORMED(BUMPS, 0.05, .diffusion = true), FIT, {.each_dice = 0.65, .outline = 0.015, .time_ratio = 6}},
    {"outline", "ripples 1 %, not spanned", DEFORMED(RIPPLES, 0.01, .diffusion = true), FIT, NO_TARGET},
    {"outline", "dent 5 %, not spanned", DEFORMED(DENT, 0.05, .diffusion = true), FIT, NO_TARGET},

    {"outline-3d", "true, not fitted", CYLINDER(), DEFAULTS, NO_TARGET},
    {"outline-3d", "squeezed 10 %, not fitted", CYLINDER(.outline = ELLIPSE, .deformation = 0.1), DEFAULTS, NO_TARGET},
    {"outline-3d", "fitted", CYLINDER(.outline = ELLIPSE, .deformation = 0.1), FIT, {.centroid_ratio = 0.5, .time_ratio = 6}},
};
/* clang-format on */

const int quality_row_count = sizeof quality_rows / sizeof quality_rows[0];
