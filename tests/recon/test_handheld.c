/* A hand-held probe: 16 pairs in reflectance, which an image could explain to the last row. */
#include "recon/trial.h"

static const double CHANGE = 0.036, RADIUS = 6.2, CENTRE[3] = {3, -2, 10};

typedef struct {
    dosi_probe *probe;
    dosi_background *background;
    dosi_spectra *spectra;
} instrument;

static instrument instrument_create(void)
{
    instrument made;
    OK(dosi_probe_create(3, &made.probe));
    for (int i = 0; i < 8; i++) {
        const double place[3] = {13 * (i % 4 - 1.5), i < 4 ? -10 : 10, 0};
        OK(dosi_probe_add_optodes(made.probe, i < 4 ? DOSI_SOURCE : DOSI_DETECTOR, 1, place, NULL,
                                  NULL));
    }
    OK(dosi_probe_set_width(made.probe, 2));
    OK(dosi_probe_set_frequency(made.probe, 100));
    OK(dosi_spectra_create(&made.spectra));
    OK(dosi_spectra_add_table(made.spectra, "mua", 2, (double[]){600, 1000}, (double[]){1, 1}));
    OK(dosi_background_create(&made.background));
    OK(dosi_background_set_uniform(made.background, 800, DOSI_SCATTER_MUSP, 0.008, 1));
    return made;
}

static dosi_mesh *block(double spacing)
{
    dosi_mesh *mesh;
    OK(dosi_mesh_create_box(3, (double[]){-36, -27, 0}, (double[]){36, 27, 27}, spacing, &mesh));
    return mesh;
}

/* The inclusion absorbs more and scatters less, which partly cancel in the amplitudes. */
static dosi_data *scan(const instrument *with, double strength)
{
    dosi_mesh *mesh = block(2.3);
    dosi_image *image;
    dosi_forward *forward;
    dosi_data *data;
    OK(dosi_image_create(mesh, &image));
    OK(dosi_image_add_ball(image, "mua", CENTRE, 3, RADIUS, strength * CHANGE));
    OK(dosi_image_add_ball(image, DOSI_DIFFUSION, CENTRE, 3, RADIUS, strength * 0.43));
    OK(dosi_forward_create(mesh, with->probe, with->background, with->spectra, &forward));
    OK(dosi_forward_set_image(forward, image));
    OK(dosi_forward_solve(forward));
    OK(dosi_forward_get_data(forward, &data));
    dosi_forward_free(forward);
    dosi_image_free(image);
    dosi_mesh_free(mesh);
    return data;
}

static double mean_within(const dosi_image *image, const dosi_image *shape)
{
    double sum = 0, size = 0;
    for (int64_t e = 0; e < image->mesh->element_count; e++) {
        const double part = shape->components[0].values[e] * image->mesh->sizes[e];
        sum += part * image->components[0].values[e];
        size += part;
    }
    return sum / size;
}

LOOP_TEST(an_absorber_is_right_to_30_percent_and_to_20_given_its_shape, SANITISED ? 1 : 4)
{
    const bool shaped = _i % 2;
    instrument with = instrument_create();
    dosi_data *reference = scan(&with, 0), *data = scan(&with, 1);
    OK(dosi_data_add_relative_noise(data, 0.012, 1 + (uint64_t)_i));
    dosi_mesh *mesh = block(3);
    dosi_image *shape, *image;
    dosi_recon *recon;
    OK(dosi_image_create(mesh, &shape));
    OK(dosi_image_add_ball(shape, "inclusion", CENTRE, 3, RADIUS, 1));
    OK(dosi_recon_create(mesh, with.probe, with.background, with.spectra, &recon));
    OK(dosi_recon_set_reference(recon, reference));
    OK(dosi_recon_set_automatic(recon, 1));
    if (shaped)
        OK(dosi_recon_set_tissues(recon, shape));
    OK(dosi_data_set_column(data, DOSI_SIGMA, NULL, 0));
    OK(dosi_recon_run(recon, data, &image));
    ck_assert_double_eq_tol(mean_within(image, shape) / CHANGE, 1, shaped ? 0.2 : 0.3);
    dosi_image_free(image);
    dosi_image_free(shape);
    dosi_recon_free(recon);
    dosi_mesh_free(mesh);
    dosi_data_free(data);
    dosi_data_free(reference);
    dosi_probe_free(with.probe);
    dosi_background_free(with.background);
    dosi_spectra_free(with.spectra);
}
