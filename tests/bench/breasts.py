"""Whole amounts in a compressed breast, from one uncalibrated scan at 100 MHz."""

import numpy as np
from bodies import NAMES, read_scan, spoil
from truths import distance, unit_vector

HALF = np.array([55.0, 45])
WAVELENGTHS = np.array([690.0, 785, 830])
# The rise of HbT within 10 mm of the lesion's centre, in uM.
CONTRASTS = {"mild": 4, "strong": 20, "healthy": 0}


def model(dosi, spacing, thickness, amounts, scattering):
    probe = dosi.new("probe_create", 3)
    for kind, (columns, rows) in enumerate(((5, 4), (6, 4))):
        grid = np.indices((columns, rows)).reshape(2, -1).T - [(columns - 1) / 2, (rows - 1) / 2]
        places = np.column_stack([17 * grid, np.full(len(grid), kind * thickness)])
        dosi.call("probe_add_optodes", probe, kind, len(places), places, None, None)
    dosi.call("probe_set_width", probe, 3.0)
    dosi.call("probe_set_frequency", probe, 100.0)
    dosi.call("probe_link_by_distance", probe, 0.0, thickness + 28)
    spectra = dosi.new("spectra_create")
    for name in NAMES:
        dosi.call("spectra_add_builtin", spectra, name)
    background = dosi.new("background_create_tissue", spectra, amounts, 2, *scattering, 3,
                          WAVELENGTHS)
    mesh = dosi.new("mesh_create_box", 3, np.append(-HALF, 0), np.append(HALF, thickness), spacing)
    return mesh, probe, background, spectra


class Breast:
    """Uneven glands, and a lesion that is a Gaussian or a ball, and scatters up to 25 % more."""

    def __init__(self, seed, contrast):
        random = np.random.default_rng(seed)
        self.thickness, self.contrast = random.uniform(28, 44), contrast
        total, saturation = random.uniform([14, 0.65], [30, 0.8])
        self.bulk = total * np.array([saturation, 1 - saturation])
        self.scattering = [float(x) for x in random.uniform([0.55, 0.6], [0.9, 1.3])]
        self.saturation = saturation + random.uniform(-0.1, 0.03)
        self.centre = np.append(random.uniform(-20, 20, 2),
                                self.thickness * random.uniform(0.4, 0.6))
        self.radius, self.sharp = random.uniform(7.5, 12), seed % 2
        self.denser = random.uniform(0, 0.25) * contrast / 20
        self.numbers, self.phases = random.normal(size=(40, 3)) / 14, random.uniform(0, 7, 40)

    def lesion(self, points, shift=0):
        away = distance(points, self.centre + shift) / self.radius
        return 1.0 * (away < 1) if self.sharp else 0.5 ** away ** 2

    def change(self, points, sizes):
        """Of HbO and HbR."""
        lesion, near = self.lesion(points), distance(points, self.centre) < 10
        glands = 0.03 * np.cos(points @ self.numbers.T + self.phases).sum(1) / 20 ** 0.5
        return np.outer(self.bulk, glands) + np.outer(
            [self.saturation, 1 - self.saturation],
            self.contrast * lesion / np.average(lesion, weights=sizes * near))


def simulate(dosi, breast):
    parts = model(dosi, 2.4, breast.thickness, breast.bulk, breast.scattering)
    centres, sizes = dosi.geometry(parts[0])
    components = dict(zip(NAMES, breast.change(centres, sizes)))
    components["diffusion"] = 1 / (1 + breast.denser * breast.lesion(centres)) - 1
    forward = dosi.new("forward_create", *parts)
    dosi.call("forward_set_image", forward, dosi.image(parts[0], components))
    return read_scan(dosi, forward, True)


def summarise(breast, centres, sizes, amounts):
    """The bulk's HbT, the lesion's contrast, and its SO2."""
    away = distance(centres, breast.centre)
    near, far = (np.average(amounts, 1, sizes * where) for where in (away < 10, away > 25))
    return np.array([far.sum(), near.sum() - far.sum(), near[0] / near.sum()])


def trial(dosi, given, seed, contrast, shift):
    """`shift` is that of the prior, or None for no prior."""
    breast, random = Breast(seed, contrast), np.random.default_rng([seed, contrast])
    channels, values = given.cached(f"breast-{contrast}-{seed}", simulate, breast)
    parts = model(dosi, 3.8, breast.thickness, np.array([12.0, 6]), [0.9, 1.0])
    centres, sizes = dosi.geometry(parts[0])
    recon = dosi.new("recon_create", *parts)
    for setting in ("automatic", "absolute"):
        dosi.call("recon_set_" + setting, recon, 1)
    data = dosi.scan(channels, spoil(channels, values, random, 0.01, 0.3, False))
    if shift is not None:
        prior = breast.lesion(centres, shift * unit_vector(random, 3))
        dosi.call("recon_set_tissues", recon, dosi.image(parts[0], {"lesion": prior}))
    dosi.new("recon_run", recon, data, kind="image")
    image, _ = dosi.several(2, "image", "recon_get_absolute", recon)
    amounts = np.array([dosi.array("image_get_values", len(sizes), image, name) for name in NAMES])
    dosi.close()
    found, true = (summarise(breast, centres, sizes, x)
                   for x in (amounts, breast.bulk[:, None] + breast.change(centres, sizes)))
    return 100 * (found - true) / [true[0], max(true[1], 4), 1]


def run(dosi, given):
    print("| Lesion | Prior | Bulk HbT, % | Contrast, % | SO2, points |")
    for name in given.studies[1:] or CONTRASTS:
        for prior, shift in (("none", None), ("its shape", 0), ("5 mm off", 5)):
            errors = np.array([trial(dosi, given, seed, CONTRASTS[name], shift)
                               for seed in range(given.seed, given.seed + given.count)])
            print(f"| {name} | {prior} | " + " | ".join(
                ", ".join(f"{x:.0f}" for x in column) for column in errors.T) + " |", flush=True)
