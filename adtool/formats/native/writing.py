"""A Tape into adtool's own file."""

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import msgpack
import numpy as np

from ...tape import Call, Chunk, Tape, Variable
from ...tape.byte_model import INLINE_PAYLOAD
from ...tape.variables import all_identifiers, all_values
from ..atomic import PathLike, replacing
from .container import Blocks, ContainerWriter


def write_tape(tape: Tape, path: PathLike) -> None:
    with replacing(path) as file:
        container = ContainerWriter(file)
        chunks = [write_chunk(container, chunk) for chunk in tape.chunks]
        container.finish({"chunks": chunks, **write_tables(container, tape)})


def write_chunk(container: ContainerWriter, chunk: Chunk) -> dict[str, Any]:
    entry: dict[str, Any] = {
        # Loops repeat their heads, so that sites and shapes deflate to almost nothing.
        "heads": container.column("heads", chunk.heads, deflate=True),
        "arguments": container.column("arguments", chunk.arguments),
        "numbers": container.column("numbers", chunk.numbers),
    }
    if isinstance(chunk.results, range):
        entry["result_count"] = len(chunk.results)
    else:
        entry["results"] = container.column("results", chunk.results)
    if chunk.call:
        entry["call"] = write_call(container, chunk.call)
    return entry


def write_call(container: ContainerWriter, call: Call) -> Blocks:
    is_inline = len(call.payload) <= INLINE_PAYLOAD
    record = {
        "function": call.function,
        "site": call.site,
        "options": call.options,
        "inputs": [astuple(spec) for spec in call.inputs],
        "outputs": [astuple(spec) for spec in call.outputs],
        "reads": call.read_spans,
        "writes": call.write_spans,
        "sizes": call.sizes,
        "payload": call.payload.tobytes()
        if is_inline
        else container.column("payload", call.payload),
    }
    return container.column("call", np.frombuffer(msgpack.packb(record), np.uint8))


def write_tables(container: ContainerWriter, tape: Tape) -> dict[str, Any]:
    def columns(table: object, *names: str) -> dict[str, Any]:
        return {name: container.column(name, getattr(table, name)) for name in names}

    def variables(named: Mapping[str, Variable]) -> dict[str, Any]:
        return {
            "names": list(named),
            "shapes": [variable.shape for variable in named.values()],
            "identifiers": container.column("identifiers", all_identifiers(named)),
            "values": container.column("values", all_values(named)),
        }

    return {
        "strategy": tape.strategy,
        "identifiers": tape.identifiers,
        "constants": tape.constants,
        "omitted_constants": tape.omitted_constants,
        "layout": tape.layout,
        "identifier_count": tape.identifier_count,
        "inputs": variables(tape.inputs),
        "outputs": variables(tape.outputs),
        "shapes": [[s.role, s.arguments, " ".join(s.expression)] for s in tape.heads.shapes],
        "heads": columns(tape.heads, "shape", "site", "new_calls"),
        "locations": [astuple(location) for location in tape.sites.locations],
        "sites": columns(tape.sites, "location", "caller"),
        "marks": [astuple(mark) for mark in tape.regions.marks],
        "regions": columns(tape.regions, "mark", "depth", "begin", "end"),
        "notes": [astuple(note) for note in tape.notes],
    }
