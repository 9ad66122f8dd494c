/* A fuzz target for each parser. Its seeds are in the folder of its name under seeds/. */
#ifndef TESTS_FUZZ_TARGETS_H
#define TESTS_FUZZ_TARGETS_H

#include "io/span.h"

typedef struct {
    const char *name;
    /* `pool` is for scratch. Gives DOSI_OK if the parser took the input. */
    dosi_status (*run)(dsi_pool *pool, dsi_span input);
} fuzz_target;

/* Ends with a target that has no name. */
extern const fuzz_target fuzz_targets[];

/* Makes a file with that content, for a reader that needs a name. The caller removes it. */
dosi_status fuzz_temporary(dsi_pool *pool, dsi_span content, char **path);

dosi_status fuzz_snirf(dsi_pool *pool, dsi_span input);

#endif
