/* Writing a cortex as GIfTI: XML round arrays of 32-bit words in base 64. */
#include "head/cortex.h"
#include "image/image.h"
#include "io/file.h"

#include <float.h>
#include <math.h>
#include <string.h>

typedef struct {
    const dosi_cortex *cortex;
    const dosi_image *image; /* may be NULL */
    bool has_surface;
    double *values;  /* [vertex_count] */
    uint32_t *words; /* with room for any array */
} content;

/* Least significant byte first, whatever the processor. */
static void put_base64(dsi_output *out, const uint32_t *words, int64_t count)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (int64_t at = 0; at < 4 * count; at += 3) {
        const int64_t left = 4 * count - at;
        uint32_t bits = 0;
        for (int64_t b = at; b < at + 3; b++)
            bits = bits << 8 | (b < 4 * count ? words[b / 4] >> 8 * (b % 4) & 255 : 0);
        for (int d = 0; d < 4; d++)
            dsi_put_char(out, d <= left ? digits[bits >> 6 * (3 - d) & 63] : '=');
    }
}

static void put_entry(dsi_output *out, const char *name, const char *value)
{
    dsi_put(out, "<MD><Name>");
    dsi_put(out, name);
    dsi_put(out, "</Name><Value>");
    for (; *value; value++)
        if (strchr("&<>", *value))
            dsi_put(out, *value == '&' ? "&amp;" : *value == '<' ? "&lt;" : "&gt;");
        else
            dsi_put_char(out, *value);
    dsi_put(out, "</Value></MD>\n");
}

static void open_array(dsi_output *out, const char *intent, const char *type, int64_t rows,
                       bool triples)
{
    dsi_put(out, "<DataArray Intent=\"NIFTI_INTENT_");
    dsi_put(out, intent);
    dsi_put(out, "\" DataType=\"NIFTI_TYPE_");
    dsi_put(out, type);
    dsi_put(out, "\" ArrayIndexingOrder=\"RowMajorOrder\" Dim0=\"");
    dsi_put_integer(out, rows);
    dsi_put(out, triples ? "\" Dim1=\"3\" Dimensionality=\"2\"" : "\" Dimensionality=\"1\"");
    dsi_put(out, " Encoding=\"Base64Binary\" Endian=\"LittleEndian\" ExternalFileName=\"\" "
                 "ExternalFileOffset=\"\">\n");
}

static void close_array(dsi_output *out, const uint32_t *words, int64_t count)
{
    dsi_put(out, "<Data>");
    put_base64(out, words, count);
    dsi_put(out, "</Data>\n</DataArray>\n");
}

static dosi_status narrow(const char *what, const double *values, int64_t count, uint32_t *words)
{
    for (int64_t i = 0; i < count; i++) {
        if (fabs(values[i]) > FLT_MAX)
            return DSI_FAIL(DOSI_ERROR_NUMERIC, "%s is too large for single precision", what);
        const float value = (float)values[i];
        memcpy(&words[i], &value, sizeof value);
    }
    return DOSI_OK;
}

static void put_space(dsi_output *out, int32_t space)
{
    static const char *const names[] = {"UNKNOWN", "SCANNER_ANAT", "ALIGNED_ANAT", "TALAIRACH",
                                        "MNI_152"};
    const char *name = names[space >= 0 && space <= 4 ? space : 0];
    dsi_put(out, "<CoordinateSystemTransformMatrix>\n<DataSpace>NIFTI_XFORM_");
    dsi_put(out, name);
    dsi_put(out, "</DataSpace>\n<TransformedSpace>NIFTI_XFORM_");
    dsi_put(out, name);
    dsi_put(out,
            "</TransformedSpace>\n<MatrixData>1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1</MatrixData>\n"
            "</CoordinateSystemTransformMatrix>\n");
}

static dosi_status put_surface(dsi_output *out, const content *file)
{
    const dsi_isosurface *surface = &file->cortex->surface;
    DSI_TRY(narrow("a coordinate", *surface->vertices, 3 * surface->vertex_count, file->words));
    open_array(out, "POINTSET", "FLOAT32", surface->vertex_count, true);
    dsi_put(out, "<MetaData>\n");
    put_entry(out, "AnatomicalStructurePrimary", "CortexRightAndLeft");
    put_entry(out, "AnatomicalStructureSecondary", "Pial");
    put_entry(out, "GeometricType", "Anatomical");
    dsi_put(out, "</MetaData>\n");
    put_space(out, file->cortex->space);
    close_array(out, file->words, 3 * surface->vertex_count);

    memcpy(file->words, surface->triangles, (size_t)surface->triangle_count * sizeof(int32_t[3]));
    open_array(out, "TRIANGLE", "INT32", surface->triangle_count, true);
    close_array(out, file->words, 3 * surface->triangle_count);
    return DOSI_OK;
}

static dosi_status put_component(dsi_output *out, const content *file,
                                 const dsi_component *component)
{
    const int64_t count = file->cortex->surface.vertex_count;
    DSI_TRY(dosi_cortex_sample(file->cortex, file->image, component->name, file->values, count));
    DSI_TRY(narrow(component->name, file->values, count, file->words));
    open_array(out, "NONE", "FLOAT32", count, false);
    dsi_put(out, "<MetaData>\n");
    put_entry(out, "Name", component->name);
    put_entry(out, "Unit", component->unit);
    dsi_put(out, "</MetaData>\n");
    close_array(out, file->words, count);
    return DOSI_OK;
}

static dosi_status put_gifti(dsi_output *out, const void *context)
{
    const content *file = context;
    const int64_t components = file->image ? file->image->count : 0;
    dsi_put(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                 "<GIFTI Version=\"1.0\" NumberOfDataArrays=\"");
    dsi_put_integer(out, components + (file->has_surface ? 2 : 0));
    dsi_put(out, "\">\n<MetaData>\n");
    put_entry(out, "AnatomicalStructurePrimary", "CortexRightAndLeft");
    dsi_put(out, "</MetaData>\n<LabelTable/>\n");
    if (file->has_surface)
        DSI_TRY(put_surface(out, file));
    for (int64_t c = 0; c < components; c++)
        DSI_TRY(put_component(out, file, &file->image->components[c]));
    dsi_put(out, "</GIFTI>\n");
    return DOSI_OK;
}

dosi_status dosi_cortex_write_gifti(const dosi_cortex *cortex, const dosi_image *image,
                                    const char *path)
{
    DSI_NEED(cortex);
    DSI_NEED(path);
    const dsi_isosurface *surface = &cortex->surface;
    const bool has_surface = !dsi_span_ends(dsi_span_of(path), ".func.gii");
    if (!has_surface && dosi_image_component_count(image) < 1)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s is for values, but there are none", path);
    dsi_pool pool = {0};
    const content file = {
        cortex, image, has_surface, DSI_NEW(&pool, double, surface->vertex_count),
        DSI_NEW2(&pool, uint32_t, surface->vertex_count + surface->triangle_count, 3)};
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK)
        status = dsi_file_write(path, put_gifti, &file);
    dsi_pool_free(&pool);
    return status;
}
