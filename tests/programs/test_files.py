"""What the programs make of files and streams."""

import gzip
import os
import struct
import subprocess

import numpy as np

from harness import MODEL, Array, ProgramTest, command_line, outside_data, skip


class Streams(ProgramTest):
    def test_a_scan_on_standard_output_is_not_followed_by_the_summary(self) -> None:
        done = subprocess.run(command_line(f"dosi-simulate {MODEL} --verbose --out /dev/stdout"),
                              cwd=self.folder, capture_output=True, text=True, check=True)
        self.succeeds(f"dosi-simulate {MODEL} --out scan.csv")
        self.assertEqual(done.stdout.splitlines(), self.lines("scan.csv"))
        self.assertIn("wrote", done.stderr)

    def test_a_lost_summary_is_a_failure(self) -> None:
        if not os.path.exists("/dev/full"):
            skip("this system has no /dev/full")
        for command in ("dosi-convert --mesh mesh.msh --out mesh.vtu", "dosi-reconstruct --help"):
            with open("/dev/full", "w") as full:
                done = subprocess.run(command_line(command), cwd=self.folder, stdout=full,
                                      stderr=subprocess.PIPE, text=True)
            self.assertEqual(done.returncode, 1)
            self.assertIn("cannot write to standard output", done.stderr)


class Regions(ProgramTest):
    def warnings(self, command: str) -> str:
        return subprocess.run(command_line(command), cwd=self.folder, capture_output=True,
                              text=True, check=True).stderr

    def test_a_region_that_the_mesh_lacks_is_named_once(self) -> None:
        wavelengths = sorted(set(self.table("data.csv")["wavelength"]))
        self.write("background.csv", ["wavelength,region,mua,musp"] + [
            f"{wavelength},{region},0.01,1" for wavelength in wavelengths for region in ("", 12)])
        for command in (f"dosi-simulate {MODEL} --out scan.csv",
                        f"dosi-reconstruct {MODEL} --data data.csv --out image"):
            said = self.warnings(command)
            self.assertEqual(said.count("names region 12, which the mesh does not have"), 1, said)

    def test_each_way_of_labelling_gives_the_same_scan(self) -> None:
        folder = outside_data("faults/4-lost-regions")

        def amplitude(mesh: str) -> float:
            self.succeeds(f"dosi-simulate --mesh {folder / mesh} --optodes {folder}/optodes.csv "
                          f"--background {folder}/background.csv --out scan.csv")
            return float(self.table("scan.csv")["amplitude"][0])

        for mesh, expected in (("subdomains.vtk", 5.53e-4), ("extra-column.node", 5.53e-4),
                               ("nested-groups.msh", 6.05e-4)):
            self.assertAlmostEqual(amplitude(mesh), expected, delta=1e-6, msg=mesh)


class Causes(ProgramTest):
    def test_wavelengths_in_micrometres(self) -> None:
        self.write("background.csv", ["wavelength,mua,musp", "0.69,0.01,1"])
        self.fails(f"dosi-simulate {MODEL} --image truth.csv --out scan.csv", "in nm", "in um")

    def test_a_compressed_mesh_is_to_be_unpacked(self) -> None:
        (self.folder / "mesh.gz").write_bytes(gzip.compress(b"$MeshFormat\n"))
        self.fails("dosi-convert --mesh mesh.gz --out new.vtu", "unpack it first")


class Volumes(ProgramTest):
    """A slanted, mirrored volume of 6 x 4 x 2 voxels, whose upper half in x is label 2."""

    AFFINE = np.array([[0, 2, 0, 10], [3, 0, 0.5, -20], [0, 0, 4, 5]])

    def convert(self, options: str) -> tuple[Array, Array, Array]:
        """The centre, the volume and the region of each element."""
        header = bytearray(352)
        struct.pack_into("<i", header, 0, 348)
        struct.pack_into("<8h", header, 40, 3, 6, 4, 2, 1, 1, 1, 1)
        struct.pack_into("<3h9f", header, 70, 2, 8, 0, 1, 3, 2, 4, 1, 1, 1, 1, 352)
        struct.pack_into("<h", header, 254, 1)
        struct.pack_into("<12f", header, 280, *self.AFFINE.flat)
        header[123], header[344:347] = 2, b"n+1"
        (self.folder / "labels.nii").write_bytes(header + bytes([1, 1, 1, 2, 2, 2] * 8))
        done = subprocess.run(command_line(f"dosi-convert --mesh labels.nii {options} --out v.msh"),
                              cwd=self.folder, capture_output=True, text=True)
        if "built without" in done.stderr:
            skip("this build has no nifti")
        self.assertRegex(done.stdout, r"regions +1, 2\n", done.stderr)
        lines = self.lines("v.msh")
        nodes = np.loadtxt(lines[5:lines.index("$EndNodes")])[:, 1:]
        elements = np.loadtxt(lines[lines.index("$Elements") + 2:-1])
        corners = nodes[elements[:, 5:].astype(int) - 1]
        sizes = abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
        return corners.mean(axis=1), sizes, elements[:, 3]

    def test_voxels_are_meshed_where_the_volume_puts_them(self) -> None:
        centres, sizes, regions = self.convert("")
        self.assertEqual(len(sizes), 6 * 48)
        self.assertAlmostEqual(sizes.sum(), 48 * 24)
        self.assert_near(centres[regions == 2].mean(axis=0), self.AFFINE @ [4, 1.5, 0.5, 1], 1e-9)

    def test_a_spacing_merges_voxels(self) -> None:
        _, sizes, _ = self.convert("--spacing 4")
        self.assertEqual(len(sizes), 6 * 24)
        self.assertAlmostEqual(sizes.sum(), 48 * 24)
