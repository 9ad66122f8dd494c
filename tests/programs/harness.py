"""Running the built programs, and reading what they write."""

import atexit
import csv
import functools
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Table = dict[str, Array]

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("DOSI_BUILD", ROOT / ".build")).resolve()
FEATURES = os.environ.get("DOSI_FEATURES", "snirf plot").split()
SCRATCH = Path(tempfile.mkdtemp(prefix="dosi-programs-"))
atexit.register(shutil.rmtree, SCRATCH)

MODEL = "--mesh mesh.msh --optodes optodes.csv --background background.csv"
SCANS = "--data data.csv --reference reference.csv"


def skip(reason: str) -> None:
    print(f"skipped: {reason}")
    raise unittest.SkipTest(reason)


def need(feature: str) -> None:
    if feature not in FEATURES:
        skip(f"this build has no {feature}")


def outside_data(name: str) -> Path:
    folder = Path(os.environ.get("DOSI_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        skip(f"{name} is outside data, and {folder} is absent")
    return folder.resolve() / name


def command_line(command: str) -> list[str]:
    program, *arguments = command.split()
    return [str(BUILD / "examples" / program), *arguments]


def run(command: str, folder: Path) -> "subprocess.CompletedProcess[str]":
    """Runs a program, which must succeed."""
    done = subprocess.run(command_line(command), cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, f"{command} gave {done.returncode}:\n{done.stderr}"
    return done


@functools.cache
def phantom() -> Path:
    """A folder with a coarse phantom and its scans."""
    folder = SCRATCH / "phantom"
    run("dosi-phantom --spacing 4 --out phantom", SCRATCH)
    fine = MODEL.replace("mesh.msh", "fine.msh")
    run(f"dosi-simulate {fine} --out reference.csv", folder)
    run(f"dosi-simulate {fine} --image truth.csv --noise 0.002 --out data.csv", folder)
    return folder


def read_table(path: Path) -> Table:
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, dtype=float).T))


def centroid(image: Table, name: str) -> Array:
    """Of the region above half the maximum, weighted by value."""
    high = image[name] > image[name].max() / 2
    weights = (image[name] * image["size"])[high]
    return np.array([np.average(image[axis][high], weights=weights) for axis in "xyz"])


class ProgramTest(unittest.TestCase):
    """Each test has a folder of its own, with the phantom's files in it."""

    def setUp(self) -> None:
        self.folder = SCRATCH / self.id()
        shutil.copytree(phantom(), self.folder)

    def succeeds(self, command: str) -> str:
        return run(command, self.folder).stdout

    def fails(self, command: str, *words: str) -> None:
        """The program stops with `words` on standard error, and changes no file."""
        before = self.contents()
        # A program that gives up leaves its memory to the system.
        environment = {**os.environ, "ASAN_OPTIONS": "detect_leaks=0:exitcode=99"}
        done = subprocess.run(command_line(command), cwd=self.folder, env=environment,
                              capture_output=True, text=True)
        self.assertIn(done.returncode, (1, 2), done.stderr)
        for word in words:
            self.assertIn(word, done.stderr)
        self.assertTrue(before == self.contents(), "files changed")

    def contents(self) -> dict[Path, bytes]:
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file()}

    def table(self, name: str) -> Table:
        return read_table(self.folder / name)

    def lines(self, name: str) -> list[str]:
        return (self.folder / name).read_text().splitlines()

    def write(self, name: str, lines: list[str]) -> None:
        (self.folder / name).write_text("\n".join(lines) + "\n")

    def reconstruct(self, options: str = "") -> Table:
        self.succeeds(f"dosi-reconstruct {MODEL} {SCANS} {options} --out image")
        return self.table("image.csv")

    def assert_near(self, point: Array, expected: "list[float] | Array", distance: float) -> None:
        error = float(np.linalg.norm(point[:len(expected)] - np.array(expected)))
        self.assertLess(error, distance, f"{point} is not near {expected}")
