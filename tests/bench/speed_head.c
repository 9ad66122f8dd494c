/* A head of five layers: shells of an ellipsoid, with irregular nodes, under a dense cap. */
#include "speed.h"

#include "core/random.h"

#include <math.h>

enum {
    SHELLS = 19,
    SIDE = 2 * SHELLS + 1,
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

static int32_t node_at(const int at[3])
{
    return ((at[0] + SHELLS) * SIDE + at[1] + SHELLS) * SIDE + at[2] + SHELLS;
}

/* Each surface of a cube's nested grids is blown up into a shell. */
static void place_node(const int at[3], dsi_random *random, double *node)
{
    const int shell = shell_of(at);
    double direction[3], length = 0;
    for (int k = 0; k < 3; k++) {
        const double shaken = at[k] + JITTER * (2 * dsi_random_uniform(random) - 1);
        direction[k] = tan(M_PI / 4 * shaken / fmax(shell, 1));
        length = hypot(length, direction[k]);
    }
    for (int k = 0; k < 3; k++)
        node[k] = SEMI_AXES[k] * pow((double)shell / SHELLS, GRADING) * direction[k] / length;
}

/* Six tetrahedra round the diagonal of a cell that points away from the centre. */
static void fill_cell(const int low[3], int32_t *elements, int32_t *regions)
{
    for (int t = 0; t < 6; t++) {
        int at[3];
        for (int k = 0; k < 3; k++)
            at[k] = low[k] + (low[k] < 0);
        elements[4 * t] = node_at(at);
        for (int c = 0; c < 3; c++) {
            const int axis = (t / 2 + c * (1 + t % 2)) % 3;
            at[axis] += low[axis] < 0 ? -1 : 1;
            elements[4 * t + c + 1] = node_at(at);
        }
        for (int layer = 0; layer < LAYERS && shell_of(at) <= layers[layer].shell; layer++)
            regions[t] = layer + 1;
    }
}

static dosi_mesh *make_mesh(void)
{
    enum {
        NODES = SIDE * SIDE * SIDE,
        ELEMENTS = 6 * 8 * SHELLS * SHELLS * SHELLS
    };
    static double nodes[NODES][3];
    static int32_t elements[ELEMENTS][4], regions[ELEMENTS];
    dsi_random random = {1};
    for (int i = 0, count = 0; i < NODES; i++) {
        const int at[3] = {i / (SIDE * SIDE) - SHELLS, i / SIDE % SIDE - SHELLS, i % SIDE - SHELLS};
        place_node(at, &random, nodes[i]);
        if (at[0] < SHELLS && at[1] < SHELLS && at[2] < SHELLS) {
            fill_cell(at, (int32_t *)elements + 4 * count, regions + count);
            count += 6;
        }
    }
    dosi_mesh *mesh = NULL;
    must(
        dosi_mesh_create(3, NODES, (double *)nodes, ELEMENTS, (int32_t *)elements, regions, &mesh));
    return mesh;
}

void make_head(problem *made, bool fine)
{
    dosi_mesh *coarse = made->mesh = make_mesh();
    if (fine)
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
