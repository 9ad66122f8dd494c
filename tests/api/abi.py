"""Locks the binary interface, or checks the tree against the lock.

Usage: abi.py lock     rewrites the version scripts and the baselines from the headers
       abi.py check    compares the libraries with the baselines
"""

import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from headers import ROOT, constants, functions, version

FOLDERS = {"dosi": "lib", "dosi-plot": "lib/plot"}
CONSTANTS = ROOT / "tests" / "api" / "constants.txt"


def script_path(library: str) -> Path:
    return ROOT / FOLDERS[library] / f"{library}.map"


def baseline_path(library: str) -> Path:
    return ROOT / "tests" / "api" / f"{library}.abi"


def binary_path(build: Path, library: str) -> Path:
    return build / FOLDERS[library] / f"lib{library}.so"


def declared(library: str) -> set[str]:
    return {function.name for function in functions() if function.library == library}


def read_script(library: str) -> dict[str, set[str]]:
    """The functions of each version node."""
    nodes = re.findall(r"^([\w.]+) \{(.*?)\}", script_path(library).read_text(), re.S | re.M)
    return {node: set(re.findall(r"(dosi_\w+);", body)) for node, body in nodes}


def write_script(library: str) -> None:
    """A function keeps its node; a new one joins that of the version in core.h."""
    names = declared(library)
    nodes = {node: listed & names for node, listed in read_script(library).items()}
    if new := names.difference(*nodes.values()):
        current = library.upper().replace("-", "_") + "_" + ".".join(version()[:2])
        nodes.setdefault(current, set()).update(new)
    text, parent = "/* Written by `python3 tests/api/abi.py lock`. */\n", ""
    for node, listed in nodes.items():
        text += f"{node} {{\nglobal:\n" + "".join(f"    {name};\n" for name in sorted(listed))
        text += f"}} {parent};\n" if parent else "local:\n    *;\n};\n"
        parent = node
    script_path(library).write_text(text)


def describe(build: Path, library: str, output: Path) -> Path:
    # Every struct is private. --headers-dir would not do: it matches files by their bare names,
    # which private headers share.
    umbrella = ROOT / "include" / "dosi" / "dosi.h"
    subprocess.run(["abidw", "--header-file", umbrella, "--drop-private-types",
                    "--exported-interfaces-only", "--drop-undefined-syms", "--no-architecture",
                    "--no-show-locs", "--no-corpus-path", "--no-comp-dir-path", "--short-locs",
                    "--no-elf-needed", "--no-parameter-names", "--type-id-style", "hash",
                    "--out-file", output, binary_path(build, library)], check=True)
    # Without their types, abidiff would compare the functions' names only, and pass.
    typed = {found.get("name"): len(found.findall("parameter"))
             for found in ElementTree.parse(output).iter("function-decl")}
    for function in functions():
        if function.library == library and typed.get(function.name) != len(function.parameters):
            sys.exit(f"{function.name} is not exported, or abidw has not seen its parameters")
    return output


def build_libraries(build: Path) -> None:
    if not (build / "build.ninja").exists():
        subprocess.run(["meson", "setup", "--buildtype=debug", "-Dplot=enabled", "-Dtests=disabled",
                        "-Dexamples=false", build, ROOT], check=True, stdout=subprocess.DEVNULL)
    done = subprocess.run(["ninja", "-C", build], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(done.stdout)


def lock(build: Path) -> None:
    for library in FOLDERS:
        write_script(library)
    CONSTANTS.write_text("".join(f"{name} {value}\n" for name, value in constants().items()))
    build_libraries(build)
    for library in FOLDERS:
        describe(build, library, baseline_path(library))


def check(build: Path) -> bool:
    """Additions pass; a removal or a change does not."""
    now = {f"{name} {value}" for name, value in constants().items()}
    lost = set(CONSTANTS.read_text().splitlines()) - now
    for line in sorted(lost):
        print(f"changed or removed: {line}")
    build_libraries(build)
    statuses = [subprocess.call(["abidiff", "--no-added-syms", baseline_path(library),
                                 describe(build, library, build / f"{library}.abi")])
                for library in FOLDERS]
    return not lost and not any(statuses)


if __name__ == "__main__":
    if sys.argv[1:] == ["lock"]:
        lock(ROOT / ".build-abi")
    elif sys.argv[1:] == ["check"]:
        sys.exit(not check(ROOT / ".build-abi"))
    else:
        sys.exit(__doc__)
