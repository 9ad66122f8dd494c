#include "linear.h"

linear linearise(scene *world, const dosi_basis *basis, int32_t approximation)
{
    linear map = {.world = world};
    OK(dosi_forward_solve(world->forward));
    OK(dosi_sensitivity_create(world->forward, basis,
                               DOSI_BLOCK_CHROMOPHORES | DOSI_BLOCK_DIFFUSION, approximation,
                               &map.sensitivity));
    map.rows = dosi_sensitivity_row_count(map.sensitivity);
    map.unknowns = dosi_sensitivity_component_count(map.sensitivity) *
                   dosi_sensitivity_group_count(map.sensitivity);
    return map;
}

void linear_free(linear *map)
{
    dosi_sensitivity_free(map->sensitivity);
    scene_free(map->world);
}

double *linear_apply(const linear *map, const double *x)
{
    double *y = scene_noise(map->world, map->rows, 1);
    OK(dosi_sensitivity_apply(map->sensitivity, x, map->unknowns, y, map->rows));
    return y;
}

double *linear_adjoint(const linear *map, const double *y)
{
    double *x = scene_noise(map->world, map->unknowns, 1);
    OK(dosi_sensitivity_adjoint(map->sensitivity, y, map->rows, x, map->unknowns));
    return x;
}
