"""Moves a tape from one identifier scheme to the other."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .chunk import Chunk
from .columns import Indices
from .encoded.log import packer_within
from .encoded.storage import Pack
from .kernels.renaming import Recycler
from .stretches import Stitcher, Stretch, Stretches
from .stretches.stitching import renamed
from .tape import IdentifierScheme, Tape


def with_identifiers(tape: Tape, scheme: IdentifierScheme) -> Tape:
    if scheme == tape.identifiers:
        return tape
    return reuse_identifiers(tape) if scheme == "reuse" else count_identifiers_up(tape)


def linear_stretches(tape: Tape, weight: int = 1) -> Stretches:
    """In which no identifier is assigned twice."""
    stretches = Stretches(tape, weight=weight)
    if stretches.is_whole and tape.identifiers == "reuse":
        return Stretches(count_identifiers_up(tape), weight=0)
    return stretches


def recycled(stretch: Stretch, recycler: Recycler) -> Iterator[Chunk]:
    """Last to first."""
    for view in reversed(stretch.tape.views):
        arguments, results = recycler.rename(view)
        if call := view.chunk.call:
            writes = recycler.assign(call.writes)
            call = call.renamed(recycler.read(call.reads), writes)
        yield Chunk(view.chunk.heads, arguments, view.chunk.numbers, results, call)


def recycle(
    stretches: Stretches, take: Callable[[Iterator[Chunk]], object]
) -> tuple[int, Indices, Indices]:
    """`take` must use up each stretch's chunks. Returns the count, the inputs and the outputs."""
    recycler, outputs = Recycler(), stretches.tape.flat_outputs.identifiers
    # The outputs take their names first, in their order.
    places = stretches.at_outputs(np.arange(1, len(outputs) + 1, dtype=np.uint32))
    names = np.zeros(int(places.max(initial=0)) + 1, np.uint32)
    recycler.enter(names)
    outputs, state = recycler.read(places), names[1:]
    for stretch in reversed(stretches):
        recycler.enter(names := stretch.seeded(state))
        take(recycled(stretch, recycler))
        state = stretch.state_before(state, names)
    return recycler.count, stretches.at_inputs(state), outputs


def reuse_identifiers(tape: Tape) -> Tape:
    """Recycle identifiers from exact liveness."""
    stretches, packer = Stretches(tape), packer_within(tape.budget, lambda: tape.widths)
    chunks: list[Chunk] = []
    packs: list[Pack] = []

    def take(backwards: Iterator[Chunk]) -> None:
        if stretches.is_whole:
            chunks.extend(backwards)
        else:
            packs.extend(packer.pack_all(list(backwards)[::-1])[::-1])

    count, inputs, outputs = recycle(stretches, take)
    return replace(
        tape,
        identifiers="reuse",
        identifier_count=count,
        inputs=renamed(tape.inputs, inputs),
        outputs=renamed(tape.outputs, outputs),
        chunks=packer.chunks(packs[::-1]) if packs else tuple(chunks[::-1]),
    ).decoded_if_short()


def most_alive(tape: Tape) -> int:
    """How many identifiers the tape needs if they are reused."""
    if tape.identifiers == "reuse":
        return tape.identifier_count
    if tape.most_alive is not None:
        return tape.most_alive
    return recycle(Stretches(tape, numbers=False), lambda chunks: sum(1 for _ in chunks))[0]


def count_identifiers_up(tape: Tape) -> Tape:
    """Give every assignment an identifier of its own."""
    stitcher = Stitcher(stretches := Stretches(tape), tape.strategy)
    for stretch in stretches:
        stitcher.add(stretch, stretch.tape.chunks)
    return stitcher.tape()
