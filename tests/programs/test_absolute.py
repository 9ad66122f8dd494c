"""Absolute values, calibration by a phantom, hard priors, and scans that do not suit the model."""

import os

import numpy as np
from harness import FEATURES, MODEL, SCANS, Array, ProgramTest, Table, outside_data, run
from numpy.typing import NDArray

WAVELENGTHS = np.array([690.0, 780.0, 830.0])
# HbO and HbR in 1/(mm uM), from Prahl's molar extinction.
SPECTRA = np.log(10) * 1e-7 * np.array([[276, 2051.96], [710, 1075.44], [974, 693.04]])
FOUND = "dosi-reconstruct --mesh mesh.msh --optodes optodes.csv --width 2 --absolute --out found"
LESION = np.array([-14.0, 9.0])


def distance(table: Table, point: Array) -> Array:
    return np.asarray(np.hypot(table["x"] - point[0], table["y"] - point[1]))


def mean(table: Table, name: str, where: "NDArray[np.bool_] | slice" = slice(None)) -> float:
    return float(np.average(table[name][where], weights=table["size"][where]))


class Absolute(ProgramTest):
    def write_table(self, name: str, table: Table) -> None:
        rows = [",".join(f"{value:.12g}" for value in row) for row in zip(*table.values())]
        self.write(name, [",".join(table), *rows])

    def tissue(self, name: str, *regions: "tuple[float, float, float, float]") -> None:
        """A background of HbO, HbR, scatter amplitude and power in each region, from 1."""
        rows = [f"{wavelength},{region},{spectrum @ [oxy, deoxy]},"
                f"{amplitude * (wavelength / 1000) ** -power}"
                for region, (oxy, deoxy, amplitude, power) in enumerate(regions, 1)
                for wavelength, spectrum in zip(WAVELENGTHS, SPECTRA)]
        self.write(name, ["wavelength,region,mua,musp", *rows])

    def remesh(self, name: str, out: str, scale: float = 1, core: float = 0) -> Table:
        """A scaled mesh with region 2 within `core` of the centre. Gives its elements' centres."""
        lines = self.lines(name)
        first, second = lines.index("$Nodes") + 2, lines.index("$Elements") + 2
        nodes = scale * np.loadtxt(lines[first:lines.index("$EndNodes")])[:, 1:]
        corners = np.loadtxt(lines[second:lines.index("$EndElements")], dtype=int)[:, -3:]
        x, y, _ = nodes[corners - 1].mean(axis=1).T
        regions = 1 + (np.hypot(x, y) < core)
        self.write(out, [
            *lines[:3], "$Nodes", str(len(nodes)),
            *(f"{i} {a} {b} {c}" for i, (a, b, c) in enumerate(nodes, 1)),
            "$EndNodes", "$Elements", str(len(corners)),
            *(f"{i} 2 2 {r} {r} {a} {b} {c}"
              for i, (r, (a, b, c)) in enumerate(zip(regions, corners), 1)), "$EndElements"])
        return {"element": np.arange(1.0, len(x) + 1), "x": x, "y": y}

    def scan(self, out: str, model: str, by_channel: bool = False) -> None:
        """At 100 MHz, by an instrument with a gain and a lag for each optode, or each channel."""
        self.succeeds(f"dosi-simulate {model} --width 2 --frequency 100 --noise 0.005 "
                      f"--seed {len(out)} --out {out}")
        data = self.table(out)
        del data["sigma"]
        draws = np.random.default_rng(1).normal(size=(2, len(data["source"])))
        sources, detectors = data["source"].astype(int), data["detector"].astype(int)
        gains = draws if by_channel else draws[:, sources] + draws[:, 100 + detectors]
        data["amplitude"] *= 50 * np.exp(0.3 * gains[0])
        data["phase"] += 15 * gains[1]
        self.write_table(out, data)

    def scan_body(self, height: float, by_channel: bool = False) -> None:
        """HbT is 24 uM, and `height` more in a Gaussian lesion; SO2 is 75 %."""
        fine = self.remesh("fine.msh", "fine.msh")
        lesion = height * np.exp(-(distance(fine, LESION) / 12) ** 2)
        self.write_table("lesion.csv",
                         {"element": fine["element"], "HbO": 0.75 * lesion, "HbR": 0.25 * lesion})
        self.tissue("body.csv", (18, 6, 0.7, 1.2))
        self.scan("scan.csv", "--mesh fine.msh --optodes optodes.csv --background body.csv "
                  "--image lesion.csv", by_channel)

    def assert_body(self, height: float, tolerance: float) -> None:
        found = self.table("found-absolute.csv")
        near, far = distance(found, LESION) < 10, distance(found, LESION) > 25
        found["truth"] = height * np.exp(-(distance(found, LESION) / 12) ** 2)
        self.assertAlmostEqual(mean(found, "HbT", far), 24, delta=0.05 * 24)
        self.assertAlmostEqual(mean(found, "HbT", near) - mean(found, "HbT", far),
                               mean(found, "truth", near),
                               delta=tolerance * max(mean(found, "truth", near), 4))
        for where in (near, far):
            self.assertAlmostEqual(mean(found, "SO2", where), 0.75, delta=0.03)
        self.assertAlmostEqual(mean(found, "scatter_amplitude", far), 0.7, delta=0.05)
        self.assertAlmostEqual(mean(found, "scatter_power", far), 1.2, delta=0.15)

    def warnings(self, command: str) -> str:
        return run(command, self.folder).stderr

    def test_one_uncalibrated_scan_gives_whole_amounts_with_their_errors(self) -> None:
        self.scan_body(20)
        done = run(f"{FOUND} --frequency 100 --data scan.csv --uncertainty", self.folder)
        self.assertEqual(done.stderr if "plot" in FEATURES else "", "")
        self.assertRegex(done.stdout, r"HbT 2[345][.\d]* \+- [01][.\d]* uM")
        self.assert_body(20, 0.2)
        found, errors = (self.table(f"found-absolute{end}.csv") for end in ("", "-uncertainty"))
        self.assertEqual(list(errors)[5:],
                         ["HbO", "HbR", "HbT", "SO2", "scatter_amplitude", "scatter_power"])
        truth = 24 + 20 * np.exp(-(distance(found, LESION) / 12) ** 2)
        self.assertGreater(np.mean(abs(found["HbT"] - truth) < 2 * errors["HbT"]), 0.9)
        self.assertLess(np.median(errors["HbT"]), 24 / 5)

    def test_a_prior_sharpens_a_mild_lesion_and_invents_none(self) -> None:
        coarse = self.remesh("mesh.msh", "mesh.msh")
        self.write_table("prior.csv", {"element": coarse["element"],
                                       "lesion": np.exp(-(distance(coarse, LESION) / 12) ** 2)})
        for height in (5.5, 0):
            self.scan_body(height)
            self.succeeds(f"{FOUND} --frequency 100 --data scan.csv --prior prior.csv")
            self.assert_body(height, 0.1)

    def test_continuous_wave_owns_up_to_its_guess(self) -> None:
        self.scan_body(0)
        self.assertIn("cannot tell absorption from scattering",
                      self.warnings(f"{FOUND} --musp 1.3 --data scan.csv --uncertainty"))
        error = abs(mean(self.table("found-absolute.csv"), "HbT") - 24)
        self.assertGreater(error, 4)
        self.assertLess(error, 2 * mean(self.table("found-absolute-uncertainty.csv"), "HbT"))

    def test_too_many_chromophores_are_left_open(self) -> None:
        self.scan_body(0)
        self.assertIn("cannot fix every amount",
                      self.warnings(f"{FOUND} --frequency 100 --data scan.csv --uncertainty "
                                    "--uniform all --chromophores HbO,HbR,water,lipid"))
        self.assertGreater(self.table("found-absolute-uncertainty.csv")["lipid"].min(), 0.25)

    def test_each_region_has_its_own_bulk(self) -> None:
        self.remesh("mesh.msh", "mesh.msh", core=28)
        self.remesh("fine.msh", "fine.msh", core=28)
        self.tissue("body.csv", (10, 5, 0.8, 0.6), (24, 6, 0.8, 1.3))
        self.scan("scan.csv", "--mesh fine.msh --optodes optodes.csv --background body.csv")
        for prior in ("", "--uniform all"):
            self.assertIn("region 2: HbO",
                          self.succeeds(f"{FOUND} --frequency 100 --data scan.csv {prior}"))
            found = self.table("found-absolute.csv")
            core = distance(found, np.zeros(2)) < 28
            for where, total, saturation, power in ((~core, 15, 2 / 3, 0.6), (core, 30, 0.8, 1.3)):
                self.assertAlmostEqual(mean(found, "HbT", where), total, delta=0.08 * total)
                self.assertAlmostEqual(mean(found, "SO2", where), saturation, delta=0.03)
                self.assertAlmostEqual(mean(found, "scatter_power", where), power, delta=0.2)

    def test_a_hard_prior_gives_a_region_one_value(self) -> None:
        self.remesh("mesh.msh", "mesh.msh", core=20)
        fine = self.remesh("fine.msh", "fine.msh")
        self.write_table("core.csv", {"element": fine["element"],
                                      "HbO": 5.0 * (distance(fine, np.zeros(2)) < 20)})
        self.succeeds(f"dosi-simulate {MODEL} --mesh fine.msh --image core.csv --noise 0.002 "
                      "--out data.csv".replace("--mesh mesh.msh", ""))
        for regions in ("all", "2"):
            image = self.reconstruct(f"--uniform {regions}")
            core = image["HbO"][distance(image, np.zeros(2)) < 20]
            self.assertEqual(len(set(core)), 1)
            self.assertAlmostEqual(core[0], 5, delta=0.5)
        self.fails(f"dosi-reconstruct {MODEL} {SCANS} --uniform 3 --out image", "no region 3")

    def test_a_smaller_phantom_calibrates_but_is_no_reference(self) -> None:
        self.remesh("mesh.msh", "small.msh", 0.8)
        self.remesh("fine.msh", "small-fine.msh", 0.8)
        header, *rows = (line.split(",") for line in self.lines("optodes.csv"))
        self.write("small.csv", [",".join(header), *(
            ",".join(str(0.8 * float(value)) if name in ("x", "y") else value
                     for name, value in zip(header, row)) for row in rows)])
        self.tissue("known.csv", (12, 9, 1, 0.5))
        phantom = "--calibration phantom.csv --calibration-mesh small.msh " \
                  "--calibration-optodes small.csv"
        for by_channel, height, options in ((True, 20, "--calibration-background known.csv"),
                                            (False, 0, "--uniform all")):
            self.scan_body(height, by_channel)
            self.scan("phantom.csv", "--mesh small-fine.msh --optodes small.csv "
                      "--background known.csv", by_channel)
            self.succeeds(f"{FOUND} --frequency 100 --data scan.csv {phantom} {options}")
            self.assert_body(height, 0.2)
        said = self.warnings(f"{FOUND} --data scan.csv --reference phantom.csv --uniform all")
        self.assertIn("give a phantom's scan as the calibration", said)
        self.fails(f"{FOUND} --data scan.csv --calibration-mesh small.msh", "--calibration scan")

    def test_reversed_wavelengths_are_named(self) -> None:
        command = f"dosi-reconstruct {MODEL} {SCANS} --relinearize 0 --out image"
        self.assertNotIn("reverse", self.warnings(command))
        for name in ("data.csv", "reference.csv"):
            data = self.table(name)
            labels = np.unique(data["wavelength"])
            data["wavelength"] = labels[::-1][np.searchsorted(labels, data["wavelength"])]
            self.write_table(name, data)
        self.assertIn("wavelengths in reverse order", self.warnings(command))

    def test_mus_in_place_of_musp_is_named(self) -> None:
        background = self.table("background.csv")
        background["musp"] *= 7
        self.write_table("background.csv", background)
        fine = MODEL.replace("mesh.msh", "fine.msh")
        said = self.warnings(f"dosi-reconstruct {fine} {SCANS} --uniform all --out image")
        self.assertRegex(said, "unlike tissue.*mus in place of musp")

    def test_a_compressed_breast(self) -> None:
        os.symlink(outside_data("breast"), self.folder / "breast")
        self.succeeds("dosi-reconstruct --mesh breast/mesh.msh --optodes breast/optodes.csv "
                      "--background breast/start.csv --width 3 --frequency 100 "
                      "--data breast/lesion-100MHz.csv --absolute --out found")
        found, truth = self.table("found-absolute.csv"), self.table("breast/truth.csv")
        found["truth"] = truth["HbO"] + truth["HbR"]
        away = np.hypot(distance(found, np.array([140.6, 49.2])), found["z"] - 15)
        bulk, true_bulk = (mean(found, name, away > 25) for name in ("HbT", "truth"))
        self.assertAlmostEqual(bulk / true_bulk, 1, delta=0.05)
        self.assertAlmostEqual((mean(found, "HbT", away < 10) - bulk) /
                               (mean(found, "truth", away < 10) - true_bulk), 1, delta=0.2)
        self.assertAlmostEqual(mean(found, "SO2", away < 10), 0.74, delta=0.03)
