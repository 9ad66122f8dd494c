"""How much a small inclusion absorbs, as a hand-held probe sees it in reflectance."""

import numpy as np
from bodies import read_scan, spoil
from library import AMPLITUDE

ROW = np.array([[x, 0.0, 0] for x in (-19.5, -6.5, 6.5, 19.5)])
ACROSS = np.array([0, 10.0, 0])
CORNER = np.array([44.0, 36, 32])
DEPTH = 10

# The change of mua in 1/mm, and the share of its scattering that the inclusion lacks.
INCLUSIONS = [(-0.004, 0.2), (0, 0.3), (0.004, 0.4), (0.01, 0.2), (0.02, 0.4), (0.036, 0.3)]


def model(dosi, spacing, bulk, both):
    """Each optode is `both` a source and a detector, or else one row is lit and the other sees."""
    probe = dosi.new("probe_create", 3)
    for kind, side in enumerate((-1, 1)):
        places = np.vstack([ROW - ACROSS, ROW + ACROSS]) if both else ROW + side * ACROSS
        dosi.call("probe_add_optodes", probe, kind, len(places), places, None, None)
    dosi.call("probe_set_width", probe, 2.0)
    dosi.call("probe_set_frequency", probe, 100.0)
    dosi.call("probe_link_by_distance", probe, 5.0, 50.0)
    spectra, background = dosi.new("spectra_create"), dosi.new("background_create")
    dosi.call("spectra_add_table", spectra, "mua", 2, np.array([600.0, 1000]), np.ones(2))
    dosi.call("background_set_uniform", background, 800.0, 0, bulk, 1.0)
    mesh = dosi.new("mesh_create_box", 3, CORNER * [-1, -1, 0], CORNER, spacing)
    return mesh, probe, background, spectra


def inclusion(points, centre, upright):
    """A cubic centimetre, as a ball or an upright cylinder."""
    offsets = points - centre
    if upright:
        return (np.hypot(*offsets.T[:2]) < 5.64) & (abs(offsets[:, 2]) < 5)
    return np.linalg.norm(offsets, axis=1) < 6.2


def simulate(dosi, bulk, both, centre, upright, change, loss):
    parts = model(dosi, 1.8, bulk, both)
    inside = inclusion(dosi.geometry(parts[0])[0], centre, upright)
    forward = dosi.new("forward_create", *parts)
    dosi.call("forward_set_image", forward, dosi.image(
        parts[0], {"mua": change * inside, "diffusion": loss / (1 - loss) * inside}))
    return read_scan(dosi, forward, True)


def trial(dosi, given, seed, both, change, loss):
    """The bulk, the noise, and the mean change in the inclusion: with no prior, and given it."""
    random = np.random.default_rng([seed, round(1e3 * change) + 10])
    bulk, upright = (0.008, 0.015)[random.integers(2)], random.random() < 0.5
    centre = np.append(random.uniform(-1, 1, 2) * [8, 4], DEPTH)
    noise = 0.005 * 6 ** random.random()
    channels, empty = given.cached(f"handheld-{both}-{bulk}", simulate,
                                   bulk, both, centre, upright, 0.0, 0.0)
    _, filled = given.cached(f"handheld-{both}-{change}-{seed}", simulate,
                             bulk, both, centre, upright, float(change), loss)
    columns = spoil(channels, filled, random, noise, 0, False)
    columns[AMPLITUDE] *= 1 + 0.01 * random.normal(size=len(channels[0]))
    means = []
    for shaped in (False, True):
        parts = model(dosi, 2.6, bulk, both)
        centres, sizes = dosi.geometry(parts[0])
        inside = 1.0 * inclusion(centres, centre, upright)
        recon = dosi.new("recon_create", *parts)
        dosi.call("recon_set_reference", recon, dosi.scan(channels, dict(enumerate(empty))))
        dosi.call("recon_set_automatic", recon, 1)
        if shaped:
            dosi.call("recon_set_tissues", recon, dosi.image(parts[0], {"inclusion": inside}))
        image = dosi.new("recon_run", recon, dosi.scan(channels, columns), kind="image")
        values = dosi.array("image_get_values", len(sizes), image, "mua")
        means.append(np.average(values, weights=sizes * inside))
        dosi.close()
    return bulk, noise, *means


def run(dosi, given):
    print("| Pairs | Change | Bulk | Noise | Found | Given its shape |")
    for both, pairs in ((True, 56), (False, 16)):
        right = []
        for change, loss in INCLUSIONS:
            for seed in range(given.seed, given.seed + given.count):
                bulk, noise, *means = trial(dosi, given, seed, both, change, loss)
                right.append(abs(np.array(means) - change) <= max(0.3 * abs(change), 0.002))
                if given.each:
                    print(f"| {pairs} | {change} | {bulk} | {noise:.3f} | {means[0]:.4f} | "
                          f"{means[1]:.4f} |", flush=True)
        found, shaped = np.sum(right, axis=0)
        print(f"| {pairs} | right, of {len(right)} | | | {found} | {shaped} |", flush=True)
