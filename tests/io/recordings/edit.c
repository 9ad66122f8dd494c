#include "io/recordings/edit.h"

hid_t open_without(const char *path)
{
    const hid_t file = H5Fopen(scratch_path("a.snirf"), H5F_ACC_RDWR, H5P_DEFAULT);
    if (H5Lexists(file, path, H5P_DEFAULT) > 0)
        H5Ldelete(file, path, H5P_DEFAULT);
    return file;
}

void replace(const char *path, hid_t type, hsize_t rows, hsize_t columns, hid_t properties,
             const void *values)
{
    const hid_t file = open_without(path);
    const hid_t space = H5Screate_simple(columns ? 2 : 1, (hsize_t[]){rows, columns}, NULL);
    const hid_t set = H5Dcreate2(file, path, type, space, H5P_DEFAULT, properties, H5P_DEFAULT);
    ck_assert(set >= 0 &&
              (!values || H5Dwrite(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0));
    H5Dclose(set);
    H5Sclose(space);
    H5Fclose(file);
}

void set_floats(const char *path, hsize_t count, const float *values)
{
    replace(path, H5T_NATIVE_FLOAT, count, 0, H5P_DEFAULT, values);
}

void set_text(const char *path, const char *text)
{
    const hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, strlen(text));
    H5Tset_strpad(type, H5T_STR_NULLPAD);
    replace(path, type, 1, 0, H5P_DEFAULT, text);
    H5Tclose(type);
}

void set_table(const char *path, hsize_t rows, hsize_t columns, const double *values)
{
    replace(path, H5T_NATIVE_DOUBLE, rows, columns, H5P_DEFAULT, values);
}

void copy_group(const char *from, const char *to)
{
    const hid_t file = open_without(to);
    ck_assert_int_ge(H5Ocopy(file, from, file, to, H5P_DEFAULT, H5P_DEFAULT), 0);
    H5Fclose(file);
}
