#include "voxels.h"

#include "console.h"

#include <math.h>
#include <stdlib.h>

/* Each is about a node, and a factorisation with many more takes minutes. */
static const double most_cells = 250000;

typedef struct {
    int64_t counts[3];
    double affine[3][4];
    int32_t *values;
} volume;

static double voxel_edge(const volume *of, int axis)
{
    return hypot(hypot(of->affine[0][axis], of->affine[1][axis]), of->affine[2][axis]);
}

static double usual_spacing(const volume *of, int64_t length)
{
    double filled = 0;
    for (int64_t i = 0; i < length; i++)
        filled += of->values[i] > 0;
    if (filled <= most_cells)
        return 0;
    const double voxel = cbrt(voxel_edge(of, 0) * voxel_edge(of, 1) * voxel_edge(of, 2));
    const double spacing = voxel * ceil(cbrt(filled / most_cells));
    warn("%.0f voxels are too many to solve on, so they are merged into cells of about %.2g mm: "
         "--spacing chooses another size",
         filled, spacing);
    return spacing;
}

/* Each cell has the label of the voxel at its middle. Coordinates are those of the indices. */
static dosi_mesh *mesh_in_indices(const volume *of, double spacing)
{
    int64_t steps[3], counts[3];
    double sizes[3], origin[3];
    for (int k = 0; k < 3; k++) {
        sizes[k] = fmin(fmax(round(spacing / voxel_edge(of, k)), 1), (double)of->counts[k]);
        steps[k] = (int64_t)sizes[k];
        counts[k] = (of->counts[k] - steps[k] / 2 + steps[k] - 1) / steps[k];
        origin[k] = -0.5;
    }
    const int64_t length = counts[0] * counts[1] * counts[2];
    int32_t *values = allocate(length, sizeof *values);
    for (int64_t i = 0; i < length; i++) {
        const int64_t cell[] = {i % counts[0], i / counts[0] % counts[1],
                                i / counts[0] / counts[1]};
        int64_t voxel = 0;
        for (int k = 2; k >= 0; k--)
            voxel = voxel * of->counts[k] + cell[k] * steps[k] + steps[k] / 2;
        values[i] = of->values[voxel];
    }
    dosi_mesh *mesh;
    check(dosi_mesh_create_voxels(3, counts, origin, sizes, values, length, &mesh));
    free(values);
    return mesh;
}

static dosi_mesh *moved_into_space(const dosi_mesh *mesh, const volume *of)
{
    const int64_t node_count = dosi_mesh_node_count(mesh), count = dosi_mesh_element_count(mesh);
    double *nodes = allocate(3 * node_count, sizeof *nodes);
    int32_t *elements = allocate(5 * count, sizeof *elements), *regions = elements + 4 * count;
    check(dosi_mesh_get_nodes(mesh, nodes, 3 * node_count));
    check(dosi_mesh_get_elements(mesh, elements, 4 * count));
    check(dosi_mesh_get_regions(mesh, regions, count));
    for (double *node = nodes; node < nodes + 3 * node_count; node += 3) {
        const double i = node[0], j = node[1], k = node[2];
        for (int axis = 0; axis < 3; axis++) {
            const double *row = of->affine[axis];
            node[axis] = row[0] * i + row[1] * j + row[2] * k + row[3];
        }
    }
    dosi_mesh *moved;
    check(dosi_mesh_create(3, node_count, nodes, count, elements, regions, &moved));
    free(elements);
    free(nodes);
    return moved;
}

dosi_mesh *mesh_of_voxels(const dosi_labels *labels, double spacing)
{
    volume read;
    check(dosi_labels_get_grid(labels, read.counts, &read.affine[0][0]));
    const int64_t length = read.counts[0] * read.counts[1] * read.counts[2];
    read.values = allocate(length, sizeof *read.values);
    check(dosi_labels_get_values(labels, read.values, length));
    dosi_mesh *plain = mesh_in_indices(&read, spacing > 0 ? spacing : usual_spacing(&read, length));
    dosi_mesh *mesh = moved_into_space(plain, &read);
    dosi_mesh_free(plain);
    free(read.values);
    return mesh;
}
