"""The functions that the public headers declare."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
HEADERS = sorted((ROOT / "include" / "dosi").glob("*.h"))
DECLARATION = re.compile(r"(/\*\*(?:(?!\*/).)*\*/\s*)?^DOSI_API\s([^;(]+)\(([^;]*)\);", re.S | re.M)


@dataclass
class Variable:
    type: str  # such as "const double *"
    name: str


@dataclass
class Function:
    library: str
    name: str
    result: str
    parameters: list[Variable]
    comment: str


def variable(text: str) -> Variable:
    match = re.fullmatch(r"(.*?) ?(\w+)", " ".join(text.split()))
    assert match and match[1], f"cannot read '{text}'"
    return Variable(match[1], match[2])


def functions() -> list[Function]:
    found = []
    for header in HEADERS:
        library = "dosi-plot" if header.name == "plot.h" else "dosi"
        for comment, head, parameters in DECLARATION.findall(header.read_text()):
            function = variable(head)
            listed = [] if parameters == "void" else [variable(p) for p in parameters.split(",")]
            found.append(Function(library, function.name, function.type, listed, comment))
    return found


def constants() -> dict[str, int]:
    """The value of every enumerator."""
    text = "".join(re.sub(r"/\*.*?\*/", "", h.read_text(), flags=re.S) for h in HEADERS)
    return {name: int(value) for name, value in re.findall(r"\b(DOSI_\w+)\s*=\s*(-?\d+)", text)}


def version() -> list[str]:
    text = (ROOT / "include" / "dosi" / "core.h").read_text()
    return re.findall(r"#define DOSI_VERSION_\w+ (\d+)", text)
