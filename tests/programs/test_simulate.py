"""dosi-simulate and dosi-convert."""

import math
from xml.etree import ElementTree

import numpy as np
from harness import MODEL, ProgramTest, Table, need, run


def by_channel(scan: Table, column: str) -> list[float]:
    order = np.lexsort((scan["detector"], scan["source"], scan["wavelength"]))
    return list(scan[column][order])


class Simulate(ProgramTest):
    def simulate(self, options: str, model: str = MODEL) -> Table:
        self.succeeds(f"dosi-simulate {model} {options} --out scan.csv")
        return self.table("scan.csv")

    def test_patches_are_reciprocal_over_all_pairs(self) -> None:
        scan = self.simulate("--width 3 --frequency 100")
        self.assertEqual(list(scan), ["source", "detector", "wavelength", "amplitude", "phase"])
        for column in ("amplitude", "phase"):
            values = scan[column].reshape(4, 16, 16)
            np.testing.assert_allclose(values, values.transpose(0, 2, 1), rtol=1e-6)
        self.assertGreater(scan["phase"].min(), 0)

    def test_too_coarse_a_mesh_earns_a_warning(self) -> None:
        command = "dosi-simulate --mesh mesh.msh --optodes optodes.csv --wavelengths 800 --mua 1"
        self.assertIn("too coarse", run(f"{command} --out scan.csv", self.folder).stderr)

    def test_alpha_overrides_the_index(self) -> None:
        keijzer = self.simulate("--index 1.37 --reflection keijzer")["amplitude"]
        alpha = self.simulate(f"--index 1.1 --alpha {1 / (2 * 2.57006)}")["amplitude"]
        np.testing.assert_allclose(alpha, keijzer, rtol=1e-4)

    def test_a_uniform_image_is_a_change_of_background(self) -> None:
        model = "--mesh mesh.msh --optodes optodes.csv --width 2"
        self.write("spectra.csv", ["wavelength,ink", "2,0.001"])
        self.write("clear.csv", ["wavelength,mua,diffusion", "2,0,0.3"])
        self.write("dark.csv", ["wavelength,mua,diffusion", "2,0.005,0.3"])
        elements = int(self.succeeds("dosi-convert --mesh mesh.msh --out a.msh").split()[4])
        self.write("ink.csv", ["element,ink"] + [f"{e + 1},5" for e in range(elements)])
        inked = self.simulate("--background clear.csv --spectra spectra.csv --image ink.csv", model)
        dark = self.simulate("--background dark.csv", model)
        np.testing.assert_allclose(inked["amplitude"], dark["amplitude"], rtol=1e-9)

    def test_noise_has_its_level_and_follows_its_seed(self) -> None:
        clean = self.simulate("")["amplitude"]
        noisy = [self.simulate(f"--noise 0.01 --seed {seed}")["amplitude"] for seed in (1, 1, 2)]
        self.assertTrue(math.isclose(np.std(noisy[0] / clean), 0.01, rel_tol=0.1))
        self.assertTrue(np.array_equal(noisy[0], noisy[1]))
        self.assertFalse(np.array_equal(noisy[0], noisy[2]))

    def test_an_assumed_background_is_stated(self) -> None:
        model = "--mesh mesh.msh --optodes optodes.csv --wavelengths 700,800"
        summary = self.succeeds(f"dosi-simulate {model} --mua 0.02 --out a")
        self.assertIn("assumed: mua 0.02", summary)
        self.assertEqual(set(self.table("a")["wavelength"]), {700, 800})


class Convert(ProgramTest):
    def test_a_mesh_comes_back_exactly(self) -> None:
        self.succeeds("dosi-convert --mesh mesh.msh --out a.vtu")
        self.assertEqual(ElementTree.parse(self.folder / "a.vtu").getroot().tag, "VTKFile")
        self.succeeds("dosi-convert --mesh a.vtu --out b.msh")
        self.assertEqual(self.lines("b.msh"), self.lines("mesh.msh"))

    def test_a_scan_comes_back_from_snirf(self) -> None:
        need("snirf")
        self.succeeds(f"dosi-simulate {MODEL} --frequency 100 --out a.csv")
        self.fails("dosi-convert --data a.csv --out a.snirf", "--optodes")
        self.succeeds("dosi-convert --data a.csv --optodes optodes.csv --frequency 100 "
                      "--out a.snirf")
        self.succeeds("dosi-convert --data a.snirf --frame 1 --out b.csv")
        for column in ("source", "detector", "amplitude", "phase"):
            np.testing.assert_allclose(by_channel(self.table("b.csv"), column),
                                       by_channel(self.table("a.csv"), column), rtol=1e-12)
        self.succeeds("dosi-convert --data a.snirf --part optodes --out c.csv")
        self.assertEqual(self.lines("c.csv"), self.lines("optodes.csv"))
        self.fails("dosi-convert --data a.snirf --frame 2 --out b.csv", "no frame 2")
        self.fails("dosi-convert --data a.snirf --frame 0 --out b.csv", "from 1")

    def test_an_unknown_ending_is_refused(self) -> None:
        self.fails("dosi-convert --mesh mesh.msh --out a.stl", "a.stl")
        self.fails("dosi-convert --data data.csv --out a.xls", "a.xls")
