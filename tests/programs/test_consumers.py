"""The short programs that show the API from C, C++ and Python."""

import re
import subprocess
import sys

import numpy as np
from harness import BUILD, FEATURES, ROOT, ProgramTest, centroid, need, skip


class Consumers(ProgramTest):
    def assert_found(self, output: str) -> None:
        found = re.search(r"found at \((.*), (.*)\)", output)
        assert found, output
        self.assert_near(np.array(found.groups(), dtype=float), [-16, 10], 2)

    def test_c(self) -> None:
        self.succeeds("first")
        self.assert_near(centroid(self.table("image.csv"), "HbO"), [-16, 10], 3)
        (self.folder / "data.csv").unlink()
        self.fails("first", "data.csv")

    def test_the_readme_shows_the_c_program(self) -> None:
        self.assertIn((ROOT / "examples" / "first.c").read_text(), (ROOT / "README.md").read_text())

    def test_a_prior_of_the_callers(self) -> None:
        lines = self.lines("data.csv")
        self.write("data.csv", [lines[0], *lines[:20:-1]])
        self.succeeds("own-prior")
        self.assert_near(centroid(self.table("image.csv"), "HbO"), [-16, 10], 3)
        snippets = re.findall(r"```c\n(.*?)```", (ROOT / "doc" / "own-solver.md").read_text(), re.S)
        self.assertTrue(snippets)
        for snippet in snippets:
            self.assertIn(snippet, (ROOT / "examples" / "own_prior.c").read_text())

    def test_cpp(self) -> None:
        need("c++")
        self.assert_found(self.succeeds("raii"))

    def test_python(self) -> None:
        if "loadable" not in FEATURES:
            skip("Python cannot load a static or sanitised library")
        command = [sys.executable, ROOT / "examples" / "binding.py", BUILD / "lib" / "libdosi.so"]
        output = subprocess.check_output([str(word) for word in command], text=True)
        self.assertIn("stage: ", output)
        self.assert_found(output)
