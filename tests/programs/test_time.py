"""Several frequencies and the time domain, through the programs."""

import re

import numpy as np
from harness import MODEL, SCANS, ProgramTest, Table, centroid, need, run

FINE = MODEL.replace("mesh.msh", "fine.msh")


class Time(ProgramTest):
    def save(self, name: str, table: Table) -> None:
        rows = zip(*table.values())
        self.write(name, [",".join(table)] + [",".join(f"{x:.10g}" for x in row) for row in rows])

    def two_wavelengths(self) -> None:
        header, first, *_, last = self.lines("background.csv")
        self.write("background.csv", [header, first, last])

    def assert_inclusions(self) -> None:
        image = self.table("image.csv")
        self.assert_near(centroid(image, "HbO"), [-16, 10], 2)
        self.assert_near(centroid(image, "HbR"), [14, -14], 2)

    def test_all_frequencies_make_one_image_behind_attenuators(self) -> None:
        self.two_wavelengths()
        self.succeeds(f"dosi-simulate {FINE} --frequency 0,200,400 --out reference.csv")
        self.succeeds(f"dosi-simulate {FINE} --frequency 0,200,400 --image truth.csv --noise 0.002 "
                      "--out data.csv")
        data, reference = self.table("data.csv"), self.table("reference.csv")
        steady = reference["amplitude"].reshape(2, 3, -1)[:, :1]
        gains = np.repeat(10 ** -np.round(np.log10(steady)), 3, axis=1).ravel()
        for scan, name in ((data, "data.csv"), (reference, "reference.csv")):
            scan.update({key: scan[key] * gains for key in ("amplitude", "sigma") if key in scan})
            self.save(name, scan)
        summary = self.succeeds(f"dosi-reconstruct {MODEL} {SCANS} --out image")
        used = re.findall(r"(\d+) used, 0 left out, (\d+) down", summary)[0]
        self.assertEqual(sum(map(int, used)), 1536)
        # Most of this is the error of the linear elements that simulated the scan.
        mua = float(re.findall(r"690 nm: mua ([\d.]+)", summary)[0])
        self.assertAlmostEqual(mua / self.table("background.csv")["mua"][0], 1, delta=0.12)
        self.assert_inclusions()
        self.succeeds(f"dosi-simulate {FINE} --frequency 200 --out reference.csv")
        self.fails(f"dosi-reconstruct {MODEL} {SCANS} --out image", "frequencies are not")

    def test_histograms_are_imaged(self) -> None:
        self.two_wavelengths()
        curves = f"dosi-simulate {FINE} --width 2 --times=-0.5,12 --time-step 0.1 --order 1"
        self.succeeds(f"{curves} --out reference.csv")
        self.succeeds(f"{curves} --image truth.csv --out data.csv")
        for name in ("data.csv", "reference.csv"):
            scan = self.table(name)
            scan = {key: values[scan["source"] != scan["detector"]] for key, values in scan.items()}
            if name == "data.csv":
                scan["counts"] *= np.random.default_rng(1).normal(1, 0.01, len(scan["counts"]))
            self.save(name, scan)
        self.succeeds(f"dosi-reconstruct {MODEL} --width 2 {SCANS} --out image")
        self.assert_inclusions()

    def test_frequencies_come_back_from_snirf(self) -> None:
        need("snirf")
        self.two_wavelengths()
        self.succeeds(f"dosi-simulate {MODEL} --frequency 0,70.5,140 --out a.csv")
        self.succeeds("dosi-convert --data a.csv --optodes optodes.csv --out a.snirf")
        self.succeeds("dosi-convert --data a.snirf --out b.csv")
        self.assertEqual(self.lines("a.csv"), self.lines("b.csv"))

    def test_a_response_may_be_a_column_or_a_file(self) -> None:
        times = np.arange(0, 8000, 20.0)
        shape = np.maximum(times - 2000, 0) / 250
        light = 1e4 * shape ** 3 * np.exp(-shape)
        response = np.exp(-((times - 1000) / 100) ** 2)
        keys = {key: np.full(400, value) for key, value in
                (("source", 1.0), ("detector", 2.0), ("wavelength", 800.0))}
        curve = {**keys, "time (ps)": times, "counts": np.convolve(light, response)[50:450]}
        self.save("a.csv", {key: values[::-1] for key, values in curve.items()})
        self.save("both.csv", {**curve, "irf": response})
        self.save("irf.csv", {**curve, "detector": keys["source"], "counts": response})
        self.succeeds("dosi-convert --data both.csv --out one.csv")
        self.succeeds("dosi-convert --data a.csv --irf irf.csv --out other.csv")
        self.assertEqual(self.lines("one.csv"), self.lines("other.csv"))
        scan = self.table("one.csv")
        omega = 2e-3 * np.pi * scan["frequency"]
        found = scan["amplitude"] / scan["amplitude"][0] * np.exp(-1j * np.radians(scan["phase"]))
        np.testing.assert_allclose(found, np.exp(-1j * omega) / (1 + 0.25j * omega) ** 4, rtol=2e-3)
        self.fails("dosi-convert --data one.csv --irf irf.csv --out b.csv", "already")
        self.write("bare.csv", [line.replace(" (ps)", "") for line in self.lines("a.csv")])
        self.fails("dosi-convert --data bare.csv --out b.csv", "bare.csv, line", "another unit")

    def test_moments_are_read_with_their_units(self) -> None:
        self.write("a.csv", ["source;detector;wavelength;total;mean time (ps);variance (ps^2)",
                             "1;2;800;1000000;1000;10000", "1;3;800;0;;"])
        self.succeeds("dosi-convert --data a.csv --out b.csv")
        _, steady, modulated, *dark = (line.split(",") for line in self.lines("b.csv"))
        self.assertEqual([float(x) for x in steady[3:]], [1e6, 0, 1000, 0])
        self.assertAlmostEqual(float(modulated[3]) / 1e6, np.exp(-0.02 * np.pi ** 2 / 100), 4)
        self.assertAlmostEqual(float(modulated[4]), 36, 2)
        self.assertEqual(len(dark), 2)

    def test_a_column_of_times_leaves_a_plain_scan_as_it_is(self) -> None:
        self.write("a.csv", ["source,detector,wavelength,amplitude,time,counts", "1,2,800,0.5,3,4"])
        done = run("dosi-convert --data a.csv --out b.csv", self.folder)
        self.assertIn("passed over", done.stderr)
        self.assertEqual(self.lines("b.csv")[1:], ["1,2,800,0.5"])
