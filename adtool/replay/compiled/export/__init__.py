"""A tape as one C99 file."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from numpy.typing import NDArray

from ....core.formulas import CONSTANTS, definitions_for
from ....errors import OutputError, announce
from ....tape import Tape, Variable
from ...validity import note_warnings, require_complete, require_primal
from ..calls import FUNCTIONS, Table
from ..library import HEADERS, header
from ..planning import Plan, Shapes, plan_of, plannable
from ..trip import Mode
from .tables import shortened

FOLDER = Path(__file__).parent
NON_FINITE = {"inf": "INFINITY", "-inf": "-INFINITY", "nan": "NAN"}


def c_name(text: str) -> str:
    """Nothing of a name from a file can end a comment, or be more than a name."""
    return re.sub(r"[^A-Za-z0-9_]+", "_", text)[:48]


def in_rows(items: list[str], width: int) -> str:
    return ",\n".join("  " + ", ".join(items[k : k + width]) for k in range(0, len(items), width))


def table_of(name: str, table: NDArray[Any]) -> dict[str, Any]:
    table = np.append(table.ravel(), table.dtype.type(0))  # C has no empty arrays
    given, runs = shortened(table)
    numbers = [NON_FINITE.get(text, text) for text in map(repr, given.tolist())]
    return {
        "name": name,
        "type": "double" if table.dtype.kind == "f" else "int32_t",
        "size": len(table),
        "given": in_rows(numbers, 4 if table.dtype.kind == "f" else 12),
        "runs": in_rows(["{{{}, {}, {}}}".format(*run) for run in runs], 5),
    }


def tables_of(tape: Tape, plan: Plan) -> list[dict[str, Any]]:
    constants, (values, adjoints) = Table(plan.constants), plan.outputs
    passive = constants.add(tape.flat_outputs.values[values == 0]) + np.cumsum(values == 0) - 1
    outputs = np.column_stack([values, np.where(values, adjoints, passive)]).astype(np.int32)
    tables = {name: getattr(plan, name) for name in ("steps", "records", "lists", "algebra")}
    tables |= {"outputs": outputs, "constants": constants.joined()}
    return [
        table_of(name, table) for name, table in tables.items() if name != "algebra" or plan.calls
    ]


def places(variables: Mapping[str, Variable]) -> Iterator[tuple[str, int, str]]:
    first = 0
    for name, variable in variables.items():
        yield c_name(name), first, "".join(f"[{length}]" for length in variable.shape)
        first += variable.size


def functions_of(plan: Plan, mode: Mode) -> dict[str, str]:
    """The C compiler of a solver may know no pragmas, so all loops are written as serial ones."""
    sources = {}
    for k, kernel in enumerate(plan.kernels):
        serial = replace(kernel, order=kernel.order.replace("parallel", "serial"))
        source = serial.source(f"{mode}_{k}", mode, is_careful=True)
        sources[f"{mode}_{k}"] = source if "memory->" in source else ""
    return sources


def support_for(kernels: str, plan: Plan) -> str:
    algebra = [HEADERS / "algebra.h", FOLDER / "plain_algebra.h"] if plan.calls else []
    matrices = "\n".join(map(header, algebra))
    definitions = definitions_for(kernels + matrices)
    names = [name for name in CONSTANTS if name in definitions + kernels]
    constants = "".join(f"#ifndef {n}\n#define {n} {CONSTANTS[n]!r}\n#endif\n" for n in names)
    return "\n".join(filter(None, [constants, header(HEADERS / "memory.h"), definitions, matrices]))


def c_source(tape: Tape, name: str) -> str:
    """Its functions' names begin with `name`."""
    require_primal(tape, "A C file")
    require_complete(tape)
    for function, site, _ in tape.totals.calls:
        if function not in FUNCTIONS:
            raise refusal(function, tape.sites[site])
    announce(note_warnings(tape))
    tape = plannable(tape)
    plan = plan_of(tape, tape.flat_outputs.identifiers, Shapes(tape), interprets=False)
    for placed, record in zip(plan.calls, plan.algebra, strict=True):
        if record[0] < 0:
            raise refusal(placed.call.function, placed.location)
    evaluations, reversals = functions_of(plan, "evaluate"), functions_of(plan, "reverse")
    kernels = "\n".join(
        filter(None, chain(*zip(evaluations.values(), reversals.values(), strict=True)))
    )
    template = jinja2.Template((FOLDER / "model.c.in").read_text(), keep_trailing_newline=True)
    source: str = template.render(
        name=re.sub(r"^(?![A-Za-z])", "model_", c_name(name)),
        sides=[("inputs", "x", places(tape.inputs)), ("outputs", "y", places(tape.outputs))],
        input_count=tape.flat_inputs.size,
        output_count=tape.flat_outputs.size,
        support=support_for(kernels, plan),
        kernels=kernels,
        evaluations=pointers(evaluations),
        reversals=pointers(reversals),
        tables=tables_of(tape, plan),
        plan=plan,
    )
    return source


def pointers(functions: dict[str, str]) -> str:
    names = [name if source else "NULL" for name, source in functions.items()]
    return f"\n{in_rows(names or ['NULL'], 6)}\n"


def refusal(function: str, where: object) -> OutputError:
    return OutputError(
        f"A C file cannot hold the low-level function {function!r} at {where}. It holds matrix"
        " products and solves. Write that step in other terms, and record again."
    )
