"""dosi-reconstruct on a time series. The phantom's inclusions are there from 30 to 39 s."""

import numpy as np
from harness import MODEL, ProgramTest, Table, centroid, need, outside_data, run


class Recording(ProgramTest):
    def setUp(self) -> None:
        need("snirf")
        super().setUp()
        self.succeeds("../tests/programs/make-recording")

    def image_of(self, options: str) -> Table:
        self.succeeds(f"dosi-reconstruct {MODEL} --data run.snirf {options} --out image")
        return self.table("image.csv")

    def test_each_way_to_choose_a_scan_finds_the_phantom(self) -> None:
        for options in ("", "--stimulus tap --response 5,9", "--baseline 0,25 --frame 31",
                        "--baseline 0:25 --window 30:39", "--reference reference.csv --frame 40"):
            with self.subTest(options):
                self.assert_near(centroid(self.image_of(options), "HbO"), [-16, 10], 4)

    def test_a_series_follows_the_change(self) -> None:
        self.image_of("--baseline 0,25 --frames 27,45 --step 2 --frame-images csv "
                      "--solver tikhonov")
        series = self.table("image-series.csv")
        self.assertEqual(list(series["time"]), list(range(26, 45, 2)))
        peak = series["at peak HbO"]
        self.assertEqual(list(peak > peak.max() / 2), [30 <= t <= 39 for t in series["time"]])
        np.testing.assert_allclose(self.table("image-000031.csv")["HbO"].max(),
                                   series["highest HbO"][2])

    def test_mistakes_are_named(self) -> None:
        command = f"dosi-reconstruct {MODEL} --data run.snirf --out image"
        self.fails(f"{command} --stimulus clap", "clap")
        self.fails(f"{command} --window 100,200", "100")
        self.fails(f"{command} --frames 1,51", "no frame 51")
        self.fails(f"{command} --frame 1 --window 1,2", "only one")
        self.fails(f"{command} --band 0.01,0.6", "0.6 Hz", "has 1")
        self.fails(f"{command} --band 0.3,0.1", "--band")
        self.fails(f"{command} --longest 1e-30 --noisiest 1e-9", "no channel", "--keep-channels")
        self.fails(f"{command} --data-group 2", "no data group 2")

    def test_only_what_is_asked_is_done_to_a_body_that_is_no_head(self) -> None:
        command = f"dosi-reconstruct {MODEL} --data run.snirf --out image"
        summary = self.succeeds(command)
        self.assertIn("from 4 to 10 s", summary)
        self.assertNotRegex(summary, "(?m)^(filter|left out)")
        summary = self.succeeds(f"{command} --band 0,0.2 --longest 75")
        self.assertIn("low-pass at 0.2 Hz", summary)
        self.assertRegex(summary, r"too distant \(over 75 mm\).*\n +S1-D\d+ ")
        self.assert_near(centroid(self.table("image.csv"), "HbO"), [-16, 10], 4)


class Faults(ProgramTest):
    """Each faulty file is a sound one with one change."""

    def setUp(self) -> None:
        need("snirf")
        self.faults = outside_data("faults")
        super().setUp()

    def peak_of(self, name: str, options: str, warning: str = "") -> float:
        done = run(f"dosi-reconstruct --threads 1 --solver tikhonov --weight 0.01 {options} "
                   f"--data {self.faults / name}.snirf --out image", self.folder)
        self.assertIn(warning, done.stderr)
        return float(self.table("image.csv")["HbO"].max())

    def test_faulty_recordings_give_the_image_of_the_sound_one(self) -> None:
        slab = f"--mesh {self.faults}/common/slab.vtk --width 3"
        sound = self.peak_of("common/good", slab)
        for name, warning, tolerance in (("dropout", "zero or negative", 0.03),
                                         ("decibels", "dB", 1e-4),
                                         ("events-by-column", "", 1e-9),
                                         ("event-per-sample", "runs of marks", 1e-9),
                                         ("events-twice", "repeats", 1e-9)):
            with self.subTest(name):
                np.testing.assert_allclose(self.peak_of(f"2-recordings/{name}", slab, warning),
                                           sound, rtol=tolerance)
        self.fails(f"dosi-reconstruct {slab} --data {self.faults}/6-messages/time-in-ms.snirf "
                   "--out other", "0 to 199500 s", "20 to 170 s", "TimeUnit")

    def test_the_unit_of_length_applies_to_a_recording(self) -> None:
        np.testing.assert_allclose(self.peak_of("2-recordings/cm-called-mm", "--length-unit cm"),
                                   self.peak_of("2-recordings/cm", ""), rtol=1e-6)
