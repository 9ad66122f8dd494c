"""The programs on measured data, and on data from an independent solver."""

import os
import subprocess

import numpy as np
from harness import ProgramTest, Table, centroid, command_line, need, outside_data, read_table

PAPER = "--alpha 0.333333333333 --width 0.05 --nonnegative"


class Acceptance(ProgramTest):
    def ring(self, options: str) -> str:
        (self.folder / "ring").symlink_to(outside_data("ring-phantom"))
        summary = self.succeeds(
            f"dosi-reconstruct --mesh ring/circle_spec --data ring/anom.paa {options} --out image")
        self.assert_near(centroid(self.table("image.csv"), "HbO"), [-18, 0], 6)
        return summary

    def test_ring_phantom(self) -> None:
        self.ring("--reference ring/homog.paa")

    def test_ring_phantom_with_phases(self) -> None:
        self.ring("--reference ring/homog.paa --frequency 100")

    def test_ring_phantom_without_its_reference(self) -> None:
        self.assertIn("fitted at 661 nm", self.ring("--frequency 100"))

    def test_a_detector_on_its_source_makes_no_feature_with_no_reference(self) -> None:
        self.succeeds("dosi-phantom --out .")
        self.succeeds("dosi-simulate --mesh fine.msh --optodes optodes.csv --background "
                      "background.csv --image truth.csv --frequency 100 --noise 0.002 --out a.csv")
        self.succeeds("dosi-reconstruct --mesh mesh.msh --optodes optodes.csv --frequency 100 "
                      "--data a.csv --out image")
        image = self.table("image.csv")
        rim = image["x"] ** 2 + image["y"] ** 2 > 33 ** 2
        for name in ("HbO", "HbR"):
            self.assertLess(abs(image[name][rim]).max(), 0.2 * image[name].max())

    def case(self, name: str, options: str) -> str:
        (self.folder / "case").symlink_to(outside_data("cases") / name)
        files = ("optodes", "background", "spectra", "data", "reference")
        return (f"dosi-reconstruct --mesh case/mesh.msh {options} --out image "
                + " ".join(f"--{file} case/{file}.csv" for file in files))

    def assert_inclusions(self, distance: float) -> tuple[Table, Table]:
        image = self.table("image.csv")
        truth = read_table(self.folder / "case" / "truth.csv")
        del truth["element"]
        for name in truth:
            self.assert_near(centroid(image, name), centroid(image | truth, name), distance)
        return image, truth

    def test_disc(self) -> None:
        self.succeeds(self.case("disc", PAPER))
        self.assert_inclusions(0.04)

    def test_ellipse_with_a_fitted_outline(self) -> None:
        self.succeeds(self.case("ellipse", f"{PAPER} --fit-outline --diffusion"))
        image = self.table("image.csv")
        self.assert_near(np.array([image["x"].max(), image["y"].max()]), [1.1, 0.9], 0.04)

    def test_strong_contrast_in_the_frequency_domain(self) -> None:
        instrument = "--alpha 0.17 --width 2 --frequency 100 --index 1.4"
        self.succeeds(self.case("tissue-100mhz", f"{instrument} --nonnegative --relinearize 4"))
        image, truth = self.assert_inclusions(2)
        for name, true in truth.items():
            size, high = image["size"], image[name] > image[name].max() / 2
            self.assertAlmostEqual(float(image[name] @ size / (true @ size)), 1, delta=0.1)
            dice = 2 * size[high & (true > 0)].sum() / (size[high].sum() + size[true > 0].sum())
            self.assertGreaterEqual(dice, 0.75)

    def test_slab_in_under_400_mb(self) -> None:
        command = command_line(self.case("slab", "--alpha 0.17 --width 2 --threads 2"))
        with subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL) as program:
            _, status, usage = os.wait4(program.pid, 0)
        self.assertEqual(status, 0)
        self.assertLess(usage.ru_maxrss * 1024, 400e6)
        self.assert_inclusions(5)

    def test_a_wide_probe_with_short_channels(self) -> None:
        need("snirf")
        (self.folder / "run.snirf").symlink_to(outside_data("snirf/pysnirf2_v120dev-sub-A.snirf"))
        self.assertIn("0 left out", self.succeeds("dosi-reconstruct --data run.snirf --out image"))

    def test_a_recording_becomes_a_picture_in_one_command(self) -> None:
        need("snirf")
        need("plot")
        (self.folder / "run.snirf").symlink_to(outside_data("snirf/samples_neuro_run01.snirf"))
        summary = self.succeeds("dosi-reconstruct --data run.snirf --out image")
        self.assertIn("assumed: a slab", summary)
        self.assertIn("assumed: mua", summary)
        image = self.table("image.csv")
        self.assertGreater(image["HbO"].max(), 0)
        self.assertGreater(np.ptp(image["HbR"]), 0)
        self.assertTrue((self.folder / "image.png").exists())
