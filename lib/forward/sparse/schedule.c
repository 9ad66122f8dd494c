/* Which supernodes wait for which. */
#include "forward/sparse/supernodal.h"

/* No branch has more of the work than this, so that they can be shared out evenly... */
static const double BRANCH_SHARE = 1.0 / 32;
/* ...unless it has so few operations that a thread is not worth waking. */
static const double SMALL_BRANCH = 3e7;

/* Counts the sources of each supernode, or with `sources` lists them. */
static void find_sources(const dsi_supernodes *shape, const int32_t *owners, int64_t *next,
                         int32_t *sources)
{
    for (int32_t s = 0; s < shape->count; s++) {
        const dsi_supernode node = dsi_supernode_at(shape, s);
        for (int64_t i = node.columns; i < node.rows; i++) {
            const int32_t target = owners[node.row[i]];
            if (target == owners[node.row[i - 1]])
                continue;
            if (sources)
                sources[next[target]] = s;
            next[target]++;
        }
    }
}

static double operations_of(dsi_supernode node)
{
    const double rows = node.rows, below = node.rows - node.columns;
    return (rows * rows * rows - below * below * below) / 3;
}

/* Children come before their parent, and the supernodes under one are a run that ends with it. */
static void find_branches(dsi_supernodes *shape, const int32_t *owners, double *work,
                          int32_t *first)
{
    for (int32_t s = 0; s < shape->count; s++)
        first[s] = s;
    for (int32_t s = 0; s < shape->count; s++) {
        const dsi_supernode node = dsi_supernode_at(shape, s);
        work[s] += operations_of(node);
        shape->operations += operations_of(node);
        if (node.rows == node.columns)
            continue;
        const int32_t parent = owners[node.row[node.columns]];
        work[parent] += work[s];
        first[parent] = first[s] < first[parent] ? first[s] : first[parent];
    }
    for (int32_t s = (int32_t)shape->count - 1; s >= 0; s--) {
        if (work[s] > SMALL_BRANCH && work[s] > BRANCH_SHARE * shape->operations) {
            shape->trunk[shape->trunk_count++] = s;
            continue;
        }
        shape->branches[shape->branch_count++] = (dsi_branch){first[s], s};
        s = first[s];
    }
}

static dosi_status schedule(dsi_pool *pool, dsi_pool *scratch, dsi_supernodes *shape)
{
    int32_t *owners = DSI_NEW(scratch, int32_t, shape->order);
    int32_t *first = DSI_NEW(scratch, int32_t, shape->count);
    double *work = DSI_NEW(scratch, double, shape->count);
    DSI_TRY(dsi_pool_check(scratch));
    int64_t *start = shape->source_start = DSI_NEW(pool, int64_t, shape->count + 2);
    shape->branches = DSI_NEW(pool, dsi_branch, shape->count);
    shape->trunk = DSI_NEW(pool, int32_t, shape->count);
    shape->panel_start = DSI_NEW(pool, int64_t, shape->count + 1);
    DSI_TRY(dsi_pool_check(pool));
    for (int32_t s = 0; s < shape->count; s++) {
        const dsi_supernode node = dsi_supernode_at(shape, s);
        shape->panel_start[s + 1] =
            shape->panel_start[s] + dsi_panels_size(node.rows, node.columns);
        for (int64_t j = node.first; j < node.first + node.columns; j++)
            owners[j] = s;
    }
    find_sources(shape, owners, start + 2, NULL);
    for (int64_t s = 0; s < shape->count; s++)
        start[s + 2] += start[s + 1];
    shape->sources = DSI_NEW(pool, int32_t, start[shape->count + 1]);
    DSI_TRY(dsi_pool_check(pool));
    find_sources(shape, owners, start + 1, shape->sources);
    find_branches(shape, owners, work, first);
    return DOSI_OK;
}

dosi_status dsi_supernodes_schedule(dsi_pool *pool, dsi_supernodes *shape)
{
    dsi_pool scratch = {0};
    const dosi_status status = schedule(pool, &scratch, shape);
    dsi_pool_free(&scratch);
    return status;
}
