"""Activations of the cortex under a scalp that changes too, seen by a dense and a sparse cap."""

import numpy as np
from bodies import NAMES, read_scan
from library import AMPLITUDE, SIGMA
from truths import distance

RADII = np.array([74.0, 90, 84])
SCALP, GREY = 1, 4
WAVELENGTHS = np.array([760.0, 850])
TISSUES = np.arange(6, dtype=np.int32)
# The step of the grid, its points along a side, and the longest channel.
CAPS = {"dense": (13, 6, 41), "sparse": (30, 4, 36)}
# The strengths of the activations on the left and on the right.
SCENES = {"one": (1, 0), "two": (1, 0.5), "scalp alone": (0, 0)}


def on_skin(side, across, along):
    """Points at these distances from the middle of one side's patch."""
    tilt, turn = side * (0.85 + across / 79), along / 85
    rays = np.column_stack([np.sin(tilt) * np.cos(turn), np.sin(turn), np.cos(tilt) * np.cos(turn)])
    return rays / np.linalg.norm(rays / RADII, axis=1)[:, None]


def labels(dosi):
    corner = np.array([-80.0, -96, -20])
    z, y, x = 2.0 * np.indices((55, 97, 81)) + corner[::-1, None, None, None]
    points = np.stack([x, y, z], axis=-1)
    depth = np.linalg.norm(points, axis=-1) * (
        1 / np.maximum(np.linalg.norm(points / RADII, axis=-1), 1e-9) - 1)
    folds = 3 * np.maximum(np.sin(x / 4.5 + np.sin(y / 9)) * np.cos(y / 7), 0)
    values = sum(depth > edge for edge in (0, 5.5, 11, 12.5 + folds, 17 + 2 * folds))
    return dosi.new("labels_create", np.array(values.shape[::-1]),
                    np.column_stack([2 * np.eye(3), corner]), values.astype(np.int32), values.size)


def optodes(cap):
    step, count, _ = CAPS[cap]
    grid = np.indices((count, count)).reshape(2, -1).T
    lit, flat = grid.sum(1) % 2 == 0, (grid - (count - 1) / 2) * step
    kinds = flat[lit], np.vstack([flat[~lit], flat[lit] + 5.7] if cap == "sparse" else [flat[~lit]])
    return [np.vstack([on_skin(side, *places.T) for side in (-1, 1)]) for places in kinds]


def model(dosi, cap, spacing, random=None):
    """With `random`, the optodes are astray and the layers are not quite the typical ones."""
    probe = dosi.new("probe_create", 3)
    for kind, places in enumerate(optodes(cap)):
        dosi.call("probe_add_optodes", probe, kind, len(places), places, None, None)
    dosi.call("probe_link_by_distance", probe, 0.0, float(CAPS[cap][2]))
    dosi.call("probe_set_width", probe, 2.0)
    mesh = dosi.new("mesh_create_head", labels(dosi), 6, TISSUES, probe, spacing, after=[None])
    background = dosi.new("background_create_head", 6, TISSUES, 2, WAVELENGTHS)
    spectra = dosi.new("spectra_create")
    for name in NAMES:
        dosi.call("spectra_add_builtin", spectra, name)
    if random:
        for kind, places in enumerate(optodes(cap)):
            dosi.call("probe_set_positions", probe, kind,
                      places + 1.2 * random.normal(size=places.shape), places.size)
        layers = regions(dosi, mesh)
        factors = random.uniform(0.8, 1.2, (2, 6))[:, layers]
        for wavelength in WAVELENGTHS:
            values = np.zeros((2, len(layers)))
            dosi.call("background_evaluate", background, mesh, wavelength, 0, *values, len(layers))
            dosi.call("background_set_elements", background, wavelength, 0, len(layers),
                      *(values * factors))
    return mesh, probe, background, spectra


def regions(dosi, mesh):
    return dosi.array("mesh_get_regions", dosi.value("mesh_element_count", mesh), mesh,
                      kind=np.int32)


def draw(random, centres, sizes, layers, strengths):
    """HbO and HbR [2][elements]; the centroid and the amount on each side; and HbR over HbO."""
    values, found, ratio = np.zeros((2, len(sizes))), [], random.uniform(-0.45, -0.15)
    for side, strength in zip((-1, 1), strengths):
        above = on_skin(side, *random.uniform(-20, 20, (2, 1)))[0]
        spot = centres[np.argmin(distance(centres, above) + 1e3 * (layers != GREY))]
        inside = (distance(centres, spot) < random.uniform(8, 12)) * (layers == GREY)
        values += np.outer([1, ratio], 10 * strength * inside)
        found.append((np.average(centres, 0, sizes * inside), 10 * strength * sizes @ inside))
    numbers = random.normal(size=(30, 3)) / random.uniform(15, 35)
    uneven = np.cos(centres @ numbers.T + random.uniform(0, 7, 30)).sum(1) / 15 ** 0.5
    values += np.outer([0.5, random.uniform(-0.05, 0.15)], (1 + 0.35 * uneven) * (layers == SCALP))
    return values, found, ratio


def simulate(dosi, cap, first, count):
    """The channels, the reference, and for each scene and seed one linear step and its truth."""
    parts = model(dosi, cap, 3.2, np.random.default_rng(first))
    forward = dosi.new("forward_create", *parts)
    channels, (reference,) = read_scan(dosi, forward, False)
    sensitivity = dosi.new("sensitivity_create", forward, None, 1, 0)
    body, scans = (*dosi.geometry(parts[0]), regions(dosi, parts[0])), {}
    for index, (scene, strengths) in enumerate(SCENES.items()):
        for seed in range(first, first + count):
            values, *truth = draw(np.random.default_rng([seed, index]), *body, strengths)
            scans[scene, seed] = dosi.array("sensitivity_apply", len(reference), sensitivity,
                                            values, values.size), *truth
    return channels, reference, scans


def trial(dosi, parts, cap, channels, reference, change, random):
    """The amounts of HbO and HbR in each element of the brain, and the number of features."""
    ends = [places[ids - 1] for places, ids in zip(optodes(cap), channels)]
    noise = 5e-4 + 1e-3 * (np.linalg.norm(ends[0] - ends[1], axis=1) / 30) ** 3
    amplitude = reference * np.exp(change + noise * random.normal(size=len(change)))
    recon = dosi.new("recon_create", *parts)
    dosi.call("recon_set_reference", recon, dosi.scan(channels, {AMPLITUDE: reference}))
    dosi.call("recon_set_automatic", recon, 1)
    dosi.call("recon_set_region_prior", recon, 3, 0, None)
    for prior, region in enumerate((GREY, SCALP)):
        dosi.call("recon_set_region_prior", recon, prior, 1, np.array([region], np.int32))
    data = dosi.scan(channels, {AMPLITUDE: amplitude, SIGMA: noise * amplitude})
    image = dosi.new("recon_run", recon, data, kind="image")
    grey = regions(dosi, parts[0]) == GREY
    return (np.array([dosi.array("image_get_values", len(grey), image, name) * grey
                      for name in NAMES]), dosi.value("recon_feature_count", recon))


def score(centres, sizes, image, side, truth, ratio):
    """The errors of place and of HbR over HbO, and the amount over the truth's, on one side."""
    oxy, deoxy = image * (side * centres[:, 0] > 0)
    if oxy.max() <= 0:
        return np.inf, np.inf, 0
    place = np.average(centres, 0, oxy * sizes * (oxy > oxy.max() / 2))
    return (np.linalg.norm(place - truth[0]), abs(deoxy @ sizes / (oxy @ sizes) - ratio),
            oxy @ sizes / truth[1])


def run(dosi, given):
    print("| Cap | Scene | Shown | Features | Place | HbR over HbO | Amount |")
    for cap in given.studies[1:] or CAPS:
        channels, reference, scans = given.cached(f"head-{cap}-{given.seed}-{given.count}",
                                                  simulate, cap, given.seed, given.count)
        parts = model(dosi, cap, 4.2)
        geometry, held = dosi.geometry(parts[0]), len(dosi.handles)
        for scene, strengths in SCENES.items():
            rows = []
            for seed in range(given.seed, given.seed + given.count):
                change, truths, ratio = scans[scene, seed]
                image, features = trial(dosi, parts, cap, channels, reference, change,
                                        np.random.default_rng([seed, len(scene)]))
                dosi.close(held)
                # The weaker of two is the one to find.
                right = strengths[1] > 0
                rows.append([image.any(), features, *(
                    score(*geometry, image, 2 * right - 1, truths[right], ratio)
                    if any(strengths) else [np.nan] * 3)])
                if given.each:
                    print(f"| | {seed} | " + " | ".join(f"{x:.2f}" for x in rows[-1]) + " |")
            print(f"| {cap} | {scene} | {sum(row[0] for row in rows)} of {len(rows)} | "
                  + " | ".join(f"{x:.2f}" for x in np.median(rows, 0)[1:]) + " |", flush=True)
        dosi.close()
