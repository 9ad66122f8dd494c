"""Images of the scatter amplitude and power."""

import numpy as np
from harness import ProgramTest, Table

WAVELENGTHS = np.array([690.0, 780.0, 830.0])
# HbO and HbR in 1/(mm uM), from Prahl's molar extinction.
SPECTRA = np.log(10) * 1e-7 * np.array([[276, 2051.96], [710, 1075.44], [974, 693.04]])
BULK = {"HbT": 24, "scatter_amplitude": 0.7, "scatter_power": 1.2}
CENTRE, RADIUS = np.array([-16.0, 10.0]), 11
PROBE = "--optodes optodes.csv --width 2"


class Scattering(ProgramTest):
    def simulate(self, inside: "dict[str, float]", frequency: float = 100) -> None:
        """A disc with other values in a round region, of which the coarse mesh knows nothing."""
        lines = self.lines("fine.msh")
        first, second = lines.index("$Nodes") + 2, lines.index("$Elements") + 2
        nodes = np.loadtxt(lines[first:lines.index("$EndNodes")])[:, 1:3]
        corners = np.loadtxt(lines[second:lines.index("$EndElements")], dtype=int)[:, -3:]
        regions = 1 + (np.linalg.norm(nodes[corners - 1].mean(axis=1) - CENTRE, axis=1) < RADIUS)
        self.write("body.msh", [*lines[:second], *(
            f"{i} 2 2 {r} {r} {a} {b} {c}"
            for i, (r, (a, b, c)) in enumerate(zip(regions, corners), 1)), "$EndElements"])
        self.write("body.csv", ["wavelength,region,mua,musp", *(
            f"{wavelength},{region},{tissue['HbT'] * spectrum @ [0.75, 0.25]},"
            f"{tissue['scatter_amplitude'] * (wavelength / 1000) ** -tissue['scatter_power']}"
            for region, tissue in enumerate((BULK, BULK | inside), 1)
            for wavelength, spectrum in zip(WAVELENGTHS, SPECTRA))])
        self.succeeds(f"dosi-simulate --mesh body.msh {PROBE} --background body.csv "
                      f"--frequency {frequency} --noise 0.005 --out scan.csv")

    def find(self, options: str = "--diffusion --frequency 100") -> "tuple[Table, Table]":
        self.succeeds(f"dosi-reconstruct --mesh mesh.msh {PROBE} --data scan.csv --absolute "
                      f"--uncertainty {options} --out found")
        return self.table("found-absolute.csv"), self.table("found-absolute-uncertainty.csv")

    def test_amplitude_power_and_blood_are_told_apart(self) -> None:
        slack = {"HbT": 3, "scatter_amplitude": 0.06, "scatter_power": 0.2}
        for inside in ({"scatter_amplitude": 1.0}, {"scatter_power": 0.5}, {"HbT": 32.0}):
            self.simulate(inside)
            found, errors = self.find()
            distance = np.hypot(found["x"] - CENTRE[0], found["y"] - CENTRE[1])
            for name, bulk in BULK.items():
                with self.subTest(inside=inside, name=name):
                    value = inside.get(name, bulk)
                    self.assertAlmostEqual(found[name][distance < 8].mean(), value,
                                           delta=slack[name])
                    self.assertAlmostEqual(found[name][distance > 18].mean(), bulk,
                                           delta=slack[name] / 2)
                    held = abs(found[name] - np.where(distance < RADIUS, value, bulk)) \
                        < 2 * errors[name]
                    self.assertGreater(held[distance < RADIUS].mean(), 0.7)
                    self.assertLess(np.median(errors[name]), slack[name])
            self.assertAlmostEqual(found["SO2"][distance < 8].mean(), 0.75, delta=0.03)
        self.assertEqual(list(self.table("found.csv"))[5:], ["HbO", "HbR", "diffusion"])

    def test_a_guess_of_musp_leaves_errors_that_hold_the_truth(self) -> None:
        self.simulate({"HbT": 48.0}, frequency=0)
        for musp in (0.5, 2):
            found, errors = self.find(f"--musp {musp}")
            distance = np.hypot(found["x"] - CENTRE[0], found["y"] - CENTRE[1])
            for where, total in ((distance < 8, 48), (distance > 18, 24)):
                for name, truth in (BULK | {"HbT": total, "SO2": 0.75}).items():
                    with self.subTest(musp=musp, name=name, total=total):
                        self.assertLess(abs(found[name][where].mean() - truth),
                                        2 * errors[name][where].mean())
            self.assertLess(np.median(errors["SO2"]), 0.2)
