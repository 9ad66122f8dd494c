#include "recon/trial.h"

trial trial_create(phantom_recipe recipe, uint64_t seed)
{
    recipe.coarseness = recipe.coarseness > 0 ? recipe.coarseness : 1.6;
    trial t = {.phantom = phantom_create(&recipe, seed)};
    t.recon = phantom_recon(&t.phantom);
    capture_log();
    return t;
}

void trial_free(trial *t)
{
    dosi_image_free(t->image);
    dosi_recon_free(t->recon);
    phantom_free(&t->phantom);
}

phantom_scores trial_run(trial *t)
{
    dosi_image_free(t->image);
    OK(dosi_recon_run(t->recon, t->phantom.data, &t->image));
    return phantom_score(&t->phantom, t->image);
}

dosi_image *trial_take(trial *t)
{
    dosi_image *image = t->image;
    t->image = NULL;
    return image;
}

double image_distance(const dosi_image *a, const dosi_image *b, double scale)
{
    double difference = 0, size = 0;
    for (int64_t k = 0; k < a->count; k++) {
        for (int64_t e = 0; e < a->mesh->element_count; e++) {
            difference += pow(a->components[k].values[e] - scale * b->components[k].values[e], 2);
            size += pow(a->components[k].values[e], 2);
        }
    }
    return sqrt(difference / size);
}

dosi_data *reversed_data(const dosi_data *data, int64_t first)
{
    const int64_t count = data->count - first;
    dsi_pool pool = {0};
    int32_t *ids = DSI_NEW2(&pool, int32_t, 2, count);
    double *values = DSI_NEW(&pool, double, count);
    OK(dsi_pool_check(&pool));
    for (int64_t i = 0; i < count; i++) {
        ids[i] = data->sources[data->count - 1 - i];
        ids[count + i] = data->detectors[data->count - 1 - i];
        values[i] = data->wavelengths[data->count - 1 - i];
    }
    dosi_data *reversed = NULL;
    OK(dosi_data_create(count, ids, ids + count, values, &reversed));
    for (int column = DOSI_AMPLITUDE; column <= DOSI_SIGMA; column++) {
        if (!data->columns[column])
            continue;
        for (int64_t i = 0; i < count; i++)
            values[i] = data->columns[column][data->count - 1 - i];
        OK(dosi_data_set_column(reversed, column, values, count));
    }
    dsi_pool_free(&pool);
    return reversed;
}
