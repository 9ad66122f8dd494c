"""What the programs make of files and streams."""

import gzip
import os
import subprocess

from harness import MODEL, ProgramTest, command_line, outside_data, skip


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
