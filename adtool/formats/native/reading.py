"""adtool's own file into a Tape. Nothing in the file is trusted."""

import json
import math
import zlib
from collections.abc import Iterator
from typing import Any

import msgpack
import numpy as np

from ...core.operations import CODES
from ...core.program import ROLES
from ...errors import TapeFileError
from ...lowlevel.traits import StoreAction
from ...tape import (
    IDENTIFIER_SCHEMES,
    STRATEGIES,
    ArgumentSpec,
    Call,
    Chunk,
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
from ...tape.validation import (
    InvalidTapeError,
    check_columns,
    check_flow,
    check_regions,
    check_tables,
    require,
)
from ..atomic import PathLike
from .container import BlockReader, Blocks, ContainerReader, Contents

MAX_CHUNK_ENTRIES = 1 << 20
MAX_UNLISTED = 1 << 22
# What a field of the wrong type or length raises, wherever it is first used.
MALFORMED = (
    ValueError,
    TypeError,
    LookupError,
    OverflowError,
    AttributeError,
    RecursionError,
    zlib.error,
    msgpack.UnpackException,
)


def read_tape(contents: Contents, path: PathLike) -> Tape:
    try:
        return parse(ContainerReader(contents, path), path)
    except MALFORMED as error:
        problem = error if isinstance(error, InvalidTapeError) else "its tables are malformed"
        raise TapeFileError(
            f"{path} is damaged: {problem}. Restore it from a copy, or record it again."
        ) from error


def typed(row: list[Any], *types: type) -> list[Any]:
    require([type(field) for field in row] == list(types), "a table has a malformed row")
    return row


def parse(container: ContainerReader, path: PathLike) -> Tape:
    trailer = container.trailer

    def columns(table: str, *names: str, dtype: type = np.uint32) -> list[Any]:
        return [container.column(trailer[table][name], dtype) for name in names]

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
    sites = Sites(locations, *columns("sites", "location", "caller"))
    check_tables(heads, sites)
    inputs = read_variables(container, trailer["inputs"])
    [omitted] = typed([trailer.get("omitted_constants", [])], list)
    input_count = sum(variable.size for variable in inputs.values())
    tape = Tape(
        strategy=strategy,
        identifiers=identifiers,
        identifier_count=typed([trailer["identifier_count"]], int)[0],
        inputs=inputs,
        outputs=read_variables(container, trailer["outputs"]),
        chunks=check_columns(strategy, heads, read_chunks(container, input_count + MAX_UNLISTED)),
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
    check_flow(tape)
    check_regions(tape)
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


def read_variables(container: ContainerReader, table: dict[str, Any]) -> dict[str, Variable]:
    identifiers = container.column(table["identifiers"], np.uint32)
    values = container.column(table["values"], np.float64)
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
    require(end == len(identifiers) == len(values), "the variables do not match their columns")
    return variables


def read_chunks(container: ContainerReader, without_arguments: int) -> Iterator[Chunk]:
    first = 1 if container.trailer["identifiers"] == "linear" else None
    for entry in container.trailer["chunks"]:
        chunk = read_chunk(container, entry, first)
        # Few entries have no argument, so a small file cannot inflate to a large tape.
        without_arguments += len(chunk.call.payload) // 4 if chunk.call else 0
        without_arguments -= max(len(chunk.heads) - len(chunk.arguments), 0)
        require(without_arguments >= 0, "a chunk has more entries than its columns allow")
        first = first and first + len(chunk.results)
        yield chunk


def read_chunk(blocks: BlockReader, entry: dict[str, Any], first: int | None) -> Chunk:
    """`first` is its first result, if they count up."""
    return Chunk(
        blocks.column(entry["heads"], np.uint32, inflate_to=MAX_CHUNK_ENTRIES),
        blocks.column(entry["arguments"], np.uint32),
        blocks.column(entry["numbers"], np.float64),
        range(first, first + entry["result_count"])
        if first
        else blocks.column(entry["results"], np.uint32),
        read_call(blocks, entry["call"]) if "call" in entry else None,
    )


def read_call(container: BlockReader, blocks: Blocks) -> Call:
    record = msgpack.unpackb(container.column(blocks, np.uint8))
    payload, sizes = record["payload"], record["sizes"]
    is_inline = isinstance(payload, bytes)
    require(isinstance(json.loads(record["options"]), dict), "a call's options are malformed")
    require(sizes.keys() == set(STRATEGIES), "a call's sizes are missing")
    require(all(0 <= n < 1 << 48 for n in typed([*sizes.values()], int, int)), "a size is absurd")
    function, site, options = typed(
        [record[key] for key in ("function", "site", "options")], str, int, str
    )
    inputs, outputs = (
        tuple(ArgumentSpec(*typed(row, str, int, int)) for row in record[side])
        for side in ("inputs", "outputs")
    )
    creates = [bool(x.actions & StoreAction.OUTPUT_IDENTIFIER_CREATE) for x in inputs + outputs]
    require(creates == [False] * len(inputs) + [True] * len(outputs), "a call's actions are wrong")
    return Call(
        function=function,
        site=site,
        options=options,
        inputs=inputs,
        outputs=outputs,
        payload=np.frombuffer(payload, np.uint8)
        if is_inline
        else container.column(payload, np.uint8),
        read_spans=tuple(tuple(typed(span, int, int)) for span in record["reads"]),
        write_spans=tuple(tuple(typed(span, int, int)) for span in record["writes"]),
        sizes=sizes,
    )
