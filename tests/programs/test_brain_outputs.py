"""What dosi-reconstruct writes for a head, as nibabel reads it; and the uncertainty of any body."""

import csv
import functools
import importlib
import importlib.util
import unittest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from harness import (FEATURES, MODEL, SCANS, SCRATCH, Array, ProgramTest, Table, centroid, need,
                     read_table, run, skip)

HEAD = "--optodes optodes.csv --spacing 5"
TISSUES = [(0.018, 0.7), (0.014, 0.9), (0.004, 0.3), (0.019, 0.9), (0.018, 1.1), (0.019, 0.9)]
SHAPE = (40, 36, 38)

# The voxels run backwards, upwards and leftwards, which is a mirrored order.
AFFINE = np.array([[0, 0, -3, 58], [-3, 0, 0, 54], [0, 3, 0, -46], [0, 0, 0, 1]], dtype=float)
MIDDLE = np.array([2.0, -5.0, 6.0])
TOWARDS_SPOT = np.array([-0.6, 0.48, 0.64])
SPOT = MIDDLE + 35 * TOWARDS_SPOT


def nibabel() -> Any:
    if importlib.util.find_spec("nibabel") is None:
        skip("nibabel is not installed")
    return importlib.import_module("nibabel")


def centres(shape: tuple[int, ...], affine: Array) -> Array:
    places: Array = np.moveaxis(np.indices(shape[:3]), 0, -1) @ affine[:3, :3].T + affine[:3, 3]
    return places


def save_labels(path: Path, labels: Any) -> None:
    volume = nibabel().Nifti1Image(labels.astype(np.int16), AFFINE)
    volume.set_sform(AFFINE, code="mni")
    volume.to_filename(path)


def write_cap(path: Path) -> None:
    """A chequered grid of 4 x 4 over the spot."""
    across = np.cross(TOWARDS_SPOT, [0, 0, 1])
    across /= np.linalg.norm(across)
    along = np.cross(TOWARDS_SPOT, across)
    rows = ["kind,id,x,y,z"]
    for i, j in np.ndindex(4, 4):
        way = TOWARDS_SPOT + 0.28 * ((i - 1.5) * across + (j - 1.5) * along)
        x, y, z = MIDDLE + 50 * way / np.linalg.norm(way)
        rows.append(f"{'source' if (i + j) % 2 else 'detector'},{2 * i + j // 2 + 1},{x},{y},{z}")
    path.write_text("\n".join(rows) + "\n")


def simulate(folder: Path, name: str, oxygenated: float) -> None:
    """The spot is region 6, and loses a third as much HbR as it gains HbO."""
    per_micromolar = {760: 1.35e-4 - 3.57e-4 / 3, 850: 2.44e-4 - 1.59e-4 / 3}
    rows = [f"{nm},{region},{mua + (region == 6) * oxygenated * step},{musp}\n"
            for nm, step in per_micromolar.items()
            for region, (mua, musp) in enumerate(TISSUES, start=1)]
    (folder / "tissue.csv").write_text("wavelength,region,mua,musp\n" + "".join(rows))
    run(f"dosi-simulate --mesh spot.nii.gz {HEAD} --tissues scalp,skull,csf,grey,white,grey "
        f"--background tissue.csv --out {name}", folder)


@functools.cache
def imaged_head() -> Path:
    """A folder with a small round head, a recording of a spot in it, and all the results."""
    folder = SCRATCH / "round-head"
    folder.mkdir(exist_ok=True)
    places = centres(SHAPE, AFFINE) - MIDDLE
    radii = np.linalg.norm(places, axis=-1)
    layers = np.sum([radii < r for r in (50, 46, 42, 39, 28)], axis=0)
    near = np.linalg.norm(places + MIDDLE - SPOT, axis=-1) < 10
    heights = places @ TOWARDS_SPOT
    save_labels(folder / "head.nii.gz", layers)
    save_labels(folder / "spot.nii.gz", np.where(near & (layers == 4), 6, layers))
    save_labels(folder / "atlas.nii.gz", np.select([near, heights > 0, heights < -25], [3, 7, 300]))
    write_cap(folder / "optodes.csv")
    simulate(folder, "reference.csv", 0)
    simulate(folder, "data.csv", 40)
    run("../tests/programs/make-recording", folder)
    run(f"dosi-reconstruct --mesh head.nii.gz {HEAD} --data run.snirf --band off "
        "--frames 25,45 --step 4 --uncertainty --parcels atlas.nii.gz --svg --out image", folder)
    return folder


def places_of(table: Table) -> Array:
    return np.column_stack([table[axis] for axis in "xyz"])


def middle_of(values: Array, places: Array) -> Array:
    high = values > values.max() / 2
    middle: Array = np.average(places[high], axis=0, weights=values[high])
    return middle


class Head(unittest.TestCase):
    def setUp(self) -> None:
        need("snirf")
        need("nifti")
        self.folder = imaged_head()
        self.image = read_table(self.folder / "image.csv")
        regions = ElementTree.parse(self.folder / "image.vtu").findtext(".//*[@Name='region']", "")
        self.image["HbO"] *= np.array(regions.split()) == "4"

    def load(self, name: str) -> Any:
        return nibabel().load(self.folder / name)

    def test_the_volume_has_the_grid_of_the_head_and_the_spot_in_its_place(self) -> None:
        volume = self.load("image-HbO.nii.gz")
        self.assertEqual(volume.shape, SHAPE)
        self.assertEqual(nibabel().aff2axcodes(volume.affine), ("P", "S", "L"))
        for affine, code in (volume.get_sform(coded=True), volume.get_qform(coded=True)):
            np.testing.assert_allclose(affine, AFFINE, atol=1e-4)
            self.assertEqual(code, 4)
        values, places = volume.get_fdata(), centres(SHAPE, volume.affine)
        found = middle_of(values, places)
        self.assertLess(np.linalg.norm(found - SPOT), 8)
        self.assertLess(np.linalg.norm(found - centroid(self.image, "HbO")), 2)
        amount = self.image["HbO"] @ self.image["size"]
        # The spot is a few voxels across, and each samples one point.
        self.assertAlmostEqual(values.sum() * 27 / amount, 1, delta=0.2)
        self.assertFalse(values[np.linalg.norm(places - MIDDLE, axis=-1) > 45].any())

    def test_the_series_is_one_volume_with_its_times(self) -> None:
        volume, series = self.load("image-series-HbO.nii.gz"), self.folder / "image-series.csv"
        self.assertEqual(volume.shape[3], 6)
        self.assertEqual((volume.header["toffset"], volume.header.get_zooms()[3]), (24, 4))
        self.assertEqual(volume.header.get_xyzt_units(), ("mm", "sec"))
        values, integrals = volume.get_fdata(), read_table(series)["integral HbO"]
        np.testing.assert_allclose(values.sum(axis=(0, 1, 2)) * 27, integrals,
                                   atol=0.2 * integrals.max())
        found = middle_of(values[..., 2], centres(volume.shape, volume.affine))
        self.assertLess(np.linalg.norm(found - SPOT), 10)

    def test_the_surface_is_the_brain_and_its_values_go_with_it(self) -> None:
        vertices, triangles = self.load("image.surf.gii").agg_data(("pointset", "triangle"))
        np.testing.assert_allclose(np.linalg.norm(vertices - MIDDLE, axis=1), 39, atol=1.5)
        volume = np.linalg.det(vertices[triangles] - MIDDLE).sum() / 6
        self.assertAlmostEqual(volume / (4 / 3 * np.pi * 39**3), 1, delta=0.05)
        arrays = self.load("image.func.gii").darrays
        self.assertEqual([array.meta["Name"] for array in arrays], ["HbO", "HbR"])
        found = middle_of(arrays[0].data, vertices)
        self.assertLess(np.linalg.norm(found - MIDDLE - 39 * TOWARDS_SPOT), 6)

    def test_the_response_follows_the_stimulus(self) -> None:
        response = read_table(self.folder / "image-response.csv")
        times, peak = response["time"], response["at peak HbO"]
        during = (times >= 4) & (times <= 13)
        self.assertEqual((times[0], during.sum()), (-3, 10))
        self.assertGreater(peak[during].mean(), 2 * np.abs(peak[~during]).mean())
        need("plot")
        picture = (self.folder / "image.svg").read_text()
        for words in ("left", "above", "right", "skull", "time (s)", "not significant", "not seen"):
            self.assertIn(f">{words}", picture)

    def test_the_table_of_parcels_says_what_is_not_seen(self) -> None:
        with (self.folder / "image-parcels.csv").open(newline="") as file:
            rows = {row["parcel"]: row for row in csv.DictReader(file)}
        self.assertEqual(list(rows), ["3", "7", "300"])
        self.assertEqual((rows["3"]["status"], rows["300"]["status"]), ("seen", "not seen"))
        self.assertEqual((rows["300"]["mean HbO"], rows["300"]["sd HbO"]), ("", ""))
        self.assertGreater(float(rows["3"]["mean HbO"]), 2 * float(rows["3"]["sd HbO"]))


class AnyBody(ProgramTest):
    def test_the_uncertainty_is_laid_out_as_the_image(self) -> None:
        image = self.reconstruct("--uncertainty")
        deviations = self.table("image-uncertainty.csv")
        self.assertEqual(list(deviations), list(image))
        np.testing.assert_array_equal(places_of(deviations), places_of(image))
        peak = image["HbO"].argmax()
        self.assertLess(deviations["HbO"][peak], image["HbO"][peak])
        self.assertAlmostEqual(image["HbO"][peak], 10, delta=1.645 * deviations["HbO"][peak])
        self.assertTrue((self.folder / "image-uncertainty.vtu").is_file())
        need("plot")
        self.assertTrue((self.folder / "image-uncertainty.png").is_file())

    def test_a_parcel_has_the_mean_of_its_elements(self) -> None:
        grid = self.reconstruct()
        parcels = np.where(grid["x"] < 0, 5, np.where(grid["y"] < 0, -2, 0))
        self.write("parcels.csv",
                   ["element,parcel"] + [f"{e + 1},{p}" for e, p in enumerate(parcels)])
        image = self.reconstruct("--parcels parcels.csv --uncertainty")
        deviations = self.table("image-uncertainty.csv")
        rows = list(csv.DictReader(self.lines("image-parcels.csv")))
        self.assertEqual([row["parcel"] for row in rows], ["-2", "5"])
        for row in rows:
            sizes = image["size"] * (parcels == int(row["parcel"]))
            self.assertAlmostEqual(float(row["size"]), sizes.sum(), places=6)
            for name in ("HbO", "HbR"):
                self.assertAlmostEqual(float(row[f"mean {name}"]),
                                       np.average(image[name], weights=sizes), places=4)
                # Errors that all went one way would reach the mean of the deviations.
                most = np.average(deviations[name], weights=sizes)
                self.assertTrue(0 < float(row[f"sd {name}"]) < most)

    def test_mistakes_cost_no_work(self) -> None:
        command = f"dosi-reconstruct {MODEL} {SCANS} --out image"
        self.write("parcels.csv", ["element,parcel", "1,1", "999999,2"])
        self.fails(f"{command} --parcels parcels.csv", "parcels.csv, line 3", "999999")
        self.fails(f"{command} --nifti", "3D" if "nifti" in FEATURES else "nifticlib")
