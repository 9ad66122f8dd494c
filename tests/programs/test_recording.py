"""dosi-reconstruct on a time series. The phantom's inclusions are there from 30 to 39 s."""

import numpy as np
from harness import MODEL, ProgramTest, Table, centroid, need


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
