"""Gives a run of chunks identifiers of its own: first the values that it reads from before it,
in their order, and then its results, which count up."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...core.view import ChunkView
from ..chunk import Chunk
from ..columns import Indices
from ..encoded.packs import follows
from ..heads import Heads
from ..kernels.renaming import count_up, input_results
from .kernels.ranks import Ranks

EVERY_IDENTIFIER = np.iinfo(np.uint32).max


@dataclass(frozen=True)
class Renaming:
    """`old` is sorted."""

    old: Indices
    local: Indices


@dataclass(frozen=True)
class Localized:
    chunks: list[Chunk]
    earlier: Indices
    """The old identifiers of the local ones that come before its results."""
    assigned: Renaming
    """For an old identifier that is assigned twice, the last."""


def span(first: int, count: int) -> Indices:
    return np.arange(first, first + count, dtype=np.uint32)


def counted_up(
    chunks: Iterable[Chunk], heads: Heads, names: Indices, first: int
) -> Iterator[Chunk]:
    """With results from `first` on. `names` has each identifier's present name, and follows."""
    for chunk in chunks:
        results = range(first, first + len(chunk.results))
        if call := chunk.call:
            writes = np.where(call.writes, first - 1 + np.cumsum(call.writes != 0), 0)
            call = call.renamed(names[call.reads], writes.astype(np.uint32))
        arguments = count_up(ChunkView(heads.table, chunk), names, first)
        yield Chunk(chunk.heads, arguments, chunk.numbers, results, call)
        first = results.stop


def ranked(chunks: list[Chunk], limit: int) -> tuple[list[Chunk], Indices]:
    """Identifiers below `limit`, which it returns, become their ranks. The others follow."""
    ranks = Ranks(limit)
    for chunk in chunks:
        ranks.add(chunk.arguments)
        if limit == EVERY_IDENTIFIER:
            ranks.add(chunk.result_array)
        if chunk.call:
            ranks.add(chunk.call.reads)
    members = ranks.close()
    shift, renamed = limit - 1 - len(members), []
    for chunk in chunks:
        results, call = chunk.results, chunk.call
        if isinstance(results, range) and results.start >= limit:
            results = range(results.start - shift, results.stop - shift)
        else:
            results = ranks.rename(chunk.result_array)
        if call:
            call = call.renamed(ranks.rename(call.reads, shift), ranks.rename(call.writes, shift))
        arguments = ranks.rename(chunk.arguments, shift)
        renamed.append(Chunk(chunk.heads, arguments, chunk.numbers, results, call))
    return renamed, members


def localized(chunks: list[Chunk], heads: Heads, identifier_count: int) -> Localized:
    first, count = chunks[0].results, sum(len(chunk.results) for chunk in chunks)
    if isinstance(first, range) and all(follows(later, chunk) for chunk, later in pairwise(chunks)):
        chunks, earlier = ranked(chunks, first.start)
        assigned = Renaming(span(first.start, count), span(len(earlier) + 1, count))
        return Localized(chunks, earlier, assigned)
    if identifier_count > 4 * count:  # a vector by identifier would cost more than the stretch
        chunks, old = ranked(chunks, EVERY_IDENTIFIER)
    else:
        old = span(1, identifier_count)
    names = span(0, len(old) + 1)
    chunks, earlier = ranked(list(counted_up(chunks, heads, names, len(names))), len(names))
    is_assigned = names[1:] > len(old)
    assigned = Renaming(old[is_assigned], names[1:][is_assigned] - (len(old) - len(earlier)))
    return Localized(chunks, old[earlier - 1], assigned)


def inputs_among(chunks: Iterable[Chunk], heads: Heads) -> Indices:
    """The identifiers that their input entries assign."""
    found = (input_results(ChunkView(heads.table, chunk)) for chunk in chunks)
    return np.concatenate([np.empty(0, np.uint32), *found])
