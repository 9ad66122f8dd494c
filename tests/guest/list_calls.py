"""Writes the table of calls.h, with valid arguments for every function in the public headers.

Usage: list_calls.py OUTPUT.c DEPFILE
A new function needs nothing here unless the usual arguments below do not suit it.
"""

import re
import sys
from pathlib import Path

from headers import HEADERS, Function, Variable, functions

# By "function.parameter" without the dosi_, else by parameter; otherwise 1. The first match
# counts. Numbers repeat to fill an array. Lengths are found by trial, and handles are those of
# specimens.c.
VALUES = {
    r"labels_create\.counts": "1",
    r"labels_create\.affine": "1 0 0 0 0",
    r"labels_.*nifti\.path": "labels.nii",
    r"(labels_sample|mesh_find_tissues|probe_move_to_surface)\.mesh": "dosi_mesh of a head",
    r"(mesh_create_head|labels_create_fitted|probe_(register|move_to_surface|is_cap))"
    r"\.(probe|target)":
        "dosi_probe on a head",
    r".*\.label_count": "6",
    r".*\.tissues": "0 1 2 3 4 5",
    r"mesh_create_head\.spacing": "12",
    r"probe_read_landmarks\.path": "landmarks.csv",
    r"(volume|cortex)_create\.mesh": "dosi_mesh of a block",
    r"(volume|cortex)_.*\.image": "dosi_image of a block",
    r"((volume|cortex)_create|figure_set_brain|parcels_read)\.count": "0",
    r"cortex_create\.anatomy": "dosi_labels of a block",
    r"figure_set_brain\.figure": "dosi_figure of a block",
    r"figure_set_orientation\.front": "0 1 0",
    r"volume_write_nifti\.path": "volume.nii",
    r"cortex_write_gifti\.path": "cortex.gii",
    r"parcels_.*\.path": "parcels.csv",
    r"probe_get_landmark\.landmark": "0",
    r"probe_landmark_name\.landmark": "0",
    r"recording_filter\.low": "0.1",
    r"recording_filter\.high": "0.3",
    r"recording_screen\.noisiest": "0.1",
    r"recording_screen\.longest": "1000",
    r"(recording_read|file_is_recording)\.path": "recording.snirf",
    r"probe_(get_landmark|landmark_name|get_orientation)\.probe": "dosi_probe on a head",
    r"recon_set_region_prior\.count": "0",
    r"recon_set_tissues\.fractions": "dosi_image of fractions",
    r"(data_from_histograms|histograms_write)\.bin_count": "2",
    r"data_from_histograms\.frequency_count": "2",
    r"histograms_write\.path": "histograms.snirf",
    r"recon_get_feature\.feature": "0",
    r"mesh_create\.node_count": "3",
    r"mesh_create\.element_count": "1",
    r"mesh_create\.nodes": "0 0 1 0 0 1",
    r"mesh_create\.elements": "0 1 2",
    r"operator_create_decoupled\.sensitivity": "dosi_sensitivity at one wavelength",
    r"operator_decouple_rows\.op": "dosi_operator that is decoupled",
    r"tikhonov_set_prior\.covariance": "dosi_operator that is a covariance",
    r"bulk_create\.start": "dosi_background",
    r"data_read_for_model\.model_path": "mesh.msh",
    r".*\.nodes": "nodes",
    r".*box\.lower": "0",
    r".*box\.upper": "4",
    r".*slab\.spacing": "10",
    r".*\.dimension": "2",
    r".*\.lower": "0",
    r".*\.wavelength": "700",
    r".*\.(wavelengths|candidates)": "700 850",
    r".*\.(count|frame_count)": "2",
    r".*\.(sources|detectors)": "1 2",
    r".*\.ids": "21 22",
    r".*\.longest": "100",
    r".*\.start": "0",
    r".*\.end": "5",
    r".*\.(stimulus|column|first|component)": "0",
    r".*\.times": "0 1",
    r".*\.frequencies": "0 100",
    r"spectra_add_(table|builtin)\.name": "water",
    r"recording_.*\.name": "tap",
    r".*\.name": "HbO",
    r"(mesh|model)_(read|write)\.path": "mesh.msh",
    r".*snirf\.path": "recording.snirf",
    r".*vtu\.path": "image.vtu",
    r"(figure|plot)_.*\.path": "figure.svg",
    r"(probe|background|spectra|data|image)_.*\.path": r"\1.csv",
}

ROLES = {
    "const double *": "REALS",
    "const int32_t *": "INTEGERS",
    "const int64_t *": "LONG_INTEGERS",
    "double *": "OUTPUT",
    "int32_t *": "OUTPUT",
    "int64_t *": "OUTPUT",
    "void *": "FUNCTION",
    "double": "REAL",
}


def role_of(function: Function, parameter: Variable) -> str:
    if parameter.type in ROLES:
        return ROLES[parameter.type]
    if parameter.name.endswith("path"):
        return "INPUT_FILE" if re.search("_read|_is_", function.name) else "OUTPUT_FILE"
    if parameter.type == "const char *":
        return "TEXT"
    if parameter.type.endswith("_fn"):
        return "FUNCTION"
    if parameter.type.endswith("*"):
        return "NEW_HANDLE" if parameter.type.endswith("**") else "HANDLE"
    if parameter.name.endswith("length"):
        return "LENGTH"
    return "ITEM_COUNT" if parameter.name.endswith("count") else "INTEGER"


def value_of(function: Function, parameter: Variable) -> str:
    for pattern, value in VALUES.items():
        if match := re.fullmatch(pattern, f"{function.name[5:]}.{parameter.name}"):
            return match.expand(value)
    handle = re.search(r"dosi_\w+", parameter.type)
    return handle[0] if handle else "1"


def argument(index: int, parameter: Variable) -> str:
    if parameter.type.endswith("_fn"):
        member = "function"
    elif parameter.type.endswith("*"):
        member = "pointer"
    else:
        member = "real" if parameter.type == "double" else "integer"
    return f"({parameter.type})a[{index}].{member}"


def wrapper(function: Function) -> str:
    arguments = ", ".join(argument(i, p) for i, p in enumerate(function.parameters))
    body = {
        "dosi_status": "return {};",
        "void": "{}; return 0;",
        "const char *": "return !{};",
    }.get(function.result, "return !({} > 0);").format(f"{function.name}({arguments})")
    return f"static int32_t call_{function.name}(const argument *a) {{ (void)a; {body} }}\n"


def entry(function: Function) -> str:
    result = {"dosi_status": "STATUS", "void": "NOTHING"}.get(function.result, "VALUE")
    allows = ", ".join(str(int(word in function.comment)) for word in ("NULL", "NaN"))
    parameters = "".join(f'{{"{p.name}", {role_of(function, p)}, "{value_of(function, p)}"}}, '
                         for p in function.parameters)
    return (f'{{"{function.name}", call_{function.name}, GIVES_{result}, {allows}, '
            f"{{{parameters}{{0}}}}}},\n")


def only_if_built(function: Function, text: str) -> str:
    return f"#ifdef HAVE_DOSI_PLOT\n{text}#endif\n" if function.library == "dosi-plot" else text


def main() -> None:
    output, depfile = map(Path, sys.argv[1:])
    listed = functions()
    output.write_text(
        "".join(f"#include <dosi/{header.name}>\n" for header in HEADERS)
        + '#include "guest/calls.h"\n'
        + "".join(only_if_built(function, wrapper(function)) for function in listed)
        + "const public_call public_calls[] = {\n"
        + "".join(only_if_built(function, entry(function)) for function in listed)
        + "};\nconst int public_call_count = sizeof public_calls / sizeof public_calls[0];\n")
    inputs = " ".join(str(header).replace(" ", "\\ ") for header in HEADERS)
    depfile.write_text(f"{output}: {inputs}\n")


if __name__ == "__main__":
    main()
