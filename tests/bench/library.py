"""Just enough of libdosi, through ctypes, for a benchmark that runs on any release."""

import ctypes

import numpy as np

AMPLITUDE, PHASE, SIGMA = range(3)


def to_c(value):
    if isinstance(value, float):
        return ctypes.c_double(value)
    if isinstance(value, (int, np.integer)):
        return ctypes.c_int64(value)
    if isinstance(value, np.ndarray):
        return np.ascontiguousarray(value).ctypes.data_as(ctypes.c_void_p)
    return value.encode() if isinstance(value, str) else value


class Library:
    """Names lack their dosi_. Handles live until close()."""

    def __init__(self, path):
        self.c = ctypes.CDLL(str(path))
        self.c.dosi_last_error.restype = ctypes.c_char_p
        self.handles = []

    def has(self, name):
        return hasattr(self.c, "dosi_" + name)

    def value(self, name, *arguments, kind=ctypes.c_int64):
        function = getattr(self.c, "dosi_" + name)
        function.restype = kind
        return function(*map(to_c, arguments))

    def call(self, name, *arguments):
        if self.value(name, *arguments, kind=ctypes.c_int32):
            raise RuntimeError(f"{name}: {self.c.dosi_last_error().decode()}")

    def new(self, name, *arguments, kind=None, after=()):
        handle = ctypes.c_void_p()
        self.call(name, *arguments, ctypes.byref(handle), *after)
        self.handles.append((kind or name.split("_")[0], handle))
        return handle

    def several(self, count, kind, name, *arguments):
        handles = [ctypes.c_void_p() for _ in range(count)]
        self.call(name, *arguments, *map(ctypes.byref, handles))
        self.handles += [(kind, handle) for handle in handles]
        return handles

    def array(self, name, shape, *arguments, kind=float):
        values = np.zeros(shape, kind)
        self.call(name, *arguments, values, values.size)
        return values

    def close(self, kept=0):
        while len(self.handles) > kept:
            kind, handle = self.handles.pop()
            self.value(kind + "_free", handle, kind=None)

    def geometry(self, mesh):
        """The centres and sizes of the elements."""
        count = self.value("mesh_element_count", mesh)
        dimension = self.value("mesh_dimension", mesh, kind=ctypes.c_int32)
        return (self.array("mesh_get_centres", (count, dimension), mesh),
                self.array("mesh_get_sizes", count, mesh))

    def image(self, mesh, components):
        image = self.new("image_create", mesh)
        for name, values in components.items():
            self.call("image_set_values", image, name, values, values.size)
        return image

    def scan(self, channels, columns):
        data = self.new("data_create", len(channels[0]), *channels)
        for column, values in columns.items():
            self.call("data_set_column", data, column, values, values.size)
        return data
