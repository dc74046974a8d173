"""A trailer's tables as a Tape without chunks. Nothing in the file is trusted."""

import json
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...core.operations import CODES
from ...core.program import ROLES
from ...errors import TapeFileError
from ...tape import (
    IDENTIFIER_SCHEMES,
    STRATEGIES,
    Call,
    Heads,
    Location,
    Mark,
    Note,
    Regions,
    Shape,
    Sites,
    Tape,
    Variable,
)
from ...tape.byte_model import LAYOUTS
from ...tape.fields import require, typed
from ...tape.validation import check_ends, check_tables
from ...tape.variables import MOST_EMPTY_ROWS, empty_rows
from ..atomic import PathLike

ReadColumn: TypeAlias = Callable[[Any, type], NDArray[Any]]


def read_tables(trailer: dict[str, Any], column: ReadColumn, path: PathLike) -> Tape:
    def columns(table: str, *names: str, dtype: type = np.uint32) -> list[Any]:
        return [column(trailer[table][name], dtype) for name in names]

    strategy, identifiers = trailer["strategy"], trailer["identifiers"]
    require(strategy in STRATEGIES and identifiers in IDENTIFIER_SCHEMES, "its kind is unknown")
    require(trailer["layout"] in LAYOUTS, "its layout is unknown")
    require(
        isinstance(json.loads(typed([trailer["constants"]], str)[0]), dict),
        "its constants are malformed",
    )
    shapes = tuple(read_shape(*typed(row, str, int, str), path=path) for row in trailer["shapes"])
    heads = Heads(shapes, *columns("heads", "shape", "site", "new_calls"))
    locations = tuple(Location(*typed(r, str, int, str, int, str)) for r in trailer["locations"])
    scipys = [at.file for at in locations if at.file.startswith("scipy/")]
    [libraries] = typed([trailer.get("libraries", scipys)], list)
    location, caller = columns("sites", "location", "caller")
    sites = Sites(locations, location, caller, frozenset(typed(libraries, *[str] * len(libraries))))
    check_tables(heads, sites)
    [omitted] = typed([trailer.get("omitted_constants", [])], list)
    tape = Tape(
        strategy=strategy,
        identifiers=identifiers,
        identifier_count=typed([trailer["identifier_count"]], int)[0],
        inputs=read_variables(column, trailer["inputs"]),
        outputs=read_variables(column, trailer["outputs"]),
        chunks=(),
        heads=heads,
        sites=sites,
        constants=trailer["constants"],
        omitted_constants=tuple(typed(omitted, *[str] * len(omitted))),
        layout=trailer["layout"],
        notes=tuple(Note(*typed(row, str, int, int)) for row in trailer["notes"]),
        regions=Regions(
            tuple(Mark(*typed(row, str, int)) for row in trailer["marks"]),
            *columns("regions", "mark", "depth"),
            *columns("regions", "begin", "end", dtype=np.int64),
        ),
    )
    check_ends(tape)
    return tape


def read_shape(role: Any, arguments: int, text: str, *, path: PathLike) -> Shape:
    expression = tuple(text.split())
    require(role in ROLES, "a shape has an unknown role")
    for token in expression:
        if token not in CODES:
            raise TapeFileError(
                f"{path} uses the operation {token!r}, which this adtool lacks. Upgrade adtool."
            )
    return Shape(role, arguments, expression)


def read_variables(column: ReadColumn, table: dict[str, Any]) -> dict[str, Variable]:
    identifiers = column(table["identifiers"], np.uint32)
    values = column(table["values"], np.float64)
    variables, end = {}, 0
    for name, shape in zip(table["names"], table["shapes"], strict=True):
        require(type(name) is str and name not in variables, "a variable has no name of its own")
        require(
            len(shape) <= 64 and min(typed(shape, *[int] * len(shape)), default=0) >= 0,
            "a variable has no shape",
        )
        begin, end = end, end + math.prod(shape)
        variables[name] = Variable(
            identifiers[begin:end].reshape(shape), values[begin:end].reshape(shape)
        )
    rows = sum(empty_rows(variable.shape) for variable in variables.values())
    require(rows <= MOST_EMPTY_ROWS, "a variable has no elements and too many rows")
    require(end == len(identifiers) == len(values), "the variables do not match their columns")
    return variables


def check_actions(call: Call) -> None:
    from ...lowlevel.traits import StoreAction  # few tapes have calls

    specs, wanted = (
        call.inputs + call.outputs,
        [False] * len(call.inputs) + [True] * len(call.outputs),
    )
    creates = [bool(spec.actions & StoreAction.OUTPUT_IDENTIFIER_CREATE) for spec in specs]
    require(creates == wanted, "a call's actions are wrong")
