"""Heads: NIfTI files as other writers make them, the options, and the tutorial's recording."""

import gzip
import re
import struct
import unittest

import numpy as np
from harness import SCRATCH, Array, ProgramTest, read_table, run, skip
from numpy.typing import NDArray

RADII = (60, 54, 48, 45, 39)
SIDE = 44
# Unequal voxels, with x reversed.
AFFINE = np.array([[-3, 0, 0, 74.5], [0, 3.5, 0, -95.25], [0, 0, 3, -34.5], [0, 0, 0, 1]])
CENTRE = np.array([10, -20, 30])
TYPES = {"u1": 2, "i2": 4, "i4": 8, "f4": 16, "f8": 64, "i1": 256, "u2": 512, "i8": 1024}
CAP = CENTRE + np.array([[0, 0, 60], [36, 0, 48], [0, 16.8, 57.6], [-16.8, 0, 57.6], [0, -36, 48]])
LANDMARKS = CENTRE + np.array([[0, 60, 0], [-60, 0, 0], [60, 0, 0]])
SIMULATE = "dosi-simulate --wavelengths 800 --spacing 6 --width 3 --out light.csv"
HEAD = f"{SIMULATE} --optodes cap.csv --mesh"


def ball(labels: tuple[int, ...] = (1, 2, 3, 4, 5)) -> NDArray[np.int64]:
    points = np.indices((SIDE,) * 3).transpose(1, 2, 3, 0) @ AFFINE[:3, :3].T + AFFINE[:3, 3]
    layer = (np.linalg.norm(points - CENTRE, axis=3)[..., None] < RADII).sum(axis=3)
    volume: NDArray[np.int64] = np.array((0, *labels))[layer]
    return volume


def nifti(values: "NDArray[np.int64] | Array", kind: str = "<u1", form: str = "sform",
          unit: float = 1, slope: float = 0) -> bytes:
    """NIfTI-1, by the offsets of the standard."""
    header, order = bytearray(352), kind[0]
    affine = AFFINE[:3] / unit
    struct.pack_into(order + "i", header, 0, 348)
    struct.pack_into(order + "8h", header, 40, values.ndim, *(values.shape + (1,) * 4)[:7])
    struct.pack_into(order + "2h", header, 70, TYPES[kind[1:]], 8 * int(kind[2]))
    struct.pack_into(order + "4f", header, 76, -1, *abs(affine.diagonal()))
    struct.pack_into(order + "2f", header, 108, 352, slope)
    header[123] = {1: 2, 1000: 1, 0.001: 3}[unit]
    if form == "sform":
        struct.pack_into(order + "h", header, 254, 2)
        struct.pack_into(order + "12f", header, 280, *affine.ravel())
    else:  # half a turn about y, with z reversed
        struct.pack_into(order + "h", header, 252, 1)
        struct.pack_into(order + "6f", header, 256, 0, 1, 0, *affine[:, 3])
    header[344:348] = b"n+1\0"
    return bytes(header) + (values / (slope or 1)).astype(kind).tobytes("F")


def nifti2(values: NDArray[np.int64]) -> bytes:
    header = bytearray(544)
    struct.pack_into("<i8s2h8q", header, 0, 540, b"n+2\0\r\n\x1a\n", 2, 8, 3, *values.shape,
                     1, 1, 1, 1)
    struct.pack_into("<q", header, 168, 544)
    struct.pack_into("<i", header, 348, 2)
    struct.pack_into("<12d", header, 400, *AFFINE[:3].ravel())
    return bytes(header) + values.astype("u1").tobytes("F")


def rows(names: list[str], points: Array) -> list[str]:
    return [f"{name},{x},{y},{z}" for name, (x, y, z) in zip(names, points)]


def need_capability(command: str) -> None:
    """Skips if a command fails for want of an optional feature."""
    try:
        run(command, SCRATCH)
    except AssertionError as error:
        if not re.search("this build|needs a build", str(error)):
            raise
        skip("this build lacks NIfTI, zlib or SNIRF")


class BallTest(ProgramTest):
    def setUp(self) -> None:
        self.folder = SCRATCH / self.id()
        self.folder.mkdir()
        self.write_cap(CAP)
        self.save("ball.nii.gz", gzip.compress(nifti(ball())))
        need_capability(f"{SIMULATE} --mesh {self.folder}/ball.nii.gz "
                        f"--optodes {self.folder}/cap.csv")
        self.expected = read_table(SCRATCH / "light.csv")["amplitude"]

    def save(self, name: str, content: bytes) -> None:
        (self.folder / name).write_bytes(content)

    def write_cap(self, points: Array) -> None:
        names = ["source,1", *(f"detector,{i}" for i in range(1, 5))]
        self.write("cap.csv", ["kind,id,x,y,z", *rows(names, points)])

    def assert_same_light(self, command: str, tolerance: float = 1e-3) -> str:
        summary = self.succeeds(command)
        np.testing.assert_allclose(self.table("light.csv")["amplitude"], self.expected, tolerance)
        return summary

    def test_every_way_of_writing_a_volume_gives_one_head(self) -> None:
        plain = nifti(ball())
        for name, content in {
                **{kind: nifti(ball(), kind) for kind in (">i2", "<i8", ">f4", "<f8", "<u2")},
                "qform": nifti(ball(), form="qform"),
                "metres": nifti(ball(), unit=1000),
                "microns": nifti(ball(), form="qform", unit=0.001),
                "scaled": nifti(ball(), "<i1", slope=0.25),
                "NaN": nifti(np.where(ball(), ball(), np.nan), "<f4"),
                "4D": nifti(ball()[..., None]),
                "version 2": nifti2(ball()),
                "two members": gzip.compress(plain[:999]) + gzip.compress(plain[999:])}.items():
            with self.subTest(name):
                self.save("head", content)
                self.assert_same_light(f"{HEAD} head", 0.02)

    def test_damaged_volumes_are_named(self) -> None:
        plain = nifti(ball())
        packed = gzip.compress(plain)
        huge = plain[:42] + struct.pack("<3h", 30000, 30000, 30000) + plain[48:]
        for content, words in ((plain[:5000], "truncated"), (packed[:-40], "truncated"),
                               (packed[:-8] + bytes(8), "damaged"), (b"", "truncated"),
                               (gzip.compress(huge), "30000 x 30000"),
                               (b"name,x,y,z\n" * 50, "not a NIfTI"),
                               (nifti(ball() / 3, "<f4"), "not a whole number"),
                               (nifti(np.stack([ball()] * 2, 3)), "2 volumes"),
                               (plain[:280] + bytes(48) + plain[328:], "singular")):
            with self.subTest(words):
                self.save("bad.nii", content)
                self.fails(f"{HEAD} bad.nii", "bad.nii", words)

    def test_other_numberings_are_told_or_named(self) -> None:
        self.save("spm.nii", nifti(ball((5, 4, 3, 1, 2))))
        summary = self.assert_same_light(f"{HEAD} spm.nii")
        self.assertIn("1 grey, 2 white, 3 CSF, 4 skull, 5 scalp", summary)
        self.assertIn("the brain is 1 (grey matter), and the scalp 5", summary)
        self.save("own.nii", nifti(ball((3, 4, 1, 2, 50))))
        self.fails(f"{HEAD} own.nii", "label 50", "--tissues")
        self.fails(f"{HEAD} own.nii --tissues csf,gray,skin,bone", "label 50")
        self.fails(f"{HEAD} own.nii --tissues csf,brain", "--tissues needs")
        self.assert_same_light(f"{HEAD} own.nii --tissues csf,gray,skin,bone,50=white")
        self.fails(f"{HEAD} spm.nii --brain 6", "no region 6", "1, 2, 3, 4, 5")
        self.fails(f"{HEAD} spm.nii --brain 1 --scalp 1", "both")

    def test_a_gap_becomes_csf(self) -> None:
        self.save("gap.nii", nifti(ball((1, 2, 0, 4, 5))))
        self.assertRegex(self.assert_same_light(f"{HEAD} gap.nii"), r"gaps +8\d\.?\d? ml")

    def test_a_cap_is_registered_by_landmarks_in_files(self) -> None:
        turn = np.array([[0.36, 0.48, -0.8], [-0.8, 0.6, 0], [0.48, 0.64, 0.6]])
        self.write_cap(CAP @ turn + 100)
        self.write("head.csv", ["name,x,y,z", *rows(["Nz", "LPA", "RPA"], LANDMARKS)])
        digitised = LANDMARKS @ turn + 100
        self.write("own.csv", ["label,x,y,z", *rows(["nasion", "al", "ar"], digitised)])
        self.write("swap.csv", ["name,x,y,z", *rows(["Nz", "RPA", "LPA"], digitised)])
        command = f"{HEAD} ball.nii.gz --landmarks head.csv"
        self.fails(f"{HEAD} ball.nii.gz", "not on the head", "--landmarks")
        self.fails(command, "the cap has no landmarks")
        self.fails(f"{command} --cap-landmarks swap.csv", "mirrored")
        self.assertIn("residual of 0.0 mm",
                      self.assert_same_light(f"{command} --cap-landmarks own.csv"))


class RecordingTest(ProgramTest):
    def test_the_generated_recording_is_screened_and_registered(self) -> None:
        need_capability("dosi-phantom --head --spacing 3.4 --out head")
        head = SCRATCH / "head"
        summary = self.succeeds(f"dosi-reconstruct --mesh {head}/head.nii --spacing 4 --out brain "
                                f"--landmarks {head}/landmarks.csv --data {head}/recording.snirf")
        for words in ("saturated", "too distant", "registered", "typical values"):
            self.assertIn(words, summary)


if __name__ == "__main__":
    unittest.main()
