"""What the summary and the picture say of a cap on a head."""

import functools
from pathlib import Path

from harness import SCRATCH, ProgramTest, need, run


@functools.cache
def head() -> Path:
    """A folder with a coarse head as a mesh file, and a recording whose detector 1 is dark."""
    run("dosi-phantom --head --spacing 6 --out cap", SCRATCH)
    run("dosi-convert --mesh head.nii --landmarks landmarks.csv --optodes recording.snirf "
        "--spacing 7 --out head.msh", SCRATCH / "cap")
    return SCRATCH / "cap"


class Cap(ProgramTest):
    def setUp(self) -> None:
        need("snirf")
        need("nifti")
        self.folder = head()

    def test_a_fitted_skull_may_change_and_a_dark_optode_is_named(self) -> None:
        summary = self.succeeds("dosi-reconstruct --data recording.snirf --spacing 7 --frame 150 "
                                "--solver tikhonov --weight 0.01 --out fitted")
        self.assertIn("the brain is 4 (grey matter), and the scalp 1, 2", summary)
        self.assertIn("every channel of D1\n", summary)
        self.assertNotIn("every channel of S", summary)

    def test_a_head_that_is_taken_for_any_body_draws_advice(self) -> None:
        done = run("dosi-reconstruct --mesh head.msh --optodes optodes.csv --data recording.snirf "
                   "--width 3 --longest 45 --solver tikhonov --weight 0.01 --out body", self.folder)
        self.assertIn("give --brain 4 --scalp 1", done.stderr)
