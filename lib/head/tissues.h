/* What the labels of a head stand for. */
#ifndef DSI_HEAD_TISSUES_H
#define DSI_HEAD_TISSUES_H

#include "core/status.h"

#include <dosi/head.h>

typedef struct {
    int64_t count;
    const int32_t *of_label; /* [count] a dosi_tissue */
} dsi_tissue_table;

dosi_status dsi_tissue_table_check(const dsi_tissue_table *table);

static inline int32_t dsi_tissue_of(const dsi_tissue_table *table, int32_t label)
{
    return label >= 0 && label < table->count ? table->of_label[label] : DOSI_TISSUE_UNKNOWN;
}

/* The lowest label of a tissue, or -1. */
int32_t dsi_tissue_label(const dsi_tissue_table *table, int32_t tissue);

#endif
