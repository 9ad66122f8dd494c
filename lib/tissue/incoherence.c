#include "core/check.h"
#include "core/dense.h"
#include "core/log.h"
#include "core/random.h"
#include "tissue/gram.h"

#include <dosi/incoherence.h>

#include <stdio.h>
#include <string.h>

#define SINGULAR_CONDITION 1e6
#define POOR_CONDITION 100.0

enum {
    MAX_SUBSETS = 100000,
    STARTS = 40
};

typedef struct {
    int rank;
    double condition; /* among the singular values that count */
} quality;

/* Leaves the squared singular values, rising, in `work` and their vectors in `gram`. */
static dosi_status assess(const dsi_gram *gram, quality *result)
{
    DSI_TRY(dsi_symmetric_eigen(gram->n, gram->gram, gram->work));
    const double largest = gram->work[gram->n - 1];
    *result = (quality){0, INFINITY};
    for (int k = gram->n - 1; k >= 0; k--)
        if (gram->work[k] * SINGULAR_CONDITION * SINGULAR_CONDITION > largest)
            *result = (quality){result->rank + 1, sqrt(largest / gram->work[k])};
    return DOSI_OK;
}

/* Names the chromophores that take part in a mixture which the wavelengths hardly see. */
static void warn(const dosi_spectra *spectra, const dsi_gram *gram, int rank, double condition)
{
    const int n = gram->n;
    char names[DSI_MESSAGE_SIZE / 2] = "";
    int named = 0;
    for (int k = 0; k < n; k++) {
        double share = 0;
        for (int v = 0; v < n; v++)
            if (gram->work[v] * POOR_CONDITION * POOR_CONDITION <= gram->work[n - 1])
                share += pow(gram->gram[v * n + k], 2);
        const size_t used = strlen(names);
        if (share > 0.01 / n)
            (void)snprintf(names + used, sizeof names - used, "%s%s", named++ ? ", " : "",
                           spectra->chromophores[k].name);
    }
    if (rank < n)
        dsi_log(DOSI_LOG_WARNING,
                "these wavelengths cannot %s %s: the spectral matrix has rank %d of %d",
                named > 1 ? "separate" : "see", names, rank, n);
    else
        dsi_log(DOSI_LOG_WARNING,
                "these wavelengths can hardly separate %s: the spectral matrix has condition "
                "number %.0f",
                names, condition);
}

dosi_status dosi_spectra_incoherence(const dosi_spectra *spectra, int64_t count,
                                     const double *wavelengths, int64_t *rank, double *condition)
{
    DSI_NEED(spectra);
    dsi_pool pool = {0};
    dsi_gram gram;
    quality found;
    dosi_status status = dsi_gram_create(&pool, spectra, count, wavelengths, &gram);
    if (status == DOSI_OK)
        status = assess(&gram, &found);
    if (status == DOSI_OK) {
        const double overall = found.rank == gram.n ? found.condition : INFINITY;
        if (overall > POOR_CONDITION)
            warn(spectra, &gram, found.rank, overall);
        if (rank)
            *rank = found.rank;
        if (condition)
            *condition = overall;
    }
    dsi_pool_free(&pool);
    return status;
}

typedef struct {
    dsi_gram gram;
    int32_t size, count;
    int32_t *order; /* [count] candidates, of which the first `size` are on trial */
    int32_t *best;  /* [size] */
    quality best_quality;
} search;

static bool is_better(quality a, quality b)
{
    return a.rank != b.rank ? a.rank > b.rank : a.condition < b.condition * (1 - 1e-9);
}

static dosi_status try_subset(search *s, quality *found)
{
    dsi_gram_choose(&s->gram, s->size, s->order);
    DSI_TRY(assess(&s->gram, found));
    if (is_better(*found, s->best_quality)) {
        s->best_quality = *found;
        memcpy(s->best, s->order, (size_t)s->size * sizeof *s->best);
    }
    return DOSI_OK;
}

static dosi_status try_all(search *s)
{
    for (;;) {
        quality found;
        DSI_TRY(try_subset(s, &found));
        int32_t i = s->size - 1;
        while (i >= 0 && s->order[i] == s->count - s->size + i)
            i--;
        if (i < 0)
            return DOSI_OK;
        for (s->order[i++]++; i < s->size; i++)
            s->order[i] = s->order[i - 1] + 1;
    }
}

static void swap(int32_t *order, int32_t i, int32_t j)
{
    const int32_t held = order[i];
    order[i] = order[j];
    order[j] = held;
}

static dosi_status exchange_while_better(search *s)
{
    quality current, found;
    DSI_TRY(try_subset(s, &current));
    for (bool moved = true; moved;) {
        moved = false;
        for (int32_t in = 0; in < s->size; in++)
            for (int32_t out = s->size; out < s->count; out++) {
                swap(s->order, in, out);
                DSI_TRY(try_subset(s, &found));
                if (is_better(found, current)) {
                    current = found;
                    moved = true;
                } else {
                    swap(s->order, in, out);
                }
            }
    }
    return DOSI_OK;
}

static dosi_status try_exchanges(search *s)
{
    dsi_random random = {1};
    for (int start = 0; start < STARTS; start++) {
        for (int32_t i = 0; i < s->size; i++)
            swap(s->order, i, i + (int32_t)(dsi_random_uniform(&random) * (s->count - i)));
        DSI_TRY(exchange_while_better(s));
    }
    return DOSI_OK;
}

static dosi_status choose(dsi_pool *pool, const dosi_spectra *spectra, int64_t count,
                          const double *candidates, double *chosen, int64_t length)
{
    search s = {.size = (int32_t)length, .count = (int32_t)count, .best_quality = {.rank = -1}};
    DSI_TRY(dsi_gram_create(pool, spectra, count, candidates, &s.gram));
    s.order = DSI_NEW(pool, int32_t, count);
    s.best = DSI_NEW(pool, int32_t, length);
    DSI_TRY(dsi_pool_check(pool));
    for (int32_t i = 0; i < count; i++)
        s.order[i] = i;
    double subsets = 1;
    for (int64_t i = 1; i <= length; i++)
        subsets = subsets * (count - length + i) / i;
    DSI_TRY(subsets <= MAX_SUBSETS ? try_all(&s) : try_exchanges(&s));
    for (int64_t i = 0; i < length; i++) {
        int64_t at = i;
        for (; at > 0 && chosen[at - 1] > candidates[s.best[i]]; at--)
            chosen[at] = chosen[at - 1];
        chosen[at] = candidates[s.best[i]];
    }
    return DOSI_OK;
}

dosi_status dosi_spectra_choose_wavelengths(const dosi_spectra *spectra, int64_t count,
                                            const double *candidates, double *chosen,
                                            int64_t length)
{
    DSI_NEED(spectra);
    DSI_NEED(chosen);
    DSI_TRY(dsi_check_range("the number of wavelengths to choose", length, 1, count));
    dsi_pool pool = {0};
    const dosi_status status = choose(&pool, spectra, count, candidates, chosen, length);
    dsi_pool_free(&pool);
    return status;
}
