"""libdosi from Python, through ctypes and NumPy.

It simulates a disc with one inclusion, and finds it again.
Usage: binding.py [PATH/TO/libdosi.so]
"""

import ctypes
import sys
import weakref
from collections.abc import Callable
from ctypes import c_char_p, c_double, c_int32, c_int64, c_uint64, c_void_p
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
DOUBLES = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")
PROGRESS = ctypes.CFUNCTYPE(c_int32, c_char_p, c_double, c_void_p)
HANDLE = c_void_p
OUT = ctypes.POINTER(HANDLE)
SCATTER_MUSP = 0

# The arguments of each call that is used here, as in the headers. All return a status.
CALLS: dict[str, list[Any]] = {
    "mesh_create_disc": [c_double, c_double, OUT],
    "mesh_get_centres": [HANDLE, DOUBLES, c_int64],
    "probe_create_ring": [c_int64, c_double, OUT],
    "spectra_create": [OUT],
    "spectra_add_builtin": [HANDLE, c_char_p],
    "background_create": [OUT],
    "background_set_uniform": [HANDLE, c_double, c_int32, c_double, c_double],
    "image_create": [HANDLE, OUT],
    "image_set_values": [HANDLE, c_char_p, DOUBLES, c_int64],
    "image_get_values": [HANDLE, c_char_p, DOUBLES, c_int64],
    "forward_create": [HANDLE, HANDLE, HANDLE, HANDLE, OUT],
    "forward_set_image": [HANDLE, HANDLE],
    "forward_solve": [HANDLE],
    "forward_get_data": [HANDLE, OUT],
    "data_add_relative_noise": [HANDLE, c_double, c_uint64],
    "recon_create": [HANDLE, HANDLE, HANDLE, HANDLE, OUT],
    "recon_set_reference": [HANDLE, HANDLE],
    "recon_set_progress": [HANDLE, PROGRESS, c_void_p],
    "recon_run": [HANDLE, HANDLE, OUT],
}


class Dosi:
    """The library, with failures as exceptions and handles that free themselves."""

    def __init__(self, path: str) -> None:
        self.library = ctypes.CDLL(path)
        self.library.dosi_last_error.restype = c_char_p
        self.library.dosi_mesh_element_count.restype = c_int64

    def call(self, name: str, *arguments: object) -> None:
        function = self.library["dosi_" + name]
        function.argtypes, function.restype = CALLS[name], c_int32
        if function(*arguments) != 0:
            raise RuntimeError(self.library.dosi_last_error().decode(errors="replace"))

    def make(self, kind: str, name: str, *arguments: object) -> c_void_p:
        """The handle that a call gives in its last argument."""
        handle = HANDLE()
        self.call(name, *arguments, ctypes.byref(handle))
        free = self.library[f"dosi_{kind}_free"]
        free.argtypes, free.restype = [HANDLE], None
        weakref.finalize(handle, free, handle.value)
        return handle


def find_inclusion(dosi: Dosi, centre: Array, report: Callable[[str, float], None]) -> Array:
    mesh = dosi.make("mesh", "mesh_create_disc", 40, 2.5)
    probe = dosi.make("probe", "probe_create_ring", 16, 40)
    spectra = dosi.make("spectra", "spectra_create")
    dosi.call("spectra_add_builtin", spectra, b"HbO")
    tissue = dosi.make("background", "background_create")
    dosi.call("background_set_uniform", tissue, 830, SCATTER_MUSP, 0.01, 1)

    centres = np.empty((dosi.library.dosi_mesh_element_count(mesh), 2))
    dosi.call("mesh_get_centres", mesh, centres, centres.size)
    values = 10.0 * (np.linalg.norm(centres - centre, axis=1) < 8)
    truth = dosi.make("image", "image_create", mesh)
    dosi.call("image_set_values", truth, b"HbO", values, values.size)

    forward = dosi.make("forward", "forward_create", mesh, probe, tissue, spectra)
    dosi.call("forward_solve", forward)
    reference = dosi.make("data", "forward_get_data", forward)
    dosi.call("forward_set_image", forward, truth)
    dosi.call("forward_solve", forward)
    scan = dosi.make("data", "forward_get_data", forward)
    dosi.call("data_add_relative_noise", scan, 0.002, 1)

    def on_progress(stage: bytes, fraction: float, _user: object) -> int:
        report(stage.decode(), fraction)
        return 0  # anything else cancels

    callback = PROGRESS(on_progress)  # must last as long as the library may call it
    recon = dosi.make("recon", "recon_create", mesh, probe, tissue, spectra)
    dosi.call("recon_set_reference", recon, reference)
    dosi.call("recon_set_progress", recon, callback, None)
    image = dosi.make("image", "recon_run", recon, scan)
    dosi.call("image_get_values", image, b"HbO", values, values.size)
    high = values > values.max() / 2
    return np.asarray(np.average(centres[high], axis=0, weights=values[high]))


def main() -> None:
    dosi = Dosi(sys.argv[1] if len(sys.argv) > 1 else "libdosi.so.1")
    stages: set[str] = set()

    def report(stage: str, _fraction: float) -> None:
        if stage not in stages:
            stages.add(stage)
            print(f"stage: {stage}")

    x, y = find_inclusion(dosi, np.array([-16.0, 10.0]), report)
    print(f"HbO was put at (-16, 10) and found at ({x:.1f}, {y:.1f})")


if __name__ == "__main__":
    main()
