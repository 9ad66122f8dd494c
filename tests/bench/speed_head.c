/* A head of five layers: shells of an ellipsoid, with irregular nodes, under a dense cap. */
#include "speed.h"

#include "core/random.h"

#include <math.h>

enum {
    SHELLS = 19, /* in which the layers are given */
    MILLION_SHELLS = 25,
    OPTODES = 200,
    LAYERS = 5
};

static const double SEMI_AXES[3] = {76, 92, 82};
static const double GRADING = 0.6; /* shells are closer near the surface */
static const double JITTER = 0.15; /* of the spacing */

/* From the scalp to the white matter: the first shell, then mua and musp at 760 and at 850 nm. */
static const struct {
    int shell;
    double mua[2], musp[2];
} layers[LAYERS] = {{19, {0.017, 0.019}, {0.74, 0.64}},
                    {17, {0.012, 0.014}, {0.94, 0.84}},
                    {15, {0.004, 0.004}, {0.3, 0.3}},
                    {14, {0.018, 0.019}, {0.84, 0.67}},
                    {12, {0.017, 0.021}, {1.19, 1.01}}};

static int shell_of(const int at[3])
{
    return (int)fmax(abs(at[0]), fmax(abs(at[1]), abs(at[2])));
}

static int32_t node_at(int shells, const int at[3])
{
    const int side = 2 * shells + 1;
    return ((at[0] + shells) * side + at[1] + shells) * side + at[2] + shells;
}

/* Each surface of a cube's nested grids is blown up into a shell. */
static void place_node(int shells, const int at[3], dsi_random *random, double *node)
{
    const int shell = shell_of(at);
    double direction[3], length = 0;
    for (int k = 0; k < 3; k++) {
        const double shaken = at[k] + JITTER * (2 * dsi_random_uniform(random) - 1);
        direction[k] = tan(M_PI / 4 * shaken / fmax(shell, 1));
        length = hypot(length, direction[k]);
    }
    for (int k = 0; k < 3; k++)
        node[k] = SEMI_AXES[k] * pow((double)shell / shells, GRADING) * direction[k] / length;
}

/* Six tetrahedra round the diagonal of a cell that points away from the centre. */
static void fill_cell(int shells, const int low[3], int32_t *elements, int32_t *regions)
{
    for (int t = 0; t < 6; t++) {
        int at[3];
        for (int k = 0; k < 3; k++)
            at[k] = low[k] + (low[k] < 0);
        elements[4 * t] = node_at(shells, at);
        for (int c = 0; c < 3; c++) {
            const int axis = (t / 2 + c * (1 + t % 2)) % 3;
            at[axis] += low[axis] < 0 ? -1 : 1;
            elements[4 * t + c + 1] = node_at(shells, at);
        }
        for (int layer = 0; layer < LAYERS &&
                            shell_of(at) <= lround((double)layers[layer].shell * shells / SHELLS);
             layer++)
            regions[t] = layer + 1;
    }
}

static dosi_mesh *make_mesh(int shells)
{
    const int side = 2 * shells + 1, node_count = side * side * side;
    const int element_count = 6 * 8 * shells * shells * shells;
    dsi_pool pool = {0};
    double *nodes = DSI_NEW2(&pool, double, node_count, 3);
    int32_t *elements = DSI_NEW2(&pool, int32_t, element_count, 4);
    int32_t *regions = DSI_NEW(&pool, int32_t, element_count);
    must(dsi_pool_check(&pool));
    dsi_random random = {1};
    for (int i = 0, count = 0; i < node_count; i++) {
        const int at[3] = {i / (side * side) - shells, i / side % side - shells, i % side - shells};
        place_node(shells, at, &random, nodes + 3 * i);
        if (at[0] < shells && at[1] < shells && at[2] < shells) {
            fill_cell(shells, at, elements + 4 * count, regions + count);
            count += 6;
        }
    }
    dosi_mesh *mesh = NULL;
    must(dosi_mesh_create(3, node_count, nodes, element_count, elements, regions, &mesh));
    dsi_pool_free(&pool);
    return mesh;
}

void make_head(problem *made, case_name name)
{
    dosi_mesh *coarse = made->mesh = make_mesh(name == MILLION ? MILLION_SHELLS : SHELLS);
    if (name != HEAD)
        must(dosi_mesh_refine(coarse, &made->mesh));
    must(dosi_probe_create(3, &made->probe));
    for (int i = 0; i < OPTODES; i++) {
        const double z = 1 - 0.9 * (i + 0.5) / OPTODES, turn = i * M_PI * (3 - sqrt(5));
        const double across = sqrt(1 - z * z);
        const double place[3] = {SEMI_AXES[0] * across * cos(turn),
                                 SEMI_AXES[1] * across * sin(turn), SEMI_AXES[2] * z};
        must(dosi_probe_add_optodes(made->probe, i % 2, 1, place, NULL, NULL));
    }
    must(dosi_background_create(&made->background));
    for (int layer = 0; layer < LAYERS; layer++)
        for (int w = 0; w < 2; w++)
            must(dosi_background_set_region(made->background, w ? 850 : 760, layer + 1,
                                            DOSI_SCATTER_MUSP, layers[layer].mua[w],
                                            layers[layer].musp[w]));
}
