#include "bench/quality.h"

/* clang-format off */
#define DEFAULTS {.solver = DOSI_SOLVER_GIST}
#define NO_TARGET {.dice = 0}
#define TIKHONOV {.solver = DOSI_SOLVER_TIKHONOV}
#define AS_PRINTED {.solver = DOSI_SOLVER_GIST_PAPER}
#define FIT {.boundary = DOSI_BOUNDARY_FIT}

#define DISC(level, ...) {.noise = (level), __VA_ARGS__}
#define TISSUE(...) {.body = TISSUE_DISC, .noise = 0.002, __VA_ARGS__}
#define STRONG(...) TISSUE(.contrast = 100, .frequency = 100, __VA_ARGS__)
#define CYLINDER(...) {.body = TISSUE_CYLINDER, .noise = 0.01, .contrast = 20, __VA_ARGS__}
#define DEFORMED(kind, size, ...) DISC(0.01, .outline = (kind), .deformation = (size), .late_spectra = true, __VA_ARGS__)
#define MILLIMETRES(length) ((length) / 40.0)

const quality_row quality_rows[] = {
    {"paper", "default", DISC(0.01, ), DEFAULTS, {.dice = 0.8, .centroid = 0.04, .amount = 0.1, .leak = 0.05}},
    {"paper", "no bounds", DISC(0.01, ), {.unbounded = true}, {.dice = 0.8}},
    {"paper", "10 % noise", DISC(0.1, ), DEFAULTS, {.first_dice = 0.65}},
    {"diffusion", "default", DISC(0.01, .diffusion = true), DEFAULTS, {.dice = 0.75, .each_dice = 0.65}},
    {"diffusion", "no bounds", DISC(0.01, .diffusion = true), {.unbounded = true}, {.dice = 0.75}},
    {"others", "Algorithm 1", DISC(0.01, ), AS_PRINTED, NO_TARGET},
    {"others", "Tikhonov", DISC(0.01, ), TIKHONOV, NO_TARGET},

    {"tissue", "default", TISSUE(), DEFAULTS, NO_TARGET},
    {"tissue", "no reference", TISSUE(), {.no_reference = true}, NO_TARGET},
    {"tissue", "20 % gains", TISSUE(.gains = 0.2), DEFAULTS, {.centroid_shift = MILLIMETRES(2)}},
    {"tissue", "2 % wild", TISSUE(.wild = 0.02), DEFAULTS, {.centroid_shift = MILLIMETRES(2)}},
    {"tissue", "Tikhonov", TISSUE(), TIKHONOV, NO_TARGET},
    {"tissue", "Tikhonov, 2 % gains", TISSUE(.gains = 0.02), TIKHONOV, {.amount = 0.2}},

    {"strong", "default", STRONG(), DEFAULTS, {.dice = 0.75, .amount = 0.1}},

    {"outline", "ignored", DEFORMED(ELLIPSE, 0.1, ), DEFAULTS, NO_TARGET},
    {"outline", "tensor term", DEFORMED(ELLIPSE, 0.1, ), {.boundary = DOSI_BOUNDARY_TENSOR}, {.centroid = 0.25, .centroid_ratio = 0.6}},
    {"outline", "ellipse 20 %, fitted", DEFORMED(ELLIPSE, 0.2, .diffusion = true), FIT, {.each_dice = 0.65, .outline = 0.015}},
    {"outline", "bumps 5 %, fitted", DEFORMED(BUMPS, 0.05, .diffusion = true), FIT, {.each_dice = 0.65, .outline = 0.015}},
    {"outline", "true, not fitted", DEFORMED(TRUE_OUTLINE, 0, .diffusion = true), DEFAULTS, NO_TARGET},
    {"outline", "true, fitted", DEFORMED(TRUE_OUTLINE, 0, .diffusion = true), FIT, {.each_dice = 0.65, .outline = 0.015}},
    {"outline", "dent 5 %, not spanned", DEFORMED(DENT, 0.05, .diffusion = true), FIT, {.each_dice = 0.65}},
    {"outline", "ripples 1 %, not spanned", DEFORMED(RIPPLES, 0.01, .diffusion = true), FIT, {.each_dice = 0.65}},
    {"outline-tissue", "ellipse 15 %, fitted", TISSUE(.outline = ELLIPSE, .deformation = 0.15), FIT, {.each_dice = 0.65, .outline = 0.015}},
    {"outline-tissue", "bumps 5 %, 100 MHz", TISSUE(.outline = BUMPS, .deformation = 0.05, .frequency = 100), FIT, {.each_dice = 0.65, .outline = 0.015}},
    {"outline-tissue", "tensor term", TISSUE(.outline = ELLIPSE, .deformation = 0.1), {.boundary = DOSI_BOUNDARY_TENSOR}, {.each_dice = 0.65}},
    {"outline-tissue", "ellipse 10 %, no reference", TISSUE(.outline = ELLIPSE, .deformation = 0.1), {.boundary = DOSI_BOUNDARY_FIT, .no_reference = true}, {.each_dice = 0.65}},
    {"outline-3d", "squeezed 10 %, fitted", CYLINDER(.outline = ELLIPSE, .deformation = 0.1), FIT, {.each_dice = 0.65, .outline = 0.015}},
    {"outline-3d", "the same, a coarser mesh", CYLINDER(.outline = ELLIPSE, .deformation = 0.1, .coarseness = 1.3), FIT, {.centroid = 0.06, .outline = 0.015}},
};
/* clang-format on */

const int quality_row_count = sizeof quality_rows / sizeof quality_rows[0];
