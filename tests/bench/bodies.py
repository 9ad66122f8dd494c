"""Bodies with their probes, and scans of them from a finer mesh than the one to reconstruct on."""

from dataclasses import dataclass

import numpy as np
from library import AMPLITUDE, PHASE, SIGMA
from truths import unit_vector

NAMES = ("HbO", "HbR")
BULK = np.array([20.0, 10])


@dataclass(frozen=True)
class Body:
    """An 80 mm "disc", a "cylinder" of that width, or a "slab" seen from z = 0."""

    shape: str
    optodes: int
    wavelengths: tuple = (690, 780, 830)
    frequency: float = 0.0
    coarseness: float = 1  # of the mesh to reconstruct on

    @property
    def dimension(self):
        return 2 if self.shape == "disc" else 3

    @property
    def scale(self):
        """Of features, which must lie within reach of the light."""
        return 0.7 if self.shape == "slab" else 1

    def place(self, random, radius):
        if self.shape == "slab":
            return np.append(random.uniform(-18, 18, 2), max(radius, 5) + random.uniform(1, 5))
        centre = unit_vector(random, 2) * np.sqrt(random.random()) * max(36 - radius, 2)
        return centre if self.shape == "disc" else np.append(centre, random.uniform(22, 38))

    def mesh(self, dosi, fineness):
        if self.shape == "disc":
            return dosi.new("mesh_create_disc", 40.0, 1.1 / fineness)
        if self.shape == "cylinder":
            return dosi.new("mesh_create_cylinder", 40.0, 60.0, 3.3 / fineness)
        return dosi.new("mesh_create_box", 3, np.array([-45.0, -45, 0]), np.array([45.0, 45, 36]),
                        3.0 / fineness)

    def places(self):
        """Of the sources and of the detectors."""
        if self.shape == "slab":
            side = round(self.optodes ** 0.5)
            grid = np.indices((side, side)).reshape(2, -1).T
            places = np.column_stack([(grid / (side - 1) - 0.5) * 60, np.zeros(len(grid))])
            return places[grid.sum(1) % 2 == 0], places[grid.sum(1) % 2 == 1]
        rings = 1 if self.shape == "disc" else 3
        ring, step = np.divmod(np.arange(self.optodes), self.optodes // rings)
        turn = (step + ring / 2) * 2 * np.pi * rings / self.optodes
        places = np.column_stack([40 * np.cos(turn), 40 * np.sin(turn), 15.0 * (ring + 1)])
        return places[0::2, :self.dimension], places[1::2, :self.dimension]

    def model(self, dosi, fineness):
        """The mesh, probe, background and spectra."""
        probe = dosi.new("probe_create", self.dimension)
        for kind, places in enumerate(self.places()):
            dosi.call("probe_add_optodes", probe, kind, len(places), places, None, None)
        dosi.call("probe_set_width", probe, 2.0 if self.shape == "disc" else 3.0)
        dosi.call("probe_set_frequency", probe, self.frequency)
        if self.shape == "slab":
            dosi.call("probe_link_by_distance", probe, 0.0, 45.0)
        spectra = dosi.new("spectra_create")
        for name in NAMES:
            dosi.call("spectra_add_builtin", spectra, name)
        background = dosi.new("background_create_tissue", spectra, BULK, 2, 0.78, 1.1,
                              len(self.wavelengths), np.array(self.wavelengths, float))
        return self.mesh(dosi, fineness), probe, background, spectra


def simulate(dosi, body, truth, shifts=None):
    """The channels, and the amplitudes and phases [2][channels] of the body with this truth, and
    with its optodes moved by `shifts`."""
    model = body.model(dosi, 1.37 if body.dimension == 2 else 1.25)
    for kind, places in enumerate(body.places() if shifts is not None else ()):
        dosi.call("probe_set_positions", model[1], kind, places + shifts[kind::2], places.size)
    forward = dosi.new("forward_create", *model)
    dosi.call("forward_set_threads", forward, 1)
    if truth:
        values = truth(dosi.geometry(model[0])[0])
        dosi.call("forward_set_image", forward, dosi.image(model[0], dict(zip(NAMES, values))))
    return read_scan(dosi, forward, body.frequency > 0)


def read_scan(dosi, forward, phases):
    dosi.call("forward_solve", forward)
    data = dosi.new("forward_get_data", forward, kind="data")
    count = dosi.value("data_channel_count", data)
    channels = np.zeros(count, np.int32), np.zeros(count, np.int32), np.zeros(count)
    dosi.call("data_get_channels", data, *channels, count)
    columns = (AMPLITUDE, PHASE) if phases else (AMPLITUDE,)
    return channels, [dosi.array("data_get_column", count, data, column) for column in columns]


def spoil(channels, values, random, noise, gains, sigma):
    """The columns of a scan with noise, and a gain for each optode and wavelength."""
    errors = noise * random.normal(size=(2, len(values[0])))
    wavelength = np.unique(channels[2], return_inverse=True)[1]
    for ids in channels[:2]:
        errors += gains * random.normal(size=(2, ids.max() + 1, 64))[:, ids, wavelength]
    columns = {AMPLITUDE: values[0] * np.exp(errors[0])}
    if len(values) > 1:
        columns[PHASE] = values[1] + np.degrees(errors[1])
    return columns | ({SIGMA: noise * columns[AMPLITUDE]} if sigma else {})
