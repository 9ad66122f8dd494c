/* From matio's variables to plain values. matio prints only once the host has asked it to. */
#include "io/mat.h"

#include "io/hdf5_lock.h"
#include "io/mat/check.h"
#include "io/text.h"
#include "tissue/names.h"

#include <matio.h>
#include <string.h>

typedef struct {
    dsi_pool *pool;
    const char *path, *names;
    dsi_allowance allowance;
    dsi_mat_value *root;
} reader;

static dosi_status unreadable(void)
{
    return DSI_FAIL(DOSI_ERROR_FORMAT, "matio cannot read it: it is truncated or damaged");
}

/* The product of the axes from `first` on. */
static double extent(const matvar_t *variable, int first)
{
    double count = variable->dims && variable->rank > 0;
    for (int k = first; variable->dims && k < variable->rank && count < 1e18; k++)
        count *= (double)variable->dims[k];
    return count;
}

static double number_at(const void *data, enum matio_types type, int64_t i)
{
    switch (type) {
    case MAT_T_DOUBLE:
        return ((const double *)data)[i];
    case MAT_T_SINGLE:
        return ((const float *)data)[i];
    case MAT_T_INT8:
        return ((const int8_t *)data)[i];
    case MAT_T_INT16:
        return ((const int16_t *)data)[i];
    case MAT_T_UINT16:
    case MAT_T_UTF16:
        return ((const uint16_t *)data)[i];
    case MAT_T_INT32:
        return ((const int32_t *)data)[i];
    case MAT_T_UINT32:
    case MAT_T_UTF32:
        return ((const uint32_t *)data)[i];
    case MAT_T_INT64:
        return (double)((const int64_t *)data)[i];
    case MAT_T_UINT64:
        return (double)((const uint64_t *)data)[i];
    default:
        return ((const uint8_t *)data)[i];
    }
}

static bool holds(const matvar_t *variable, double count, size_t item_size)
{
    return count == 0 || (variable->data && item_size > 0 &&
                          count * (double)item_size <= (double)variable->nbytes);
}

static dosi_status fill_sparse(const matvar_t *variable, dsi_mat_value *value)
{
    const mat_sparse_t *sparse = variable->data;
    if (!sparse || !sparse->jc || sparse->njc != value->columns + 1)
        return unreadable();
    for (int64_t column = 0; column < value->columns; column++)
        for (int64_t k = sparse->jc[column]; k < sparse->jc[column + 1]; k++) {
            if (!sparse->ir || !sparse->data || k >= sparse->nir || k >= sparse->ndata ||
                sparse->ir[k] >= value->rows)
                return unreadable();
            value->values[sparse->ir[k] * value->columns + column] =
                number_at(sparse->data, variable->data_type, k);
        }
    return DOSI_OK;
}

static dosi_status take_numbers(reader *in, const matvar_t *variable, dsi_mat_value *value)
{
    const double count = extent(variable, 0);
    DSI_TRY(dsi_allowance_spend(&in->allowance, count * sizeof(double)));
    value->kind = DSI_MAT_NUMBERS;
    value->rows = count > 0 ? (int64_t)variable->dims[0] : 0;
    value->columns = count > 0 ? (int64_t)extent(variable, 1) : 0;
    value->values = DSI_NEW2(in->pool, double, value->rows, value->columns);
    DSI_TRY(dsi_pool_check(in->pool));
    if (count > 0 && variable->class_type == MAT_C_SPARSE)
        return fill_sparse(variable, value);
    if (!holds(variable, count, Mat_SizeOf(variable->data_type)))
        return unreadable();
    for (int64_t row = 0; row < value->rows; row++)
        for (int64_t column = 0; column < value->columns; column++)
            value->values[row * value->columns + column] =
                number_at(variable->data, variable->data_type, column * value->rows + row);
    return DOSI_OK;
}

static dosi_status take_text(reader *in, const matvar_t *variable, dsi_mat_value *value)
{
    const size_t width = Mat_SizeOf(variable->data_type);
    const bool empty = !variable->data || width == 0 || extent(variable, 0) == 0;
    const int64_t units = empty ? 0 : (int64_t)(variable->nbytes / width);
    const int64_t step = empty || variable->dims[0] > INT32_MAX ? 1 : (int64_t)variable->dims[0];
    char *text = DSI_NEW2(in->pool, char, units / step + 2, 3);
    DSI_TRY(dsi_pool_check(in->pool));
    value->kind = DSI_MAT_TEXT;
    value->text = text;
    for (int64_t i = 0; i < units; i += step) {
        const double code = number_at(variable->data, variable->data_type, i);
        if (variable->data_type == MAT_T_UTF8)
            *text++ = (char)(int)code;
        else
            text += dsi_to_utf8(code >= 0 && code < 0xD800 ? (int32_t)code : '?', text);
    }
    return DOSI_OK;
}

static dosi_status take(reader *in, matvar_t *variable, int depth, dsi_mat_value *value);

static dosi_status make_members(reader *in, dsi_mat_kind kind, double count, dsi_mat_value *value)
{
    DSI_TRY(dsi_allowance_spend(&in->allowance, count * sizeof *value));
    value->kind = kind;
    value->count = (int64_t)count;
    value->members = DSI_NEW(in->pool, dsi_mat_value, value->count);
    DSI_TRY(dsi_pool_check(in->pool));
    for (int64_t i = 0; i < value->count; i++)
        value->members[i] = (dsi_mat_value){.name = "", .text = ""};
    return DOSI_OK;
}

static dosi_status take_struct(reader *in, matvar_t *variable, int64_t index, int depth,
                               dsi_mat_value *value)
{
    char *const *names = Mat_VarGetStructFieldnames(variable);
    matvar_t **fields = variable->data;
    DSI_TRY(make_members(in, DSI_MAT_STRUCT, Mat_VarGetNumberOfFields(variable), value));
    if (!holds(variable, (double)(index + 1) * (double)value->count, sizeof(matvar_t *)))
        return unreadable();
    for (int64_t i = 0; i < value->count; i++) {
        value->members[i].name = dsi_pool_string(in->pool, names && names[i] ? names[i] : "");
        DSI_TRY(dsi_pool_check(in->pool));
        DSI_TRY(take(in, fields[index * value->count + i], depth + 1, &value->members[i]));
    }
    return DOSI_OK;
}

static dosi_status take_list(reader *in, matvar_t *variable, int depth, dsi_mat_value *value)
{
    const bool cells = variable->class_type == MAT_C_CELL;
    const bool empty = !cells && Mat_VarGetNumberOfFields(variable) == 0;
    const double count = empty ? 0 : extent(variable, 0);
    if (!holds(variable, count, sizeof(matvar_t *)))
        return unreadable();
    DSI_TRY(make_members(in, DSI_MAT_LIST, count, value));
    for (int64_t i = 0; i < value->count; i++)
        DSI_TRY(cells ? take(in, ((matvar_t **)variable->data)[i], depth + 1, &value->members[i])
                      : take_struct(in, variable, i, depth, &value->members[i]));
    return DOSI_OK;
}

static dosi_status take(reader *in, matvar_t *variable, int depth, dsi_mat_value *value)
{
    if (!variable || variable->isComplex || depth > DSI_MAT_MAX_DEPTH)
        return DOSI_OK;
    const enum matio_classes kind = variable->class_type;
    if (kind == MAT_C_STRUCT && extent(variable, 0) == 1)
        return take_struct(in, variable, 0, depth, value);
    if (kind == MAT_C_STRUCT || kind == MAT_C_CELL)
        return take_list(in, variable, depth, value);
    if (kind == MAT_C_CHAR)
        return take_text(in, variable, value);
    return kind >= MAT_C_SPARSE && kind <= MAT_C_UINT64 ? take_numbers(in, variable, value)
                                                        : DOSI_OK;
}

/* The bytes that matio would need for the data of a variable, of which it has only the shape. */
static double claimed(const matvar_t *variable, int depth)
{
    if (!variable || variable->class_type == MAT_C_SPARSE || depth > DSI_MAT_MAX_DEPTH)
        return 0;
    if (variable->class_type != MAT_C_STRUCT && variable->class_type != MAT_C_CELL)
        return extent(variable, 0) * (double)Mat_SizeOfClass((int)variable->class_type);
    double bytes = 0;
    for (size_t i = 0; variable->data && i < variable->nbytes / sizeof(matvar_t *); i++)
        bytes += claimed(((matvar_t **)variable->data)[i], depth + 1);
    return bytes;
}

static dosi_status add_variable(reader *in, mat_t *file, matvar_t *variable)
{
    dsi_mat_value *root = in->root;
    const enum matio_classes kind = variable->class_type;
    if (!variable->name || kind == MAT_C_EMPTY || kind == MAT_C_OBJECT || kind > MAT_C_UINT64 ||
        (in->names && !dsi_name_in(variable->name, in->names)))
        return DOSI_OK;
    DSI_TRY(dsi_allowance_spend(&(dsi_allowance){in->allowance.left}, claimed(variable, 0)));
    if (Mat_VarReadDataAll(file, variable) != MATIO_E_NO_ERROR)
        return unreadable();
    root->members = dsi_pool_grow(in->pool, root->members, root->count + 1, sizeof *root);
    const char *name = dsi_pool_string(in->pool, variable->name);
    DSI_TRY(dsi_pool_check(in->pool));
    root->members[root->count] = (dsi_mat_value){.name = name, .text = ""};
    return take(in, variable, 0, &root->members[root->count++]);
}

static dosi_status read_variables(void *context)
{
    reader *in = context;
    mat_t *file = Mat_Open(in->path, MAT_ACC_RDONLY);
    if (!file)
        return unreadable();
    dosi_status status = DOSI_OK;
    for (matvar_t *next; status == DOSI_OK && (next = Mat_VarReadNextInfo(file));) {
        status = add_variable(in, file, next);
        Mat_VarFree(next);
    }
    Mat_Close(file);
    return status;
}

static dosi_status read_hdf5(reader *in)
{
#ifdef DSI_HAVE_HDF5
    return dsi_hdf5_quietly(read_variables, in);
#else
    (void)in;
    return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                    "it is of version 7.3, and libdosi was built without HDF5: save it with -v7");
#endif
}

static dosi_status read_file(reader *in, dsi_span content)
{
    if (dsi_file_size(in->path) < 0)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "a MATLAB file cannot be read from a pipe");
    if (dsi_span_size(content) < DSI_MAT_HEADER_SIZE)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "it is truncated");
    /* The header ends with the version and "MI", both in the file's byte order. */
    const dsi_span mark = {content.begin + DSI_MAT_HEADER_SIZE - 4, content.end};
    if (memcmp(mark.begin, "\0\2IM", 4) == 0 || memcmp(mark.begin, "\2\0MI", 4) == 0)
        return read_hdf5(in);
    if (memcmp(mark.begin, "\0\1IM", 4) != 0 && memcmp(mark.begin, "\1\0MI", 4) != 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "it is not a MATLAB file of version 5 to 7.3");
    DSI_TRY(dsi_mat_check(in->pool, content));
    return read_variables(in);
}

dosi_status dsi_mat_read(dsi_pool *pool, const dsi_file *file, const char *names,
                         dsi_mat_value *root)
{
    *root = (dsi_mat_value){.name = "", .kind = DSI_MAT_STRUCT, .text = ""};
    reader in = {pool, file->name, names, dsi_allowance_for(file->content), root};
    const dosi_status status = read_file(&in, file->content);
    return status == DOSI_OK ? status : DSI_FAIL(status, "%s: %s", file->name, dosi_last_error());
}
