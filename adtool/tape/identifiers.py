"""Moves a tape from one identifier scheme to the other."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..core.view import ChunkView
from .chunk import Chunk
from .heads import Heads
from .kernels.renaming import Recycler, count_up
from .tape import IdentifierScheme, Tape
from .variables import Variable, all_identifiers


def with_identifiers(tape: Tape, scheme: IdentifierScheme) -> Tape:
    if scheme == tape.identifiers:
        return tape
    return reuse_identifiers(tape) if scheme == "reuse" else count_identifiers_up(tape)


def read_by(recycler: Recycler, variables: Mapping[str, Variable]) -> dict[str, Variable]:
    return {n: v.renamed(recycler.read(v.identifiers.ravel())) for n, v in variables.items()}


def recycled(backwards: Iterable[Chunk], heads: Heads, recycler: Recycler) -> Iterator[Chunk]:
    """Renames chunks that come last to first."""
    for chunk in backwards:
        arguments, results = recycler.rename(ChunkView(heads.table, chunk))
        if call := chunk.call:
            writes = recycler.assign(call.writes)
            call = call.renamed(recycler.read(call.reads), writes)
        yield Chunk(chunk.heads, arguments, chunk.numbers, results, call)


def reuse_identifiers(tape: Tape) -> Tape:
    """Recycle identifiers from exact liveness."""
    recycler = Recycler(tape.identifier_count)
    outputs = read_by(recycler, tape.outputs)
    chunks = list(recycled(reversed(tape.chunks), tape.heads, recycler))
    inputs = read_by(recycler, tape.inputs)
    return replace(
        tape,
        identifiers="reuse",
        identifier_count=recycler.count,
        inputs=inputs,
        outputs=outputs,
        chunks=tuple(reversed(chunks)),
    )


def most_alive(tape: Tape) -> int:
    """How many identifiers the tape needs if they are reused."""
    if tape.identifiers == "reuse":
        return tape.identifier_count
    recycler = Recycler(tape.identifier_count)
    recycler.read(all_identifiers(tape.outputs))
    deque(recycled(reversed(tape.chunks), tape.heads, recycler), maxlen=0)
    return recycler.count


def count_identifiers_up(tape: Tape) -> Tape:
    """Give every assignment an identifier of its own."""
    names, input_names = np.zeros((2, tape.identifier_count + 1), np.uint32)
    is_input, assigns = tape.heads.have_role("input"), tape.heads.assigns
    chunks, first = [], 1
    for view, chunk in zip(tape.views, tape.chunks, strict=True):
        results = range(first, first + len(chunk.results))
        if call := chunk.call:
            writes = np.where(call.writes, first - 1 + np.cumsum(call.writes != 0), 0)
            call = call.renamed(names[call.reads], writes.astype(np.uint32))
        chunks.append(
            Chunk(chunk.heads, count_up(view, names, first), chunk.numbers, results, call)
        )
        inputs = np.flatnonzero(is_input[chunk.heads[assigns[chunk.heads]]])
        input_names[np.asarray(chunk.results, np.uint32)[inputs]] = first + inputs
        first = results.stop
    return replace(
        tape,
        identifiers="linear",
        identifier_count=first - 1,
        inputs={n: v.renamed(input_names[v.identifiers.ravel()]) for n, v in tape.inputs.items()},
        outputs={n: v.renamed(names[v.identifiers.ravel()]) for n, v in tape.outputs.items()},
        chunks=tuple(chunks),
    )
