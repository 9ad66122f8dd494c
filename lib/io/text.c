/* From the encodings in which people save text to plain UTF-8. */
#include "io/text.h"

#include "core/log.h"

#include <string.h>

enum {
    INVALID = -1,
    NO_BREAK_SPACE = 0xA0,
    NARROW_NO_BREAK_SPACE = 0x202F,
    BYTE_ORDER_MARK = 0xFEFF,
    DOS_END_OF_FILE = 0x1A
};

typedef struct {
    const unsigned char *at, *end;
    int width; /* of a code unit */
    bool big_endian, legacy;
} decoder;

typedef struct {
    const char *bytes;
    size_t size;
    const char *kind;
} signature;

static bool has_signature(dsi_span content, const signature *sign)
{
    return (size_t)dsi_span_size(content) >= sign->size &&
           memcmp(content.begin, sign->bytes, sign->size) == 0;
}

static dosi_status refuse_known_binary(const dsi_file *file)
{
    static const signature known[] = {
        {"PK\3\4", 4, "a zip archive or a workbook: unpack it, or save it as CSV"},
        {"\xD0\xCF\x11\xE0", 4, "an Excel workbook: save it as CSV"},
        {"\x1F\x8B", 2, "compressed with gzip: unpack it first"},
        {"\x89HDF", 4, "an HDF5 file, such as SNIRF"},
        {"MATLAB 5.0 MAT", 14, "a MATLAB file"},
        {"MATLAB 7.3 MAT", 14, "a MATLAB file"}};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (has_signature(file->content, &known[i]))
            return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is not text; it is %s", file->name,
                            known[i].kind);
    return DOSI_OK;
}

/* Wide text shows itself by its mark or, lacking one, by the zeros of an ASCII first character. */
static decoder detect(dsi_span content)
{
    decoder in = {.at = (const unsigned char *)content.begin,
                  .end = (const unsigned char *)content.end,
                  .width = 1};
    const unsigned char *b = in.at;
    const int64_t size = dsi_span_size(content);
    if (size >= 4 && ((b[0] && !b[2] && !b[3]) || (!b[0] && !b[1] && b[3]))) {
        in.width = 4;
        in.big_endian = !b[0];
    } else if (size >= 2 && (!b[0] != !b[1] || (b[0] >= 0xFE && (b[0] ^ b[1]) == 1))) {
        in.width = 2;
        in.big_endian = !b[0] || b[0] == 0xFE;
    }
    return in;
}

static int32_t next_unit(decoder *in)
{
    if (in->end - in->at < in->width)
        return INVALID;
    uint32_t unit = 0;
    for (int i = 0; i < in->width; i++)
        unit = unit << 8 | in->at[in->big_endian ? i : in->width - 1 - i];
    in->at += in->width;
    return unit > 0x10FFFF ? INVALID : (int32_t)unit;
}

static int32_t finish_utf8(decoder *in, int32_t lead)
{
    static const int32_t least[] = {0, 0x80, 0x800, 0x10000};
    if (lead < 0xC0 || lead >= 0xF8)
        return INVALID;
    const int more = 1 + (lead >= 0xE0) + (lead >= 0xF0);
    int32_t code = lead & (0x3F >> more);
    for (int i = 0; i < more; i++) {
        if (in->at == in->end || (*in->at & 0xC0) != 0x80)
            return INVALID;
        code = code << 6 | (*in->at++ & 0x3F);
    }
    return code < least[more] || code > 0x10FFFF ? INVALID : code;
}

static int32_t from_windows_1252(int32_t byte)
{
    static const int32_t unlike_latin1[32] = {
        0x20AC, 0xFFFD, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0xFFFD, 0x017D, 0xFFFD, 0xFFFD, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0xFFFD, 0x017E, 0x0178};
    return byte < 0xA0 ? unlike_latin1[byte - 0x80] : byte;
}

static int32_t next_character(decoder *in)
{
    int32_t code = next_unit(in);
    if (code >= 0x80 && in->width == 1)
        code = in->legacy ? from_windows_1252(code) : finish_utf8(in, code);
    if (in->width == 2 && code >= 0xD800 && code < 0xDC00) {
        const int32_t low = next_unit(in) - 0xDC00;
        code = low >= 0 && low < 0x400 ? 0x10000 + ((code - 0xD800) << 10) + low : INVALID;
    }
    return code >= 0xD800 && code < 0xE000 ? INVALID : code;
}

int dsi_to_utf8(int32_t code, char *bytes)
{
    static const int32_t leads[] = {0, 0xC0, 0xE0, 0xF0};
    const int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    for (int i = more; i > 0; i--, code >>= 6)
        bytes[i] = (char)(0x80 | (code & 0x3F));
    bytes[0] = (char)(leads[more] | code);
    return more + 1;
}

/* Gives the size of the plain text, or INVALID. Writes it too, unless `out` is NULL. */
static int64_t convert(decoder in, char *out)
{
    int64_t size = 0;
    for (int32_t last = 0; in.at < in.end;) {
        int32_t code = next_character(&in);
        if (code <= 0)
            return INVALID;
        const bool dropped = code == BYTE_ORDER_MARK || (code == '\n' && last == '\r') ||
                             (code == DOS_END_OF_FILE && in.at == in.end);
        last = code;
        if (dropped)
            continue;
        if (code == '\r')
            code = '\n';
        if (code == NO_BREAK_SPACE || code == NARROW_NO_BREAK_SPACE)
            code = ' ';
        char bytes[4];
        const int count = dsi_to_utf8(code, bytes);
        for (int i = 0; out && i < count; i++)
            out[size + i] = bytes[i];
        size += count;
    }
    return size;
}

static bool is_plain(dsi_span content)
{
    unsigned char odd = 0;
    for (const char *at = content.begin; at < content.end; at++)
        odd |= (unsigned char)(*at - 1) >= 0x7F || *at == '\r' || *at == DOS_END_OF_FILE;
    return !odd;
}

dosi_status dsi_text_open(dsi_pool *pool, const dsi_file *file, dsi_scanner *scanner)
{
    *scanner = (dsi_scanner){.name = file->name, .rest = file->content, .line = 1};
    DSI_TRY(refuse_known_binary(file));
    if (is_plain(file->content))
        return DOSI_OK;
    decoder in = detect(file->content);
    int64_t size = convert(in, NULL);
    if (size == INVALID && in.width == 1) {
        in.legacy = true;
        in.at += dsi_span_starts(file->content, "\xEF\xBB\xBF") ? 3 : 0;
        size = convert(in, NULL);
    }
    if (size == INVALID)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is not text: it is binary or damaged", file->name);
    if (in.legacy)
        dsi_log(DOSI_LOG_WARNING, "%s is not UTF-8, so it was read as Windows-1252", file->name);
    char *text = DSI_NEW(pool, char, size);
    DSI_TRY(dsi_pool_check(pool));
    convert(in, text);
    scanner->rest = (dsi_span){text, text + size};
    return DOSI_OK;
}

dosi_status dsi_text_read(dsi_pool *pool, const char *path, dsi_scanner *scanner)
{
    dsi_file file;
    DSI_TRY(dsi_file_read(pool, path, &file));
    return dsi_text_open(pool, &file, scanner);
}
