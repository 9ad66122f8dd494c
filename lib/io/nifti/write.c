/* Labels as a NIfTI-1 file. */
#include "head/labels.h"
#include "io/file.h"

#include <nifti/nifti2_io.h>

static nifti_1_header describe(const dosi_labels *labels, bool as_bytes)
{
    nifti_1_header header = {.sizeof_hdr = sizeof header,
                             .dim = {3, 1, 1, 1, 1, 1, 1, 1},
                             .pixdim = {1},
                             .intent_code = NIFTI_INTENT_LABEL,
                             .datatype = as_bytes ? DT_UINT8 : DT_INT32,
                             .bitpix = as_bytes ? 8 : 32,
                             .vox_offset = sizeof header + 4,
                             .xyzt_units = NIFTI_UNITS_MM,
                             .sform_code = labels->space ? labels->space : NIFTI_XFORM_SCANNER_ANAT,
                             .magic = "n+1"};
    float *rows[3] = {header.srow_x, header.srow_y, header.srow_z};
    for (int k = 0; k < 3; k++) {
        header.dim[k + 1] = (short)labels->counts[k];
        header.pixdim[k + 1] = (float)dsi_affine_step(&labels->to_space, k);
        for (int c = 0; c < 4; c++)
            rows[k][c] = (float)labels->to_space.rows[k][c];
    }
    return header;
}

static dosi_status put_labels(dsi_output *output, const void *context)
{
    const dosi_labels *labels = context;
    bool as_bytes = true;
    for (int64_t i = 0; i < labels->count; i++)
        as_bytes &= labels->values[i] >= 0 && labels->values[i] <= UINT8_MAX;
    const nifti_1_header header = describe(labels, as_bytes);
    dsi_put_bytes(output, &header, sizeof header);
    dsi_put_bytes(output, (const char[4]){0}, 4);
    if (!as_bytes)
        dsi_put_bytes(output, labels->values, labels->count * (int64_t)sizeof *labels->values);
    for (int64_t i = 0; as_bytes && i < labels->count; i++)
        dsi_put_char(output, (char)labels->values[i]);
    return DOSI_OK;
}

dosi_status dosi_labels_write_nifti(const dosi_labels *labels, const char *path)
{
    DSI_NEED(labels);
    DSI_NEED(path);
    if (!dsi_span_ends(dsi_span_of(path), ".nii"))
        return DSI_FAIL(DOSI_ERROR_UNSUPPORTED, "cannot write %s: its name must end in .nii", path);
    for (int k = 0; k < 3; k++)
        if (labels->counts[k] > INT16_MAX)
            return DSI_FAIL(DOSI_ERROR_UNSUPPORTED,
                            "cannot write %s: NIfTI-1 has at most %d voxels a side", path,
                            INT16_MAX);
    return dsi_file_write(path, put_labels, labels);
}
