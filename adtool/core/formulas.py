"""The rows of operations.h and the functions of special.h as text, for generated C."""

import math
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).parent
COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
LETTER = re.compile(r"\b[abcr]\b")
NAME = re.compile(r"[A-Za-z_]\w*")
# C99 leaves these to POSIX.
CONSTANTS = {
    "M_PI": math.pi,
    "M_LN2": math.log(2),
    "M_LOG2E": math.log2(math.e),
    "M_LOG10E": math.log10(math.e),
    "M_2_SQRTPI": 2 / math.sqrt(math.pi),
    "M_SQRT1_2": math.sqrt(0.5),
}


class Formulas(NamedTuple):
    """In the operands a, b and c, and the result r."""

    value: str
    partials: tuple[str, ...]
    bends: tuple[str, ...] = ("0", "0", "0")
    """The second partials in aa, ab and bb."""
    kink: str = "0"


def macro_arguments(text: str) -> list[str]:
    """Of the call whose opening bracket the text follows."""
    arguments, depth, begin = [], 0, 0
    for mark in re.finditer(r"[(),]", text):
        depth += {"(": 1, ")": -1, ",": 0}[mark[0]]
        if depth < 0 or (depth == 0 and mark[0] == ","):
            arguments.append(" ".join(text[begin : mark.start()].split()))
            begin = mark.end()
        if depth < 0:
            break
    return arguments


def formulas_of(kind: str, x: list[str]) -> Formulas:
    """As dispatch.h expands that kind of row."""
    match kind:
        case "UNARY":
            return Formulas(x[0], (x[1], "0", "0"), (x[2], "0", "0"))
        case "BINARY":
            return Formulas(x[0], (x[1], x[2], "0"), tuple(x[3:6]))
        case "PIECEWISE":
            return Formulas(x[1], tuple(x[2:5]), kink=x[5])
        case "CONDITION":
            is_comparison = re.fullmatch(r"a [<>=!]=? b", x[1])
            return Formulas(x[1], ("0", "0", "0"), kink="a == b" if is_comparison else "0")
    return Formulas(x[2], tuple(x[3:6]), tuple(x[6:9]), x[9])


@cache
def operation_formulas() -> dict[str, Formulas]:
    text, rows = COMMENT.sub("", (FOLDER / "operations.h").read_text()), {}
    for row in re.finditer(r"^([A-Z]+)\(", text, re.MULTILINE):
        name, *arguments = macro_arguments(text[row.end() :])
        rows[name] = formulas_of(row[1], arguments)
    return rows


@cache
def special_definitions() -> dict[str, str]:
    """By name, in their order, each with its comment."""
    text = (FOLDER / "special.h").read_text().partition("#include <math.h>")[2]
    pattern = r"^(?:/\*(?:.|\n)*?\*/\n)?(?:static [^(\[]*?|#define )(\w+)[(\[].*\n(?:[ }].*\n)*"
    return {found[1]: found[0] for found in re.finditer(pattern, text, re.MULTILINE)}


def definitions_for(source: str) -> str:
    """Those of special.h that the source needs."""
    wanted, found = set(NAME.findall(source)), []
    for name, definition in reversed(special_definitions().items()):
        if name in wanted:
            found.append(definition)
            wanted.update(NAME.findall(COMMENT.sub("", definition)))
    return "\n".join(reversed(found))


def filled(formula: str, operands: list[str], result: str = "") -> str:
    """With names in place of its letters."""
    names = dict(zip("abcr", [*operands, result], strict=True))
    return LETTER.sub(lambda letter: names[letter[0]], formula)
