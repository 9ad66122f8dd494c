/* MATLAB's .mat files, of versions 5 to 7.3, as a tree of plain values. Only mat/ calls matio.
 *
 *     dsi_mat_value file;
 *     DSI_TRY(dsi_mat_read(pool, &bytes, "d|t|SD", &file));
 *     const dsi_mat_value *lambda = dsi_mat_find(&file, "SD.Lambda");
 */
#ifndef DSI_IO_MAT_H
#define DSI_IO_MAT_H

#include "io/file.h"

typedef enum {
    DSI_MAT_OTHER,   /* complex numbers, objects, functions and unset cells */
    DSI_MAT_NUMBERS, /* of any real or logical type, full or sparse */
    DSI_MAT_TEXT,
    DSI_MAT_STRUCT, /* one struct, or the file */
    DSI_MAT_LIST    /* a cell array, or an array of several structs */
} dsi_mat_kind;

typedef struct dsi_mat_value {
    const char *name; /* "" in a list */
    dsi_mat_kind kind;
    int64_t rows, columns; /* of numbers; further axes are folded into the columns */
    double *values;        /* [rows][columns]: by rows, unlike MATLAB */
    const char *text;      /* the first row of text, as UTF-8; otherwise "" */
    int64_t count;
    struct dsi_mat_value *members; /* [count], of a struct or a list */
} dsi_mat_value;

/* Whether a file that starts so is one of these. 128 bytes are enough. */
bool dsi_is_mat(dsi_span start);

/* Reads the variables called `names`, as "a|b" in any letter case, or all if that is NULL. They
 * become the members of `root`, in the pool. `file` is from dsi_file_read, and no pipe: matio opens
 * it again. Messages name it. DOSI_ERROR_UNSUPPORTED in a build without matio. */
dosi_status dsi_mat_read(dsi_pool *pool, const dsi_file *file, const char *names,
                         dsi_mat_value *root);

/* The member at a path such as "SD.Lambda", in any letter case. NULL if it or `parent` is absent.
 */
const dsi_mat_value *dsi_mat_find(const dsi_mat_value *parent, const char *path);

#endif
