/* Encoded and compressed data, and MATLAB files: what they hold, and what they cannot claim. */
#include "support/support.h"

#include "io/mat.h"
#include "io/unpack.h"

#include <dosi/mesh_file.h>

#include <stdio.h>

TEST(base64_passes_over_space_and_inner_padding)
{
    char bytes[16] = "";
    dsi_base64 code = {.rest = dsi_span_of(" bGk=Z2\nh0+/8= <")};
    ck_assert_int_eq(dsi_base64_read(&code, bytes, 1), 1);
    ck_assert_int_eq(dsi_base64_read(&code, bytes + 1, 15), 6);
    ck_assert_str_eq(bytes, "light\xFB\xFF");
}

#if defined(DSI_HAVE_ZLIB) || defined(DSI_HAVE_MATIO)

static dosi_status put_span(dsi_output *output, const void *context)
{
    const dsi_span *span = context;
    dsi_put_bytes(output, span->begin, dsi_span_size(*span));
    return DOSI_OK;
}

/* Reads a fixture as a mesh, with one byte changed. `at` counts from the end if it is negative. */
static dosi_status read_spoilt(const char *name, int64_t at, char value)
{
    char path[1024];
    snprintf(path, sizeof path, "%s/tests/io/meshes/%s", SOURCE_ROOT, name);
    dsi_pool pool = {0};
    dsi_file file;
    OK(dsi_file_read(&pool, path, &file));
    const int64_t size = dsi_span_size(file.content);
    char *bytes = DSI_COPY(&pool, char, file.content.begin, size);
    ck_assert_ptr_nonnull(bytes);
    bytes[at < 0 ? size + at : at] = value;
    OK(dsi_file_write(scratch_path(name), put_span, &(dsi_span){bytes, bytes + size}));
    dsi_pool_free(&pool);
    dosi_mesh *mesh = NULL;
    const dosi_status status = dosi_mesh_read(scratch_path(name), 1, &mesh);
    dosi_mesh_free(mesh);
    return status;
}

#endif
#ifdef DSI_HAVE_ZLIB

#include <zlib.h>

/* Zeros shrink a thousand times, so this file is sound but for the memory that it asks for. */
TEST(a_small_file_cannot_unpack_to_much)
{
    enum {
        BLOCK = 3 << 20,
        BLOCKS = 20
    };
    static const Bytef zeros[BLOCK];
    static Bytef packed[8192];
    uLongf size = sizeof packed;
    ck_assert_int_eq(compress(packed, &size, zeros, BLOCK), Z_OK);
    FILE *file = fopen(scratch_path("large.vtu"), "wb");
    ck_assert_ptr_nonnull(file);
    fputs("<VTKFile type='UnstructuredGrid' compressor='vtkZLibDataCompressor'>"
          "<Piece NumberOfPoints='20971520' NumberOfCells='1'><Points>"
          "<DataArray type='Int8' format='appended' offset='0'/></Points></Piece>"
          "<AppendedData encoding='raw'>_",
          file);
    for (int i = 0; i < 3 + BLOCKS; i++) {
        const uLong word = i < 3 ? (uLong[]){BLOCKS, BLOCK, 0}[i] : size;
        for (int shift = 0; shift < 32; shift += 8)
            fputc((int)(word >> shift & 0xFF), file);
    }
    for (int i = 0; i < BLOCKS; i++)
        ck_assert_uint_eq(fwrite(packed, size, 1, file), 1);
    ck_assert_int_eq(fclose(file), 0);
    dosi_mesh *mesh = NULL;
    FAILS(dosi_mesh_read(scratch_path("large.vtu"), 1, &mesh), DOSI_ERROR_UNSUPPORTED,
          "more than the limit of 32 MiB");
}

TEST(a_false_size_or_a_changed_byte_is_found)
{
    dosi_mesh *mesh = NULL;
    const char *path = scratch_file(
        "claim.jmsh", "{\"MeshNode\": {\"_ArrayType_\": \"double\", \"_ArraySize_\": [2e9, 2e9],"
                      "\"_ArrayZipType_\": \"zlib\", \"_ArrayZipData_\": \"eJwDAAAAAAE=\"}}");
    FAILS(dosi_mesh_read(path, 1, &mesh), DOSI_ERROR_FORMAT, "8 bytes of compressed data cannot");
    FAILS(read_spoilt("appended-big-endian-zlib.vtu", -32, 0x55), DOSI_ERROR_FORMAT,
          "array 'types': its compressed data are damaged");
}

#endif
#ifdef DSI_HAVE_MATIO

TEST(matlab_values_come_by_rows)
{
    dsi_pool pool = {0};
    dsi_file file;
    dsi_mat_value root;
    OK(dsi_file_read(&pool, SOURCE_ROOT "/tests/io/values.mat", &file));
    OK(dsi_mat_read(&pool, &file, "s|box|many|z", &root));
    const dsi_mat_value *sparse = dsi_mat_find(&root, "s"), *full = dsi_mat_find(&root, "S");
    ck_assert(sparse->rows == 2 && sparse->columns == 3 && full->rows == 2 && full->columns == 3);
    for (int i = 0; i < 6; i++) {
        ck_assert_double_eq(sparse->values[i], ((double[]){0, 2.5, 0, 4, 0, 0})[i]);
        ck_assert_double_eq(full->values[i], ((double[]){1, 2, 3, 4, 5, -6})[i]);
    }
    const dsi_mat_value *names = dsi_mat_find(&root, "Box.names");
    ck_assert(names->kind == DSI_MAT_LIST && names->count == 2);
    ck_assert_str_eq(names->members[0].text, "\xC2\xB5m");
    ck_assert_int_eq(dsi_mat_find(&root, "box.empty")->rows, 0);
    ck_assert_int_eq(dsi_mat_find(&root, "z")->kind, DSI_MAT_OTHER);
    ck_assert_double_eq(*dsi_mat_find(&dsi_mat_find(&root, "many")->members[1], "a")->values, 2);
    ck_assert_ptr_null(dsi_mat_find(&root, "box.lid.hinge"));
    dosi_mesh *mesh = NULL;
    FAILS(dosi_mesh_read(file.name, 1, &mesh), DOSI_ERROR_UNSUPPORTED, "it holds s, S, z, box");
    dsi_pool_free(&pool);
}

TEST(a_matlab_array_must_hold_what_it_claims)
{
    enum {
        SPARSE = 5,
        CLASS = 144,
        TOP_BYTE_OF_ROWS = 163
    };
    /* Doubles become a sparse array, which lacks two of its parts. */
    FAILS(read_spoilt("iso2mesh.mat", CLASS, SPARSE), DOSI_ERROR_FORMAT, "damaged");
    FAILS(read_spoilt("iso2mesh.mat", TOP_BYTE_OF_ROWS, 0x10), DOSI_ERROR_FORMAT, "damaged");
#ifdef DSI_HAVE_ZLIB
    FAILS(read_spoilt("struct-zlib.mat", -1, 0x55), DOSI_ERROR_FORMAT, "damaged");
#endif
}

#endif
