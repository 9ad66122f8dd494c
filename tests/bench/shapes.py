"""The benchmark of image quality on shapes of many kinds. doc/quality.md gives the method."""

import argparse
import pickle
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import breasts
import handheld
import heads
import nothing
import numpy as np
from bodies import BULK, NAMES, Body, simulate, spoil
from library import Library
from truths import CORE, FURTHER, draw, waves


@dataclass(frozen=True)
class Study:
    body: Body
    kinds: tuple = tuple(CORE)
    gains: float = 0
    sigma: bool = False
    noise: float = 0.005
    astray: float = 0
    referenced: bool = True
    uneven: float = 0


SOLVERS = {"gist": 0, "tikhonov": 1, "tv": 3}
OTHERS = {"handheld": handheld, "heads": heads, "breasts": breasts}
DISC = Body("disc", 32)
STUDIES = {
    "disc": Study(DISC),
    "further": Study(DISC, tuple(FURTHER)),
    "gains": Study(DISC, gains=0.03),
    "sigma": Study(DISC, sigma=True),
    "noisy": Study(DISC, noise=0.02),
    "phases": Study(Body("disc", 32, frequency=100.0)),
    "moved": Study(DISC, astray=0.3),
    "alone": Study(Body("disc", 32, coarseness=2.5), astray=0.3, referenced=False),
    "uneven": Study(DISC, uneven=0.2),
    "sparse": Study(Body("disc", 8, (690, 830))),
    "cylinder": Study(Body("cylinder", 72)),
    "slab": Study(Body("slab", 36)),
    "slab-gains": Study(Body("slab", 36), gains=0.03, sigma=True),
}


def cached(dosi, folder, name, simulator, *arguments):
    path = folder / name
    if not path.exists():
        path.write_bytes(pickle.dumps(simulator(dosi, *arguments)))
        dosi.close()
    return pickle.loads(path.read_bytes())


def reconstruct(dosi, model, data, reference, given):
    """As dosi-reconstruct does it. Gives the image and its deviations, if the release has any."""
    recon = dosi.new("recon_create", *model)
    if reference is not None:
        dosi.call("recon_set_reference", recon, reference)
    dosi.call("recon_set_threads", recon, 1)
    dosi.call("recon_set_solver", recon, SOLVERS[given.solver])
    if dosi.has("recon_set_automatic") and not given.linear:
        dosi.call("recon_set_automatic", recon, 1)
    images = [dosi.new("recon_run", recon, data, kind="image")]
    if dosi.has("recon_get_uncertainty"):
        images.append(dosi.new("recon_get_uncertainty", recon, kind="image"))
    count = dosi.value("mesh_element_count", model[0])
    return [np.array([dosi.array("image_get_values", count, image, name) for name in NAMES])
            for image in images]


def score(truth, sizes, image, deviation=None):
    """Error, Dice and amount of HbO; then the shares of the body and of the features whose truth
    is in the 90 % interval, and the deviation over the error."""
    def norm(values):
        return np.sqrt((values ** 2 @ sizes).sum())
    high, found = truth[0] > truth[0].max() / 2, image[0] > max(image[0].max() / 2, 0)
    scores = [norm(image - truth) / norm(truth),
              2 * sizes[high & found].sum() / (sizes[high].sum() + sizes[found].sum()),
              (np.sign(truth[0].sum()) * (image[0] - truth[0]) @ sizes) / (abs(truth[0]) @ sizes)]
    if deviation is None:
        return scores + [np.nan] * 3
    held = (abs(image - truth) <= 1.645 * deviation).mean(0) * sizes
    return scores + [held.sum() / sizes.sum(), held[high].sum() / sizes[high].sum(),
                     norm(deviation) / norm(image - truth)]


def scans_of(study, name, truth, seed, given):
    """The channels, the reference and the scan. The background's unevenness is in both."""
    body, random = study.body, np.random.default_rng(seed)
    shifts = study.astray * random.normal(size=(body.optodes, body.dimension))
    bumps = waves(body, random, random.uniform(6, 14), study.uneven)

    def ground(points):
        return np.outer(BULK, np.maximum(bumps(points), -0.7))
    stem = f"{body.shape}-{body.optodes}-{body.frequency:g}"
    stem += f"-{study.uneven:g}-{seed}" if study.uneven else ""
    channels, empty = given.cached(stem, simulate, body, ground)
    _, filled = given.cached(f"{stem}-{name}-{seed}-{study.astray:g}", simulate,
                             body, lambda points: ground(points) + truth(points), shifts)
    return channels, empty, filled


def trial(dosi, study, kind, seed, given):
    body, random = study.body, np.random.default_rng([seed, *kind.__name__.encode()])
    truth = draw(kind, body, random)
    channels, empty, filled = scans_of(study, kind.__name__, truth, seed, given)
    model = body.model(dosi, 1 / body.coarseness)
    reference = dosi.scan(channels, dict(enumerate(empty))) if study.referenced else None
    data = dosi.scan(channels, spoil(channels, filled, random, study.noise, study.gains,
                                     study.sigma))
    started = time.process_time()
    images = reconstruct(dosi, model, data, reference, given)
    seconds = time.process_time() - started
    centres, sizes = dosi.geometry(model[0])
    dosi.close()
    if given.keep:
        np.savez(given.folder / f"image-{kind.__name__}-{seed}", centres, truth(centres), *images)
    return score(truth(centres), sizes, *images) + [seconds]


def show(study, label, scores):
    error, dice, amount, *rest = np.array(scores).T
    figures = [error.mean(), error.max(), dice.mean(), abs(amount).mean(), *np.mean(rest, 1)]
    print(f"| {study} | {label} | " + " | ".join(f"{x:.2f}" for x in figures) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES),
                        help=f"any of {' '.join(STUDIES)}; or one of {' '.join(OTHERS)}; "
                        "or nothing, for scans with no change")
    parser.add_argument("--library", required=True, help="libdosi.so, of any release")
    parser.add_argument("--folder", required=True, type=Path, help="keeps the simulated scans")
    parser.add_argument("--seed", type=int, default=1000, help="of the first truth of each kind")
    parser.add_argument("--count", type=int, default=5, help="truths of each kind")
    parser.add_argument("--solver", choices=SOLVERS, default="gist")
    parser.add_argument("--linear", action="store_true", help="one step, as dosi_recon's default")
    parser.add_argument("--each", action="store_true", help="a row for each kind")
    parser.add_argument("--keep", action="store_true", help="save the images in the folder")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    dosi = Library(given.library)
    given.cached = partial(cached, dosi, given.folder)
    if given.studies[0] in OTHERS:
        OTHERS[given.studies[0]].run(dosi, given)
        return
    if given.studies == ["nothing"]:
        nothing.run(dosi, reconstruct, given)
        return
    print("| Study | Kind | Error | Worst | Dice | Amount | Body | Features | Spread | Seconds |")
    for name in given.studies:
        scores = []
        for kind in STUDIES[name].kinds:
            scores += [trial(dosi, STUDIES[name], kind, given.seed + i, given)
                       for i in range(given.count)]
            if given.each:
                show(name, kind.__name__, scores[-given.count:])
        show(name, "all", scores)


if __name__ == "__main__":
    main()
