/* The norm of every column. A group's products of fields are made for the pairs that reach it,
 * weighed, squared and summed at once, for the cost of a few sweeps. */
#include "sensitivity/state.h"

#include "core/denormal.h"
#include "core/threads.h"
#include "core/wide.h"

#include <complex.h>
#include <string.h>

enum {
    LANES = DSI_PANEL_BYTES / sizeof(float),
    CORNERS = 4, /* a triangle's last has no weight */
    SHARES = 64
};

#define SPECIALISED static inline __attribute__((always_inline))

/* A panel's line is taken in halves: compilers keep a wider vector in memory without AVX-512. */
typedef float half __attribute__((vector_size(DSI_PANEL_BYTES / 2), may_alias));
typedef uint64_t complex_half __attribute__((vector_size(DSI_PANEL_BYTES / 2)));
typedef half line[2];

/* With the parts of each complex value exchanged. Functions cannot pass such wide vectors. */
#define EXCHANGED(values) ((half)((complex_half)(values) << 32 | (complex_half)(values) >> 32))
#define SUM_CORNERS(lines, factors, at)                                                            \
    ((lines)[0] * (factors)[0][at] + (lines)[1] * (factors)[1][at] +                               \
     (lines)[2] * (factors)[2][at] + (lines)[3] * (factors)[3][at])

/* What one thread works with. */
typedef struct {
    dsi_pairing *part;
    uint64_t *bits; /* [2][partner_words] of the part, and of the next group */
    line *block;    /* [partner_count] */
} workspace;

typedef struct {
    const dosi_sensitivity *sensitivity;
    const dsi_linearisation *shared;
    const dsi_reach *reach;
    int32_t *order; /* the groups, zone by zone */
    workspace *workspaces;
    double *squares; /* [component_count][group_count] */

    /* Of the anchor in hand. Its rows for a line z of products are `weights` z, plus in the
     * frequency domain the next line of weights times z with its parts exchanged. */
    int64_t wavelength;
    dsi_field_array array;
    double *forms;   /* [partner_count][LANES] quadratic forms, whose roots are the weights */
    line *weights;   /* [partner_count] */
    double *spectra; /* [component_count] what a square counts for in each */
} survey;

typedef struct {
    const float *fields[CORNERS];
    float matrix[CORNERS][CORNERS];
    bool first, last; /* in its group */
} element;

SPECIALISED void add_panel(int parts, const survey *s, const workspace *own, const element *e,
                           int64_t panel, half *squares)
{
    const half signs = {-1, 1, -1, 1, -1, 1, -1, 1};
    const dsi_pairing part = *own->part;
    const half *weights = s->weights[0];
    const float *f[CORNERS] = {e->fields[0], e->fields[1], e->fields[2], e->fields[3]};
    half mixed[2][CORNERS], turned[2][CORNERS];
    for (int h = 0; h < 2; h++) {
        half inner[CORNERS];
        for (int c = 0; c < CORNERS; c++)
            inner[c] = ((const half *)f[c])[2 * panel + h];
        for (int c = 0; c < CORNERS; c++) {
            mixed[h][c] = SUM_CORNERS(inner, e->matrix, c);
            turned[h][c] = signs * EXCHANGED(mixed[h][c]);
        }
    }
    const bool first = e->first, last = e->last;
    const int64_t end = part.partner_start[panel + 1];
    for (int64_t p = part.partner_start[panel]; p < end; p += parts) {
        const int64_t partner = part.partners[p], place = part.places[p];
#pragma GCC unroll 2
        for (int h = 0; h < 2; h++) {
            half z = SUM_CORNERS(mixed[h], f, partner);
            if (parts == 2)
                z += SUM_CORNERS(turned[h], f, partner + 1);
            if (!first)
                z += own->block[p][h];
            if (!last) {
                own->block[p][h] = z;
                continue;
            }
            half rows = weights[2 * place + h] * z;
            if (parts == 2)
                rows += weights[2 * (place + 1) + h] * EXCHANGED(z);
            squares[h] += rows * rows;
        }
    }
}

/* Gives the group's square norm with its last element. */
DSI_WIDEST static float add_element(const survey *s, const workspace *own, const element *e)
{
    const dsi_pairing *part = own->part;
    line squares = {{0}, {0}};
    for (int64_t panel = 0; panel < part->panel_count; panel++) {
        if (part->partner_start[panel] == part->partner_start[panel + 1])
            continue;
        if (s->shared->fields->model->parts == 1)
            add_panel(1, s, own, e, panel, squares);
        else
            add_panel(2, s, own, e, panel, squares);
    }
    half sum = squares[0] + squares[1];
    sum += EXCHANGED(sum);
    return (sum[0] + sum[2]) + (sum[4] + sum[6]);
}

static int64_t vertex_of(const dsi_linearisation *shared, int64_t e, int corner)
{
    const dosi_mesh *mesh = shared->fields->mesh;
    const int corners = mesh->dimension + 1;
    return shared->fields->model->graph
        .vertices[mesh->elements[e * corners + (corner < corners ? corner : 0)]];
}

/* Sets the matrix of an element, in a `unit` that the group's first sets. */
static void set_matrix(const survey *s, dsi_form form, int64_t index, double *unit, element *e)
{
    const dsi_linearisation *shared = s->shared;
    const dosi_mesh *mesh = shared->fields->mesh;
    const int corners = mesh->dimension + 1, edges = dsi_simplex_edges(corners);
    if (form == DSI_MASS) {
        *unit = e->first ? mesh->sizes[index] * dsi_simplex_mass(corners) : *unit;
        const float entry =
            e->first ? 1 : (float)(mesh->sizes[index] * dsi_simplex_mass(corners) / *unit);
        for (int i = 0; i < corners; i++)
            for (int j = 0; j < corners; j++)
                e->matrix[i][j] = i == j ? 2 * entry : entry;
        return;
    }
    const double *values = shared->stiffness + index * edges;
    const double diffusion =
        dsi_terms_value(shared->terms, shared->term_count, form, s->wavelength, index);
    *unit = e->first ? diffusion * dsi_largest_magnitude(values, edges) : *unit;
    memset(e->matrix, 0, sizeof e->matrix);
    for (int k = 0; k < edges; k++) {
        const int i = dsi_edge_corners[k][0], j = dsi_edge_corners[k][1];
        e->matrix[i][j] = e->matrix[j][i] = (float)(diffusion * values[k] / *unit);
        e->matrix[i][i] -= e->matrix[i][j];
        e->matrix[j][j] -= e->matrix[i][j];
    }
}

static double square_norm(const survey *s, const workspace *own, dsi_form form, int64_t group)
{
    const dosi_basis *basis = s->shared->basis;
    const int64_t first = basis->member_start[group], last = basis->member_start[group + 1] - 1;
    double unit = 1, square = 0;
    for (int64_t i = first; own->part->partner_count > 0 && i <= last; i++) {
        element e = {.first = i == first, .last = i == last};
        for (int c = 0; c < CORNERS; c++)
            e.fields[c] = (const float *)s->array.values +
                          vertex_of(s->shared, basis->members[i], c) * s->array.stride;
        set_matrix(s, form, basis->members[i], &unit, &e);
        square = add_element(s, own, &e);
    }
    return square * unit * unit;
}

/* Neighbours mostly need the same pairs. */
static void select_pairs(const survey *s, const workspace *own, int64_t group)
{
    const dosi_basis *basis = s->shared->basis;
    const int64_t words = s->reach->partner_words;
    uint64_t *bits = own->bits + words, changed = 0;
    for (int64_t i = basis->member_start[group]; i < basis->member_start[group + 1]; i++) {
        const int64_t zone = vertex_of(s->shared, basis->members[i], 0) / DSI_ZONE_ROWS;
        for (int64_t k = 0; k < words; k++)
            bits[k] |= s->reach->partners[zone * words + k];
    }
    for (int64_t k = 0; k < words; k++) {
        changed |= own->bits[k] ^ bits[k];
        own->bits[k] = bits[k];
        bits[k] = 0;
    }
    if (changed)
        dsi_pairing_select(&s->shared->pairings[1], own->bits, own->part);
}

static dosi_status measure_share(void *context, int64_t share, int worker)
{
    const survey *s = context;
    const workspace *own = &s->workspaces[worker];
    const int64_t groups = s->shared->basis->group_count, masses = s->shared->chromophore_count;
    const unsigned state = dsi_denormals_flush(true);
    for (int64_t i = share * groups / SHARES; i < (share + 1) * groups / SHARES; i++) {
        select_pairs(s, own, s->order[i]);
        double square = 0;
        for (int64_t k = 0; k < s->shared->component_count; k++) {
            if (k == 0 || k == masses)
                square = square_norm(s, own, k < masses ? DSI_MASS : DSI_STIFFNESS, s->order[i]);
            s->squares[k * groups + s->order[i]] += s->spectra[k] * square;
        }
    }
    dsi_denormals_restore(state);
    return DOSI_OK;
}

/* A wavelength that was not solved is taken to see as the anchor that counts most in it. */
static int64_t anchor_for(const dsi_mix *mix, int64_t wavelength)
{
    if (!mix->weights)
        return wavelength;
    const double *weights = mix->weights + wavelength * mix->count;
    int64_t best = 0;
    for (int64_t a = 1; a < mix->count; a++)
        best = weights[a] > weights[best] ? a : best;
    return best;
}

static double complex value_at(const double *values, int parts)
{
    return values[0] + (parts == 2 ? values[1] * I : 0);
}

/* Adds a channel's rows to the form of its pair at the anchor. Gives their square for a change as
 * large as the datum. */
static double add_channel(const survey *s, int64_t anchor, int64_t channel)
{
    const dsi_fields *fields = s->shared->fields;
    const dsi_pairing *pairing = &s->shared->pairings[1];
    const int parts = fields->model->parts;
    const double *weights = s->sensitivity->weights + channel * parts;
    const double complex datum = value_at(dsi_fields_pair(fields, anchor, channel), parts);
    double complex factor = value_at(s->shared->factors + channel * parts, parts);
    if (fields->mix.weights && datum != 0)
        factor *= value_at(fields->data + channel * parts, parts) / datum;
    double *form = s->forms + pairing->cells[channel * pairing->sides], square = 0;
    for (int part = 0; part < parts; part++) {
        const double complex row = weights[part] * (part ? -I * factor : factor);
        form[0] += creal(row) * creal(row);
        if (parts == 2) {
            form[1] += cimag(row) * cimag(row);
            form[LANES] -= creal(row) * cimag(row);
        }
        square += pow(cabs(row * datum), 2);
    }
    return square;
}

static double spectrum_of(const dsi_linearisation *shared, int64_t component, int64_t wavelength)
{
    return component < shared->chromophore_count    ? shared->terms[component].weights[wavelength]
           : component == shared->chromophore_count ? 1
                                                    : shared->levers[wavelength];
}

/* Cholesky's factor of each form, over `unit`. */
static void take_roots(const survey *s, double unit)
{
    const int parts = s->shared->fields->model->parts;
    for (int64_t p = 0; p < s->shared->pairings[1].partner_count; p += parts)
        for (int i = 0; i < LANES; i += parts) {
            const double *form = s->forms + p * LANES + i, first = sqrt(form[0]);
            float *weight = (float *)s->weights + p * LANES + i;
            weight[0] = (float)(first / unit);
            if (parts == 1)
                continue;
            const double cross = first > 0 ? form[LANES] / first : 0;
            weight[LANES] = (float)(cross / unit);
            weight[1] = (float)(sqrt(fmax(form[1] - cross * cross, 0)) / unit);
        }
}

/* The weights are scaled so that rows come out no larger than the stored fields. False if the
 * anchor has no rows. */
static bool weigh_anchor(survey *s, int64_t anchor)
{
    const dsi_linearisation *shared = s->shared;
    const dsi_layout *layout = &shared->fields->model->layout;
    memset(s->forms, 0, (size_t)(shared->pairings[1].partner_count * LANES) * sizeof *s->forms);
    memset(s->spectra, 0, (size_t)shared->component_count * sizeof *s->spectra);
    double total = 0;
    for (int64_t w = 0; w < layout->wavelength_count; w++) {
        if (anchor_for(&shared->fields->mix, w) != anchor)
            continue;
        double square = 0;
        for (int64_t i = layout->channel_start[w]; i < layout->channel_start[w + 1]; i++)
            square += add_channel(s, anchor, i);
        for (int64_t k = 0; k < shared->component_count; k++)
            s->spectra[k] += square * pow(spectrum_of(shared, k, w) / s->array.scale, 2);
        total += square;
    }
    s->wavelength = shared->fields->mix.wavelengths[anchor];
    if (total > 0)
        take_roots(s, sqrt(total) * s->array.scale);
    return total > 0;
}

static dosi_status sort_groups(dsi_pool *pool, survey *s)
{
    const dosi_basis *basis = s->shared->basis;
    const int64_t vertices = s->shared->fields->model->graph.vertex_count;
    int32_t *starts = DSI_NEW(pool, int32_t, vertices + 1);
    s->order = DSI_NEW(pool, int32_t, basis->group_count);
    DSI_TRY(dsi_pool_check(pool));
    for (int64_t g = 0; g < basis->group_count; g++)
        starts[vertex_of(s->shared, basis->members[basis->member_start[g]], 0) + 1]++;
    for (int64_t v = 0; v < vertices; v++)
        starts[v + 1] += starts[v];
    for (int32_t g = 0; g < basis->group_count; g++)
        s->order[starts[vertex_of(s->shared, basis->members[basis->member_start[g]], 0)]++] = g;
    return DOSI_OK;
}

static dosi_status measure(dsi_pool *pool, survey *s)
{
    const dsi_pairing *pairing = &s->shared->pairings[1];
    const int threads = dsi_threads_resolve(s->sensitivity->threads);
    s->forms = DSI_NEW2(pool, double, pairing->partner_count, LANES);
    s->weights = DSI_NEW(pool, line, pairing->partner_count);
    s->spectra = DSI_NEW(pool, double, s->shared->component_count);
    s->workspaces = DSI_NEW(pool, workspace, threads);
    for (int i = 0; s->workspaces && i < threads; i++)
        s->workspaces[i] = (workspace){dsi_pairing_reserve(pool, pairing, 1),
                                       DSI_NEW2(pool, uint64_t, 2, s->reach->partner_words),
                                       DSI_NEW(pool, line, pairing->partner_count)};
    DSI_TRY(sort_groups(pool, s));
    const int64_t count = s->shared->component_count * s->shared->basis->group_count;
    memset(s->squares, 0, (size_t)count * sizeof *s->squares);
    for (int64_t anchor = 0; anchor < s->shared->fields->mix.count; anchor++) {
        DSI_TRY(dsi_fields_anchor(s->shared->fields, threads, anchor, &s->array));
        if (weigh_anchor(s, anchor))
            DSI_TRY(dsi_parallel_for(threads, SHARES, measure_share, s));
    }
    for (int64_t i = 0; i < count; i++)
        s->squares[i] = sqrt(s->squares[i]);
    return DOSI_OK;
}

dosi_status dsi_sensitivity_norms(const dosi_sensitivity *sensitivity, double *norms, bool *done)
{
    survey s = {.sensitivity = sensitivity, .shared = sensitivity->shared};
    s.squares = norms;
    DSI_TRY(dsi_sensitivity_reach(sensitivity, &s.reach));
    *done = s.reach != NULL;
    dsi_pool pool = {0};
    const dosi_status status = *done ? measure(&pool, &s) : DOSI_OK;
    dsi_pool_free(&pool);
    return status;
}
