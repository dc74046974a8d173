"""A tape on which each read of an input is an input of its own.

Where many outputs share parameters and nothing else, as residuals do, its rows share no column. So
one reverse sweep gives them all.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...tape import Chunk, Regions, Tape, Variable
from ...tape.budget import UNLIMITED
from ...tape.identifiers import with_identifiers


def with_own_reads(tape: Tape) -> tuple[Tape, NDArray[np.intp]]:
    """Also returns the old input behind each new one. The tape must have inputs and no calls."""
    tape = with_identifiers(tape, "linear")
    inputs, outputs = tape.flat_inputs, tape.flat_outputs
    places = np.full(tape.identifier_count + 1, -1)
    places[inputs.identifiers] = np.arange(inputs.size)
    reads = [places[chunk.arguments] for chunk in tape.chunks]
    sources = np.concatenate([own[own >= 0] for own in reads])
    count, taken = len(sources), 0
    heads = np.full(count, tape.heads.is_input.argmax(), np.uint32)
    chunks = [Chunk(heads, np.empty(0, np.uint32), np.empty(0), range(1, count + 1))]
    for chunk, own in zip(tape.chunks, reads, strict=True):
        arguments, is_read = chunk.arguments + np.uint32(count), own >= 0
        arguments[is_read] = taken + 1 + np.arange(is_read.sum())
        taken += int(is_read.sum())
        assert isinstance(chunk.results, range)
        results = range(chunk.results.start + count, chunk.results.stop + count)
        chunks.append(replace(chunk, arguments=arguments, results=results))
    sources = np.append(sources, np.arange(inputs.size))  # an output may be an input itself
    identifiers = np.append(np.arange(1, count + 1), inputs.identifiers + count).astype(np.uint32)
    moved = np.where(outputs.identifiers, outputs.identifiers + np.uint32(count), 0)
    return replace(
        tape,
        identifier_count=tape.identifier_count + count,
        inputs={"": Variable(identifiers, inputs.values[sources])},
        outputs={"": outputs.renamed(moved)},
        chunks=tuple(chunks),
        regions=Regions(),
        budget=UNLIMITED,
    ), sources
