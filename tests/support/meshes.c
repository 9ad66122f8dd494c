#include "support/meshes.h"

#include "support/support.h"

dosi_mesh *random_mesh(int dimension, uint64_t seed)
{
    dsi_random random = {seed};
    dosi_mesh *box = NULL, *mesh = NULL;
    const double spacing = 4 + 4 * dsi_random_uniform(&random);
    OK(dosi_mesh_create_box(dimension, (double[]){-20, -10, 0}, (double[]){20, 20, 20}, spacing,
                            &box));
    dsi_pool pool = {0};
    dsi_mesh_arrays made;
    OK(dsi_mesh_arrays_alloc(&pool, dimension, (double)box->node_count + 1,
                             (double)box->element_count, &made));
    for (int64_t i = 0; i < box->node_count * dimension; i++)
        made.nodes[i] = box->nodes[i] + 0.2 * spacing * (dsi_random_uniform(&random) - 0.5);
    made.nodes[box->node_count * dimension] = 1000;
    const int corners = dimension + 1;
    for (int64_t e = 0; e < box->element_count; e++) {
        const bool flipped = dsi_random_bits(&random) & 1;
        for (int c = 0; c < corners; c++)
            made.elements[e * corners + c] =
                box->elements[e * corners + (flipped && c < 2 ? 1 - c : c)];
        made.regions[e] = (int32_t)(dsi_random_bits(&random) % 5) * 1000003 - 1000003;
    }
    OK(dosi_mesh_create(dimension, made.node_count, made.nodes, made.element_count, made.elements,
                        made.regions, &mesh));
    dsi_pool_free(&pool);
    dosi_mesh_free(box);
    return mesh;
}

double total_size(const dosi_mesh *mesh)
{
    double total = 0;
    for (int64_t e = 0; e < mesh->element_count; e++)
        total += mesh->sizes[e];
    return total;
}
