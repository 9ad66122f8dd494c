#include "io/mat/check.h"

#include <matio.h>

enum {
    TAG_SIZE = 8
};

typedef struct {
    bool big_endian;
    dsi_allowance allowance;
} walk;

/* A file, and each array in it, is a run of these. */
typedef struct {
    uint32_t type;
    dsi_span data;
} element;

static dosi_status damaged(void)
{
    return DSI_FAIL(DOSI_ERROR_FORMAT, "an array in it is damaged");
}

static uint32_t word_at(const walk *w, const char *bytes)
{
    uint32_t word = 0;
    for (int i = 0; i < 4; i++)
        word = word << 8 | (unsigned char)bytes[w->big_endian ? i : 3 - i];
    return word;
}

/* Up to four bytes of data may share the tag's first word with their size. */
static dosi_status next_element(const walk *w, dsi_span *rest, element *found)
{
    if (dsi_span_size(*rest) < TAG_SIZE)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "it is truncated or damaged");
    const uint32_t first = word_at(w, rest->begin);
    const bool small = first >> 16;
    const int64_t size = small ? first >> 16 : word_at(w, rest->begin + 4);
    rest->begin += small ? 4 : TAG_SIZE;
    if (size > (small ? 4 : dsi_span_size(*rest)))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "it is truncated or damaged");
    *found = (element){first & 0xFFFF, {rest->begin, rest->begin + size}};
    const int64_t padded = found->type == MAT_T_COMPRESSED ? size : (size + 7) / 8 * 8;
    const int64_t step = small ? 4 : padded;
    rest->begin += step < dsi_span_size(*rest) ? step : dsi_span_size(*rest);
    return DOSI_OK;
}

/* The next element, which must hold at least `least` words. */
static dosi_status next_words(const walk *w, dsi_span *rest, int least, dsi_span *words)
{
    element next;
    DSI_TRY(next_element(w, rest, &next));
    *words = next.data;
    const int64_t size = dsi_span_size(next.data);
    const bool sound = next.type == MAT_T_INT32 || next.type == MAT_T_UINT32;
    return sound && size % 4 == 0 && size >= 4 * least ? DOSI_OK : damaged();
}

static dosi_status check_numbers(const walk *w, dsi_span *rest, double count)
{
    element next;
    DSI_TRY(next_element(w, rest, &next));
    const double size = (double)Mat_SizeOf((enum matio_types)next.type);
    return size > 0 && count * size == (double)dsi_span_size(next.data) ? DOSI_OK : damaged();
}

/* Text and objects take what their parts hold, whatever their shape. */
static dosi_status check_parts(const walk *w, dsi_span rest, double least_size)
{
    if (least_size > (double)dsi_span_size(rest))
        return damaged();
    for (element next; rest.begin < rest.end;)
        DSI_TRY(next_element(w, &rest, &next));
    return DOSI_OK;
}

/* Its rows, its columns and its values. matio would take a missing part from whatever follows. */
static dosi_status check_sparse(const walk *w, dsi_span rest, bool is_complex)
{
    for (int part = 0; part < 3 + is_complex; part++) {
        element next;
        DSI_TRY(next_element(w, &rest, &next));
        const int64_t each = (int64_t)Mat_SizeOf((enum matio_types)next.type);
        if (each == 0 || (part < 2 && (each != 4 || dsi_span_size(next.data) % 4 != 0)))
            return damaged();
    }
    return check_parts(w, rest, 0);
}

static dosi_status count_fields(const walk *w, dsi_span *rest, double *count)
{
    dsi_span length;
    element names;
    DSI_TRY(next_words(w, rest, 1, &length));
    DSI_TRY(next_element(w, rest, &names));
    const int64_t each = word_at(w, length.begin), size = dsi_span_size(names.data);
    if (each > 0 ? size % each != 0 : size > 0)
        return damaged();
    const int64_t fields = each > 0 ? size / each : 0;
    *count = (double)fields;
    return DOSI_OK;
}

static dosi_status check_array(walk *w, element array, int depth);

static dosi_status check_members(walk *w, dsi_span rest, double count, int depth)
{
    if (depth >= DSI_MAT_MAX_DEPTH)
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "its structs and cells are more than %d deep",
                        DSI_MAT_MAX_DEPTH);
    if (count * TAG_SIZE > (double)dsi_span_size(rest))
        return damaged();
    DSI_TRY(dsi_allowance_spend(&w->allowance, count * DSI_MAT_VALUE_COST));
    for (int64_t i = 0; i < (int64_t)count; i++) {
        element next;
        DSI_TRY(next_element(w, &rest, &next));
        DSI_TRY(check_array(w, next, depth + 1));
    }
    return rest.begin == rest.end ? DOSI_OK : damaged();
}

static dosi_status check_content(walk *w, dsi_span rest, uint32_t flags, double count, int depth)
{
    const uint32_t kind = flags & 0xFF;
    double fields = 1;
    if (kind == MAT_C_STRUCT)
        DSI_TRY(count_fields(w, &rest, &fields));
    if (kind == MAT_C_STRUCT || kind == MAT_C_CELL || kind == MAT_C_FUNCTION)
        return check_members(w, rest, count * fields, depth);
    if (kind == MAT_C_SPARSE)
        return check_sparse(w, rest, flags & MAT_F_COMPLEX);
    if (kind < MAT_C_DOUBLE || kind > MAT_C_UINT64)
        return check_parts(w, rest, kind == MAT_C_CHAR ? count : 0);
    DSI_TRY(check_numbers(w, &rest, count));
    if (flags & MAT_F_COMPLEX)
        DSI_TRY(check_numbers(w, &rest, count));
    return rest.begin == rest.end ? DOSI_OK : damaged();
}

static dosi_status check_array(walk *w, element array, int depth)
{
    dsi_span rest = array.data, flags, shape;
    if (array.type != MAT_T_MATRIX)
        return damaged();
    if (rest.begin == rest.end)
        return DOSI_OK;
    DSI_TRY(next_words(w, &rest, 2, &flags));
    if (dsi_span_size(flags) != 8)
        return damaged();
    /* Objects, such as strings and tables, have no shape. */
    if ((word_at(w, flags.begin) & 0xFF) == MAT_C_OPAQUE)
        return check_parts(w, rest, 0);
    DSI_TRY(next_words(w, &rest, 2, &shape));
    double count = 1;
    for (; shape.begin < shape.end && count < 1e18; shape.begin += 4)
        count *= word_at(w, shape.begin);
    element name;
    DSI_TRY(next_element(w, &rest, &name));
    return check_content(w, rest, word_at(w, flags.begin), count, depth);
}

static dosi_status check_compressed(dsi_pool *pool, walk *w, dsi_span packed)
{
    char tag[TAG_SIZE];
    DSI_TRY(dsi_inflate_start(packed, tag, TAG_SIZE));
    const int64_t size = TAG_SIZE + (int64_t)word_at(w, tag + 4);
    DSI_TRY(dsi_allowance_inflate(&w->allowance, dsi_span_size(packed), (double)size));
    char *bytes = DSI_NEW(pool, char, size);
    DSI_TRY(dsi_pool_check(pool));
    DSI_TRY(dsi_inflate(packed, bytes, size));
    element array;
    DSI_TRY(next_element(w, &(dsi_span){bytes, bytes + size}, &array));
    DSI_TRY(check_array(w, array, 0));
    dsi_pool_release(pool, bytes);
    return DOSI_OK;
}

dosi_status dsi_mat_check(dsi_pool *pool, dsi_span content)
{
    walk w = {content.begin[DSI_MAT_HEADER_SIZE - 2] == 'M', dsi_allowance_for(content)};
    content.begin += DSI_MAT_HEADER_SIZE;
    for (element next; content.begin < content.end;) {
        DSI_TRY(next_element(&w, &content, &next));
        DSI_TRY(next.type == MAT_T_COMPRESSED ? check_compressed(pool, &w, next.data)
                                              : check_array(&w, next, 0));
    }
    return DOSI_OK;
}
