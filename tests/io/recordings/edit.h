/* Changing the scratch file a.snirf through HDF5 itself, as another writer would have made it. */
#ifndef TESTS_IO_RECORDINGS_EDIT_H
#define TESTS_IO_RECORDINGS_EDIT_H

#include "support/support.h"

#include <hdf5.h>

#define DATA "/nirs/data1/"
#define PROBE "/nirs/probe/"

/* The open file, less whatever was at `path`. */
hid_t open_without(const char *path);

/* With no `columns` it is a vector, and with no `values` it is never written. */
void replace(const char *path, hid_t type, hsize_t rows, hsize_t columns, hid_t properties,
             const void *values);

void set_floats(const char *path, hsize_t count, const float *values);
void set_table(const char *path, hsize_t rows, hsize_t columns, const double *values);
void set_text(const char *path, const char *text);
void copy_group(const char *from, const char *to);

#endif
