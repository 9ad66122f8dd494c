/* HbO from the files in the current folder, with a prior of the caller's, to image.csv. */
#include <dosi/dosi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void check(dosi_status status)
{
    if (status != DOSI_OK) {
        fprintf(stderr, "%s\n", dosi_last_error());
        exit(1);
    }
}

static double *zeros(int64_t count)
{
    double *values = calloc((size_t)count, sizeof *values);
    if (!values)
        abort();
    return values;
}

/* HbO and HbR are independent, and each is alike over some 8 mm of a 2D mesh. */
static int32_t covariance(const double *x, int64_t count, double *y, int64_t y_count, void *user)
{
    const int64_t cells = count / 2;
    for (int64_t i = 0; i < y_count; i++) {
        const double *centres = user, *at = centres + 2 * (i % cells);
        y[i] = 0;
        for (int64_t j = 0; j < cells; j++)
            y[i] += exp(-hypot(at[0] - centres[2 * j], at[1] - centres[2 * j + 1]) / 8) *
                    x[i - i % cells + j];
    }
    return 0;
}

int main(void)
{
    static dosi_mesh *mesh;
    static dosi_probe *probe;
    static dosi_background *tissue;
    static dosi_spectra *blood;
    static dosi_data *scan, *reference;
    static dosi_forward *model;
    static dosi_basis *grid;
    static dosi_sensitivity *jacobian;
    static dosi_operator *matrix, *prior;
    static dosi_tikhonov *solver;
    static dosi_image *image;
    check(dosi_mesh_read("mesh.msh", 1, &mesh));
    check(dosi_probe_read("optodes.csv", 1, &probe));
    check(dosi_background_read("background.csv", &tissue));
    check(dosi_spectra_create(&blood));
    check(dosi_spectra_add_builtin(blood, "HbO"));
    check(dosi_spectra_add_builtin(blood, "HbR"));
    check(dosi_data_read("data.csv", &scan));
    check(dosi_data_read("reference.csv", &reference));
    check(dosi_forward_create(mesh, probe, tissue, blood, &model));
    check(dosi_forward_solve(model));
    check(dosi_basis_create_grid(mesh, 5, &grid));
    check(dosi_sensitivity_create(model, grid, DOSI_BLOCK_CHROMOPHORES, DOSI_RYTOV, &jacobian));

    /* The rows, in units of their noise. */
    const int64_t rows = dosi_sensitivity_row_count(jacobian);
    double *b = zeros(rows), *weights = zeros(rows);
    check(dosi_sensitivity_scan_to_rows(jacobian, scan, reference, b, weights, rows));
    for (int64_t i = 0; i < rows; i++) {
        weights[i] = 1 / (isnan(weights[i]) ? 0.01 : weights[i]); /* 0 if the row is missing */
        b[i] *= weights[i];
    }
    check(dosi_sensitivity_set_row_weights(jacobian, weights, rows));
    check(dosi_operator_create_sensitivity(jacobian, &matrix));

    /* The solver. One of your own would start here, from `matrix` and `b`. */
    const int64_t cells = dosi_basis_group_count(grid), count = 2 * cells;
    double *centres = zeros(2 * cells), *x = zeros(count);
    check(dosi_basis_get_centres(grid, centres, 2 * cells));
    check(dosi_operator_create(count, 2, cells, covariance, covariance, centres, &prior));
    check(dosi_tikhonov_create(matrix, NULL, &solver));
    check(dosi_tikhonov_set_prior(solver, prior, NULL, 0));
    check(dosi_tikhonov_solve(solver, b, rows, x, count));

    /* The first component, as an image. */
    const int64_t elements = dosi_mesh_element_count(mesh);
    double *values = zeros(elements);
    check(dosi_basis_expand(grid, x, cells, values, elements));
    check(dosi_image_create(mesh, &image));
    check(dosi_image_set_values(image, "HbO", values, elements));
    check(dosi_image_write(image, "image.csv"));
    free(values);
    free(x);
    free(centres);
    free(weights);
    free(b);
    return 0; /* A program that went on would free each handle too. */
}
