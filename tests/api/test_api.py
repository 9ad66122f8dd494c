"""The public headers, the version scripts and the built libraries agree."""

import os
import re
import shutil
import subprocess
import unittest
from pathlib import Path

from abi import FOLDERS, binary_path, declared, read_script
from headers import HEADERS, ROOT, functions, version

BUILD = Path(os.environ.get("DOSI_BUILD", ROOT / ".build"))
BUILT = [library for library in FOLDERS if binary_path(BUILD, library).exists()]
PLAIN_TYPE = r"(const )?(void|char|double|u?int(32|64)_t|dosi_\w+)( \*{1,2})?"


def symbols(library: str, which: str) -> set[str]:
    listing = subprocess.check_output(["nm", "-D", which, binary_path(BUILD, library)], text=True)
    rows = [line.split() for line in listing.splitlines()]
    return {row[-1].split("@")[0] for row in rows if row[-2] != "A"}


class Headers(unittest.TestCase):
    def compile_each(self, compiler: str, language: str, standard: str) -> None:
        if not shutil.which(compiler):
            self.skipTest(f"there is no {compiler}")
        for header in HEADERS:
            with self.subTest(header.name):
                subprocess.run([compiler, "-x", language, f"-std={standard}", "-fsyntax-only",
                                "-Wall", "-Wextra", "-Wpedantic", "-Wundef", "-Werror",
                                f"-I{ROOT / 'include'}", "-"],
                               input=f"#include <dosi/{header.name}>\n" * 2, text=True, check=True)

    def test_each_compiles_alone_as_c99(self) -> None:
        self.compile_each("cc", "c", "c99")

    def test_each_compiles_alone_as_cpp17(self) -> None:
        self.compile_each("c++", "c++", "c++17")

    def test_dosi_h_includes_all_of_libdosi(self) -> None:
        included = re.findall(r"<dosi/(.*)>", (ROOT / "include" / "dosi" / "dosi.h").read_text())
        self.assertEqual({*included, "dosi.h", "plot.h"}, {header.name for header in HEADERS})

    def test_only_portable_types_are_used(self) -> None:
        for function in functions():
            for used in (function.result, *(parameter.type for parameter in function.parameters)):
                self.assertRegex(used, f"^{PLAIN_TYPE}$", function.name)
        for header in HEADERS:
            self.assertNotRegex(header.read_text(), r"\b(struct|union)\s*\w*\s*\{", header.name)

    def test_the_version_is_the_project_s(self) -> None:
        self.assertIn(f" version: '{'.'.join(version())}'", (ROOT / "meson.build").read_text())


class Libraries(unittest.TestCase):
    def test_exports_are_the_declared_functions(self) -> None:
        self.assertIn("dosi", BUILT)
        for library in BUILT:
            self.assertEqual(symbols(library, "--defined-only"), declared(library))

    def test_the_version_scripts_list_the_declared_functions(self) -> None:
        for library in FOLDERS:
            self.assertEqual(set().union(*read_script(library).values()), declared(library),
                             "run `python3 tests/api/abi.py lock`")

    def test_the_soname_has_the_major_version(self) -> None:
        for library in BUILT:
            dynamic = subprocess.check_output(["readelf", "-d", binary_path(BUILD, library)])
            self.assertIn(f"[lib{library}.so.{version()[0]}]", dynamic.decode())

    def test_nothing_calls_what_a_guest_must_not(self) -> None:
        banned = {"abort", "exit", "_exit", "__assert_fail", "printf", "puts", "perror", "stdout",
                  "stderr", "setlocale", "signal", "sigaction", "srand", "rand", "umask", "chdir",
                  "setenv", "strtok"}
        for library in BUILT:
            self.assertFalse(symbols(library, "--undefined-only") & banned)
