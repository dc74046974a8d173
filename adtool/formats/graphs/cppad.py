"""A graph that CppAD's `to_json` has written, as a tape."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import AdtoolError, TapeFileError
from ...tape import Tape
from ...tape.fields import require, typed
from ..text import encoding_of, read_text
from .builder import GraphBuilder, Node, operation_named

# CppAD writes these bare, which is no JSON. The first alternative steps over strings.
NON_FINITE = re.compile(r'("(?:[^"\\]|\\.)*")|(-?)\b(inf|nan)\b')
UNARY = """abs acos acosh asin asinh atan atanh cos cosh erf erfc exp expm1 log log1p neg sign sin
    sinh sqrt tan tanh"""
BINARY = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "div": "divide",
    "pow": "power",
    "azmul": "times",
}
OPERATIONS = {
    name: operation_named(name, {"abs": "absolute", "neg": "negative"}) for name in UNARY.split()
}
COMPARISONS = {"eq": "equal", "ne": "not_equal", "le": "less_equal", "lt": "less"}
WITHOUT_CODE = {"discrete": "discrete", "atom": "atomic", "atom4": "atomic"}
TERMS_PER_STATEMENT = 200
MOST_UNUSED_INPUTS = 1_000_000


def is_cppad(start: bytes) -> bool:
    text = start.decode(encoding_of(start) or "utf-8", "replace")
    return text.lstrip().startswith("{") and bool(
        re.search('"(op_define_vec|function_name)"', text)
    )


def strict(match: re.Match[str]) -> str:
    return match[1] or ("NaN" if match[3] == "nan" else f"{match[2]}Infinity")


def listed(counted: Any) -> list[Any]:
    count, items = typed(counted, int, list)
    require(count == len(items), "a list is not as long as it says")
    return items  # type: ignore[no-any-return]


class GraphReader:
    def __init__(self, path: Path, graph: dict[str, Any], file_size: int) -> None:
        self._path, self._builder = path, GraphBuilder()
        dynamic, variable = typed([graph["n_dynamic_ind"], graph["n_variable_ind"]], int, int)
        fits = min(dynamic, variable) >= 0 and dynamic + variable <= file_size + MOST_UNUSED_INPUTS
        require(fits, "it has more inputs than it could use")
        x = self._builder.add_input("x", (variable,)).tolist()
        p = self._builder.add_input("p", (dynamic,)).tolist() if dynamic else []
        constants = listed(graph["constant_vec"])
        require(all(type(c) in (int, float) for c in constants), "a constant is no number")
        self._nodes: list[Node] = [*p, *x, *map(float, constants)]

    def nodes(self, numbers: list[int]) -> list[Node]:
        is_known = all(type(k) is int and 0 < k <= len(self._nodes) for k in numbers)
        require(is_known, "a node is used before it is made")
        return [self._nodes[k - 1] for k in numbers]

    def take(self, name: str, usage: list[Any]) -> None:
        statement, (kind, _, test) = self._builder.statement, name.partition("_")
        if name in OPERATIONS or name in BINARY:
            require(len(usage) == 1 + (name in BINARY), f"{name} has the wrong number of operands")
            self._nodes.append(statement(*self.nodes(usage), BINARY.get(name) or OPERATIONS[name]))
        elif kind == "cexp" and test in COMPARISONS:
            left, right, *choices = self.nodes(typed(usage, int, int, int, int))
            self._nodes.append(statement(left, right, COMPARISONS[test], *choices, "where"))
        elif kind == "comp" and test in COMPARISONS:
            left, right = self.nodes(listed(usage[1:]))
            self._builder.guard(left, right, COMPARISONS[test])
        elif name == "sum":
            total, *terms = self.nodes(listed(usage[1:])) or [0.0]
            for k in range(0, len(terms), TERMS_PER_STATEMENT):
                part = terms[k : k + TERMS_PER_STATEMENT]
                total = statement(total, *(item for term in part for item in (term, "add")))
            self._nodes.append(total)
        elif name in WITHOUT_CODE:
            raise TapeFileError(
                f"{self._path} calls the {WITHOUT_CODE[name]} function {usage[0]!r}"
                f" (CppAD's {name}), whose code is not in the file."
                " Record that step with ordinary operations."
            )
        elif name != "print":
            raise TapeFileError(f"{self._path} has the operation {name!r}, which adtool lacks.")

    def tape(self, outputs: list[int]) -> Tape:
        return self._builder.tape({"y": np.array(self.nodes(outputs), object)}, "cppad")


def read_cppad(path: Path) -> Tape:
    try:
        graph = json.loads(NON_FINITE.sub(strict, text := read_text(path)))
        names = {row["op_code"]: str(row["name"]) for row in listed(graph["op_define_vec"])}
        reader = GraphReader(path, graph, len(text))
        for code, *usage in listed(graph["op_usage_vec"]):
            reader.take(names[code], usage)
        return reader.tape(listed(graph["dependent_vec"]))
    except TapeFileError:
        raise
    except (
        AdtoolError,
        ValueError,
        TypeError,
        LookupError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise TapeFileError(
            f"{path} is a damaged CppAD graph: {cause}. Let to_json write it again."
        ) from None
