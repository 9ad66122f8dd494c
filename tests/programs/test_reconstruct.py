"""dosi-reconstruct on the phantom."""

import random
from xml.etree import ElementTree

import numpy as np
from harness import FEATURES, MODEL, SCANS, ProgramTest, centroid, need


class Reconstruct(ProgramTest):
    def test_the_phantom_is_found_and_summarised(self) -> None:
        summary = self.succeeds(f"dosi-reconstruct {MODEL} {SCANS} --nonnegative --out image")
        for word in ("channels", "used", "noise", "weight", "iterations", "misfit", "time"):
            self.assertIn(word, summary)
        image = self.table("image.csv")
        self.assertEqual(list(image), ["element", "x", "y", "z", "size", "HbO", "HbR"])
        self.assertEqual(list(image["element"]), list(range(1, len(image["x"]) + 1)))
        self.assert_near(centroid(image, "HbO"), [-16, 10], 3)
        self.assert_near(centroid(image, "HbR"), [14, -14], 3)
        self.assertGreaterEqual(image["HbR"].min(), 0)
        ElementTree.parse(self.folder / "image.vtu")
        if "plot" in FEATURES:
            self.assertEqual((self.folder / "image.png").read_bytes()[1:4], b"PNG")

    def test_shuffled_rows_give_the_same_image(self) -> None:
        before = self.reconstruct()
        for seed, name in enumerate(("data.csv", "reference.csv")):
            header, *rows = self.lines(name)
            random.Random(seed).shuffle(rows)
            self.write(name, [header, *rows])
        after = self.reconstruct()
        np.testing.assert_allclose(after["HbO"], before["HbO"], atol=1e-6 * before["HbO"].max())

    def test_options_shape_the_image(self) -> None:
        image = self.reconstruct("--cell 16 --upper HbO=2 --lower -0.1 --diffusion --weight 0.001")
        self.assertAlmostEqual(image["HbO"].max(), 2)
        self.assertGreaterEqual(image["HbR"].min(), -0.1 - 1e-12)
        self.assertLessEqual(len(set(image["diffusion"])), 36)

    def test_tikhonov_finds_the_phantom(self) -> None:
        self.assert_near(centroid(self.reconstruct("--solver tikhonov"), "HbO"), [-16, 10], 4)

    def test_one_wavelength_gives_an_image_of_mua(self) -> None:
        header, *rows = self.lines("data.csv")
        last = rows[-1].split(",")[2]
        self.write("data.csv", [header, *(row for row in rows if row.split(",")[2] == last)])
        image = self.reconstruct()
        self.assertEqual(list(image)[5:], ["mua"])
        self.assert_near(centroid(image, "mua"), [-16, 10], 12)

    def test_the_summary_tells_of_a_drift_and_a_fitted_outline(self) -> None:
        scan = self.table("data.csv")
        scan["amplitude"] *= 2
        scan["sigma"] *= 2
        rows = (",".join(f"{value:.12g}" for value in row) for row in zip(*scan.values()))
        self.write("data.csv", [",".join(scan), *rows])
        command = f"dosi-reconstruct {MODEL} {SCANS} --out image"
        self.assertRegex(self.succeeds(command), r"coupling +estimated: gains .* to (2|1\.9)")
        self.assertIn("nodes moved", self.succeeds(f"{command} --fit-outline"))

    def test_derived_maps(self) -> None:
        image = self.reconstruct("--haemoglobin 15,7 --coefficients 800 --sensitivity")
        np.testing.assert_allclose(self.table("image-haemoglobin.csv")["HbT"],
                                   22 + image["HbO"] + image["HbR"])
        self.assertGreater(self.table("image-coefficients.csv")["mua"].max(), 0.007)
        seen = self.table("image-sensitivity.csv")["HbO"]
        self.assertTrue(0 <= seen.min() < seen.max() <= 1)

    def test_the_picture_shows_both_outlines(self) -> None:
        need("plot")
        self.reconstruct("--boundary --fit-outline --svg")
        texts = set(ElementTree.parse(self.folder / "image.svg").getroot().itertext())
        self.assertLessEqual({"assumed outline", "fitted outline", "HbO (\u00b5M)"}, texts)

    def test_bad_channels_are_counted_and_named(self) -> None:
        lines = self.lines("data.csv")
        for row, factor in ((3, float("nan")), (4, -1), (7, 10)):
            cells = lines[row].split(",")
            cells[3] = repr(float(cells[3]) * factor)
            lines[row] = ",".join(cells)
        self.write("data.csv", lines)
        summary = self.succeeds(f"dosi-reconstruct {MODEL} {SCANS} --out image")
        self.assertIn("2 left out", summary)
        self.assertIn("source 1, detector 7, wavelength 690", summary)


class FaultyFiles(ProgramTest):
    command = f"dosi-reconstruct {MODEL} {SCANS} --out image"

    def test_a_repeated_row(self) -> None:
        lines = self.lines("data.csv")
        self.write("data.csv", lines + [lines[2]])
        self.fails(self.command, "data.csv", "source 1", "detector 2")

    def test_an_unknown_id(self) -> None:
        for name in ("data.csv", "reference.csv"):
            lines = self.lines(name)
            self.write(name, lines + ["77" + lines[1][1:]])
        self.fails(self.command, "source", "77")

    def test_a_reference_that_lacks_channels(self) -> None:
        self.write("reference.csv", self.lines("reference.csv")[:-1])
        self.fails(self.command, "reference", "source 16", "detector 16", "850")

    def test_a_truncated_mesh(self) -> None:
        self.write("mesh.msh", self.lines("mesh.msh")[:100])
        self.fails(self.command, "mesh.msh")


class NirfastSet(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.write("set.node", ["1 0 0", "1 3 0", "1 0 3"])
        self.write("set.elem", ["1 2 3"])
        self.write("set.param", ["stnd"] + ["0.01 0.33 1.33"] * 3)
        self.write("set.meas", ["num x y", "1 1 0"])
        self.write("set.link", ["source detector active", "1 1 1"])

    def test_missing_sources_are_named(self) -> None:
        self.fails("dosi-simulate --mesh set --out a.csv", "set.source")

    def test_a_standard_set_holds_at_any_wavelength(self) -> None:
        self.write("set.source", ["fixed", "num x y", "1 1 1"])
        self.succeeds("dosi-simulate --mesh set --out a.csv")
        self.succeeds("dosi-simulate --mesh set --wavelengths 830 --out b.csv")
        self.assertAlmostEqual(self.table("a.csv")["amplitude"][0],
                               self.table("b.csv")["amplitude"][0])
        self.assertEqual(list(self.table("b.csv")["wavelength"]), [830])
        self.succeeds("dosi-reconstruct --mesh set --data b.csv --reference b.csv --out image")
        self.assertEqual(list(self.table("image.csv")["mua"]), [0])
