/* Fitting the tetrahedra to a surface. Nodes near it move onto it first, so that no edge need be
 * cut close to an end. */
#include "head/tets.h"

#include "tissue/index.h"

#include <math.h>
#include <string.h>

/* A node moves along at most this share of an edge, and the nearest go first. */
static const double MOVES[] = {0.12, 0.24, 0.36};

/* No move may leave a tetrahedron poorer than this. */
static const double LEAST_QUALITY = 0.3;

/* An edge is not cut nearer to an end than these shares. For the skin, which must be closed, the
 * cut is then made a little off the surface. */
static const double END_SHARE = 0.25, SKIN_END_SHARE = 0.1;

typedef struct {
    dsi_tets *tets;
    int surface;
    int64_t first_cut; /* the node on the first edge of `cuts` */
    dsi_index cuts;
    dsi_pool scratch;
} fitting;

/* The share of an edge at which it crosses the surface. */
static double find_crossing(const fitting *fit, const dsi_tet_node *from, const dsi_tet_node *to)
{
    return dsi_anatomy_crossing(fit->tets->anatomy, fit->surface, from->at, to->at);
}

/* Finds the nearest crossing within the share `limit` of an edge of a node. */
static bool find_nearest(const fitting *fit, int64_t index, double limit, double nearest[3])
{
    const dsi_tets *tets = fit->tets;
    const dsi_tet_node *node = &tets->nodes[index];
    double least = INFINITY;
    int32_t seen[32];
    int seen_count = 0;
    for (int32_t i = 4 * tets->starts[index]; i < 4 * tets->starts[index + 1]; i++) {
        const int32_t other = tets->items[tets->around[i / 4]].corners[i % 4];
        if (tets->nodes[other].level * node->level >= 0)
            continue;
        int place = 0;
        while (place < seen_count && seen[place] != other)
            place++;
        if (place < seen_count)
            continue;
        if (seen_count < 32)
            seen[seen_count++] = other;
        double point[3];
        const double share = find_crossing(fit, node, &tets->nodes[other]);
        dsi_between3(node->at, tets->nodes[other].at, share, point);
        if (share <= limit && dsi_squared_distance3(point, node->at) < least) {
            least = dsi_squared_distance3(point, node->at);
            memcpy(nearest, point, sizeof point);
        }
    }
    return least < INFINITY;
}

static void move_near_nodes(const fitting *fit, double limit)
{
    dsi_tets *tets = fit->tets;
    for (int64_t n = 0; n < tets->node_count; n++) {
        const dsi_tet_node old = tets->nodes[n];
        dsi_tet_node moved = {.surface = fit->surface};
        if (old.surface || !find_nearest(fit, n, limit, moved.at))
            continue;
        const double before = dsi_tets_worst(tets, n);
        tets->nodes[n] = moved;
        if (dsi_tets_worst(tets, n) < fmin(LEAST_QUALITY, before))
            tets->nodes[n] = old;
    }
}

static dsi_key edge_key(int32_t a, int32_t b)
{
    return (dsi_key){.first = a < b ? a : b, .second = a < b ? b : a};
}

static dosi_status cut_edge(fitting *fit, int32_t a, int32_t b)
{
    const dsi_tet_node *from = &fit->tets->nodes[a], *to = &fit->tets->nodes[b];
    if (from->level * to->level >= 0 || dsi_index_find(&fit->cuts, edge_key(a, b)) >= 0)
        return DOSI_OK;
    const double share = find_crossing(fit, from, to);
    const double end = fit->surface == DOSI_TISSUE_SCALP ? SKIN_END_SHARE : END_SHARE;
    const double allowed = fmin(fmax(share, end), 1 - end);
    /* An edge between two nodes of the skin may itself be part of the skin. */
    const bool on_skin = from->surface == DOSI_TISSUE_SCALP && to->surface == DOSI_TISSUE_SCALP;
    if (fit->surface != DOSI_TISSUE_SCALP && (allowed != share || on_skin))
        return DOSI_OK;
    double point[3];
    dsi_between3(from->at, to->at, allowed, point);
    DSI_TRY(dsi_index_reserve(&fit->scratch, &fit->cuts, fit->cuts.count + 1));
    dsi_index_add(&fit->cuts, edge_key(a, b));
    return dsi_tets_add_node(fit->tets, point, fit->surface);
}

/* The corners at the ends of a tetrahedron's longest cut edge, and the node on it, or -1. All
 * tetrahedra take their edges in the one order, so they divide a shared face alike. */
static int32_t first_cut(const fitting *fit, dsi_tet tet, int ends[2])
{
    int32_t first = -1;
    double longest = 0;
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++) {
            const dsi_tet_node *from = &fit->tets->nodes[tet.corners[i]];
            const dsi_tet_node *to = &fit->tets->nodes[tet.corners[j]];
            if (!(from->level < 0 && to->level > 0))
                continue;
            const int32_t cut =
                dsi_index_find(&fit->cuts, edge_key(tet.corners[i], tet.corners[j]));
            const double length = cut < 0 ? 0 : dsi_squared_distance3(from->at, to->at);
            if (cut >= 0 && (length > longest || (length == longest && cut > first))) {
                longest = length;
                first = cut;
                ends[0] = i;
                ends[1] = j;
            }
        }
    return first < 0 ? -1 : (int32_t)(fit->first_cut + first);
}

static dosi_status cut_crossings(fitting *fit)
{
    dsi_tets *tets = fit->tets;
    fit->first_cut = tets->node_count;
    for (int64_t t = 0; t < tets->count; t++)
        for (int i = 0; i < 4; i++)
            for (int j = 0; j < i; j++)
                DSI_TRY(cut_edge(fit, tets->items[t].corners[i], tets->items[t].corners[j]));
    for (int64_t t = 0; t < tets->count; t++) {
        int ends[2];
        for (int32_t node; (node = first_cut(fit, tets->items[t], ends)) >= 0;) {
            dsi_tet other = tets->items[t];
            other.corners[ends[0]] = tets->items[t].corners[ends[1]] = node;
            DSI_TRY(dsi_tets_add(tets, other));
        }
    }
    return DOSI_OK;
}

static void drop_outside(dsi_tets *tets)
{
    int64_t kept = 0;
    for (int64_t t = 0; t < tets->count; t++) {
        double level = 0;
        for (int c = 0; c < 4; c++)
            level += tets->nodes[tets->items[t].corners[c]].level;
        if (level == 0) {
            double centre[3];
            dsi_tet_centre(tets, tets->items[t], centre);
            level = dsi_anatomy_level(tets->anatomy, DOSI_TISSUE_SCALP, centre);
        }
        if (level > 0)
            tets->items[kept++] = tets->items[t];
    }
    tets->count = kept;
}

dosi_status dsi_tets_conform(dsi_tets *tets, int surface, bool cutting)
{
    DSI_TRY(dsi_tets_connect(tets));
    for (int64_t n = 0; n < tets->node_count; n++) {
        dsi_tet_node *node = &tets->nodes[n];
        node->level = dsi_anatomy_level(tets->anatomy, surface, node->at);
        if (node->level == 0 && !node->surface)
            node->surface = surface;
    }
    fitting fit = {.tets = tets, .surface = surface};
    for (size_t i = 0; i < sizeof MOVES / sizeof *MOVES; i++)
        move_near_nodes(&fit, MOVES[i]);
    const dosi_status status = cutting ? cut_crossings(&fit) : DOSI_OK;
    dsi_pool_free(&fit.scratch);
    if (status == DOSI_OK && surface == DOSI_TISSUE_SCALP)
        drop_outside(tets);
    return status;
}
