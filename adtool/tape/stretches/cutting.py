"""Where a long tape is cut."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..chunk import Chunk
from ..columns import Indices, Mask
from ..tape import Tape

MayCut: TypeAlias = Callable[[Indices, int], Mask]
"""Given some entries' heads and the position of the first: whether a stretch may begin at each."""


class Place(NamedTuple):
    chunk: int
    entry: int
    """Within the chunk."""
    position: int
    """Within the tape."""


START = Place(0, 0, 0)


def size_of(chunk: Chunk, tape: Tape) -> int:
    """Also for one that was decoded without its numbers."""
    if len(chunk.numbers):
        return chunk.size
    return chunk.size + 8 * tape.widths.lengths(chunk.heads)[1]


def cut_backwards(
    tape: Tape, chunks: Sequence[Chunk], wanted: Callable[[], float], may_cut: MayCut | None
) -> Iterator[tuple[Place, list[Chunk]]]:
    """Each stretch's beginning and chunks. `wanted()` is the size of the next, in bytes."""
    is_result, position = tape.heads.have_role("result"), tape.entries
    taken: deque[Chunk] = deque()
    room = wanted()
    for index in reversed(range(len(chunks))):
        chunk: Chunk | None = chunks[index]
        position -= len(chunks[index].heads)
        while chunk:
            size, cuts = size_of(chunk, tape), np.empty(0, int)
            if size >= room:
                last = int((len(chunk.heads) - 1) * (1 - max(room, 0) / max(size, 1)))
                is_cut = ~is_result[chunk.heads[: last + 1]]
                is_cut[:1] |= chunk.call is not None  # a call stays with its results
                if may_cut:
                    is_cut &= may_cut(chunk.heads[: last + 1], position)
                cuts = np.flatnonzero(is_cut)
            if not len(cuts):
                taken.appendleft(chunk)
                room -= size
                break
            entry = int(cuts[-1])
            chunk, rest = chunk.split(entry, tape.widths) if entry else (None, chunk)
            yield Place(index, entry, position + entry), [rest, *taken]
            taken.clear()
            room = wanted()
    if taken:
        yield START, list(taken)


def chunks_between(tape: Tape, chunks: Sequence[Chunk], begin: Place, end: Place) -> list[Chunk]:
    between = list(chunks[begin.chunk : end.chunk + bool(end.entry)])
    if end.entry:
        between[-1] = between[-1].split(end.entry, tape.widths)[0]
    if begin.entry:
        between[0] = between[0].split(begin.entry, tape.widths)[1]
    return between
