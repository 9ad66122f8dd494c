#include "solve/evidence.h"

enum {
    /* A residual's excess is spread over its rows, but with few rows it is likelier to be signal.
     */
    FEWEST_DIRECTIONS = 100
};

/* An automatic weight is this many errors. */
static const double SIGNIFICANCE = 3;

/* A blob's price beyond its amounts'. Noise seldom gains more than the first, although a blob is
 * free to go anywhere. The model's error is already allowed for in full, so against that less will
 * do. */
static const double NOISE_PRICE = 9, MODEL_PRICE = 3;
/* Where the model is wrong, any number of blobs would each explain a little. */
static const double EXCESS_SHARE = 0.06;

/* The priors on a blob's shape are Student's t, so that data can overrule them. These are the
 * scales of the log radius, the log stretch and the drift in feature radii, and the degrees of
 * freedom. */
static const double RADIUS_SPREAD = 0.2, STRETCH_SPREAD = 0.1, DRIFT_SPREAD = 3, TAIL = 4;

double dsi_evidence_error(const dsi_evidence *evidence, double misfit)
{
    const double rows = (double)evidence->problem->system->rows;
    const double noise = evidence->problem->noise * evidence->problem->noise;
    const double excess = fmax(misfit - rows * noise, 0) / fmax(rows, FEWEST_DIRECTIONS);
    /* Products in single precision are never exact. */
    const double model = fmax(evidence->problem->model_error, 1e-6) * evidence->b_norm;
    return sqrt(noise + excess + model * model);
}

double dsi_evidence_weight(const dsi_evidence *evidence, double error, int64_t component)
{
    const double weight = evidence->problem->limits[component].weight;
    return weight > 0 ? weight : SIGNIFICANCE * error;
}

double dsi_evidence_unit(const dsi_evidence *evidence, double error)
{
    double least = INFINITY;
    for (int64_t k = 0; k < evidence->problem->system->components; k++)
        least = fmin(least, dsi_evidence_weight(evidence, error, k));
    return least / SIGNIFICANCE;
}

double dsi_evidence_blob_price(const dsi_evidence *evidence, double misfit)
{
    const dsi_problem *problem = evidence->problem;
    const double error = dsi_evidence_error(evidence, misfit),
                 unit = dsi_evidence_unit(evidence, error);
    const double modelled = pow(problem->model_error * evidence->b_norm / error, 2);
    const double mimicry = problem->systematic_error * evidence->b_norm / unit;
    const double rows = (double)problem->system->rows;
    const double expected = problem->noise * problem->noise * (rows + 3 * sqrt(2 * rows));
    const double excess = problem->noise > 0 ? fmax(misfit - expected, 0) : 0;
    return NOISE_PRICE * (1 - modelled + 2 * mimicry * mimicry) + MODEL_PRICE * modelled +
           EXCESS_SHARE * excess / (unit * unit);
}

/* Leaving a component out is safe only if its spectrum can be told from the others'. That fails if
 * the errors are shared across wavelengths, or if a weak absorber (one whose usual change is known)
 * could stand in for it. A blob then pays for every strong component, and so may as well hold it.
 */
double dsi_evidence_amounts_price(const dsi_evidence *evidence, double misfit,
                                  const double *amounts)
{
    const dsi_problem *problem = evidence->problem;
    const double error = dsi_evidence_error(evidence, misfit),
                 unit = dsi_evidence_unit(evidence, error);
    bool all = problem->spectra_doubtful;
    for (int64_t k = 0; k < problem->system->components; k++)
        all = all || (amounts[k] != 0 && problem->limits[k].usual > 0);
    double price = 0;
    for (int64_t k = 0; k < problem->system->components; k++)
        if (amounts[k] != 0 || (all && problem->limits[k].usual == 0))
            price += pow(dsi_evidence_weight(evidence, error, k) / unit, 2);
    return price;
}

/* An amount that would give all of b where the probe is nearly blind is one deviation. So is a
 * typical feature of the usual height, if that is known. */
double dsi_evidence_amount_precision(const dsi_evidence *evidence, int64_t component)
{
    const dsi_system *system = evidence->problem->system;
    const int dimension = system->basis->mesh->dimension;
    const double size = dsi_ball_size(dimension, evidence->radius);
    const double usual = evidence->problem->limits[component].usual * size;
    const double inverse = dsi_system_dim(system, component) / evidence->b_norm;
    return inverse * inverse + (usual > 0 ? 1 / (usual * usual) : 0);
}

double dsi_evidence_shape_prior(const dsi_evidence *evidence, const dsi_blob *blob, double *offset,
                                double *precision)
{
    const int dimension = evidence->problem->system->basis->mesh->dimension;
    const int ends[] = {0, dimension, dimension + 1, dsi_blob_parameters(dimension)};
    const double spreads[] = {DRIFT_SPREAD * evidence->radius, RADIUS_SPREAD, STRETCH_SPREAD};
    double energy = 0;
    for (int part = 0; part < 3; part++) {
        const double variance = spreads[part] * spreads[part];
        double square = 0;
        for (int i = ends[part]; i < ends[part + 1]; i++) {
            offset[i] = blob->shape[i] - (part == 0   ? blob->anchor[i]
                                          : part == 1 ? log(evidence->radius)
                                                      : 0);
            square += offset[i] * offset[i] / variance;
        }
        const double power = TAIL + ends[part + 1] - ends[part];
        for (int i = ends[part]; i < ends[part + 1]; i++)
            precision[i] = power / (variance * (TAIL + square));
        energy += power * log1p(square / TAIL);
    }
    return energy;
}
