"""dosi-paper, on its first example."""

from harness import FEATURES, ProgramTest


class Paper(ProgramTest):
    def test_both_solvers_find_the_chromophores(self) -> None:
        lines = self.succeeds("dosi-paper 4.1 --seed 2 --out pictures").splitlines()
        rows = [line.strip("| ").split(" | ") for line in lines if line.startswith("| 1")]
        self.assertEqual([row[:2] for row in rows], [
            ["1a", "Algorithm 1"], ["1a", "default"], ["1b", "Algorithm 1"], ["1b", "default"]])
        for row in rows:
            dice, offsets, amounts, errors = (
                [float(value) for value in cell.split(",")] for cell in row[2:])
            self.assertGreater(min(dice), 0.6, row)
            self.assertLess(max(offsets), 0.1, row)
            self.assertLess(max(abs(amount - 1) for amount in amounts), 0.15, row)
            self.assertLess(max(errors), 0.8, row)
        self.assertEqual((self.folder / "pictures" / "example-1b.png").exists(), "plot" in FEATURES)

    def test_an_unknown_example_is_refused(self) -> None:
        self.fails("dosi-paper 7", "no example '7'")
