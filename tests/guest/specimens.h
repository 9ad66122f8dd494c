/* A ready handle of every public type, and a file of every kind. */
#ifndef TESTS_GUEST_SPECIMENS_H
#define TESTS_GUEST_SPECIMENS_H

#include <stdint.h>

/* The handle of a type such as "dosi_mesh", made on first use. Solvers have already solved. */
void *specimen(const char *type);

/* Frees them all, so that the next ones are fresh. */
void specimens_discard(void);

/* Frees any handle of a type. */
void specimen_free(const char *type, void *handle);

/* The path of a file such as "probe.csv", written on first use. */
const char *specimen_file(const char *name);

/* The lengths that their arrays may have: the `index`th, or -1 after the last. */
int64_t specimen_length(int index);

#endif
