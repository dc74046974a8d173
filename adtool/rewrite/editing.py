"""Keeps heads and regions true while a rewrite drops or repeats entries."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tape import Chunk, Heads, HeadsBuilder, Indices, Mask, Regions, Shape, Strategy, Tape
from ..tape.heads import Widths
from ..tape.stretches import Stitcher, Stretch, Stretches

UNBROKEN = np.iinfo(np.int32).max


class HeadEditor:
    """Gives the heads of new entries, run by run, from those of the entries that they replace."""

    def __init__(self, heads: Heads, site_depths: list[int], builder: HeadsBuilder) -> None:
        self._heads, self._builder = heads, builder
        self._depth = np.array(site_depths, np.int32)[heads.site]
        # How many calls an entry shares with the one before. Inputs take no part in that.
        self._shared = np.where(heads.site, self._depth - heads.new_calls, UNBROKEN).astype(
            np.int32
        )
        self.carried = UNBROKEN
        """The fewest calls shared among the entries dropped since the last one kept."""

    def edit(
        self, old: Indices, origins: NDArray[np.int64], bare: NDArray[Any] | None = None
    ) -> Indices:
        """`origins` are positions in `old`, in order. Where `bare` is not 0, the new entry has no
        expression and that many arguments."""
        heads = old[origins]
        new_calls = self._count_new_calls(old, origins)
        bare = np.zeros(len(heads), np.int64) if bare is None else bare
        changed = np.flatnonzero((new_calls != self._heads.new_calls[heads]) | (bare != 0))
        keys = heads[changed].astype(np.int64) << 32 | new_calls[changed] << 8 | bare[changed]
        distinct, inverse = np.unique(keys, return_inverse=True)
        added = [self._add(key >> 32, key >> 8 & 0xFFFFFF, key & 0xFF) for key in distinct.tolist()]
        heads[changed] = np.array(added, np.uint32)[inverse]
        return heads

    def _add(self, head: int, new_calls: int, bare: int) -> int:
        shape = int(self._heads.shape[head])
        if bare:
            shape = self._builder.add_shape(Shape("statement", bare))
        return self._builder.add(shape, int(self._heads.site[head]), new_calls)

    def _count_new_calls(self, old: Indices, origins: NDArray[np.int64]) -> NDArray[np.int64]:
        """A call that began among dropped entries begins at the next entry that stays."""
        depths = self._depth[old[origins]]
        firsts = np.flatnonzero((np.diff(origins, prepend=-1) > 0) & (depths > 0))
        shared = np.append(self._shared[old], UNBROKEN)
        shared[0] = min(shared[0], self.carried)
        least = np.minimum.reduceat(shared, np.append(0, origins[firsts] + 1))
        self.carried = int(least[-1])
        new_calls = np.zeros(len(origins), np.int64)
        new_calls[firsts] = np.maximum(depths[firsts] - least[:-1], 0)
        return new_calls


class RegionMover:
    """Follows the regions' bounds while a tape's new entries pass by, in order."""

    def __init__(self, regions: Regions) -> None:
        self._regions = regions
        self._old, self._which = np.unique_inverse(np.append(regions.begin, regions.end))
        self._new = np.zeros(len(self._old), np.int64)
        self._moved = self._entries = 0

    def take(self, origins: NDArray[Any]) -> None:
        """The old positions of the next new entries."""
        if len(origins):
            due = slice(self._moved, int(np.searchsorted(self._old, origins[-1], "right")))
            self._new[due] = self._entries + np.searchsorted(origins, self._old[due])
            self._moved, self._entries = due.stop, self._entries + len(origins)

    def regions(self) -> Regions:
        self._new[self._moved :] = self._entries
        begin, end = self._new[self._which].reshape(2, -1)
        return replace(self._regions, begin=begin, end=end)


def selected(chunk: Chunk, keep: Mask, widths: Widths) -> Chunk:
    if keep.all():
        return chunk
    arguments, numbers, results = (np.repeat(keep, width[chunk.heads]) for width in widths)
    return Chunk(
        chunk.heads[keep],
        chunk.arguments[arguments],
        chunk.numbers[numbers],
        chunk.results if results.all() else chunk.result_array[results],
        chunk.call,
    )


class Rewrite:
    """A new tape with linear identifiers, from what becomes of each stretch in turn."""

    def __init__(self, stretches: Stretches, strategy: Strategy) -> None:
        tape = stretches.tape
        self._stitcher, self._regions = Stitcher(stretches, strategy), RegionMover(tape.regions)
        self._widths = tape.heads.widths[strategy]
        self.editor = HeadEditor(tape.heads, tape.sites.depths, self._stitcher.builder)

    def add(self, stretch: Stretch, chunks: list[Chunk], origins: NDArray[np.int64]) -> None:
        """`origins` has each new entry's old position in the stretch."""
        self._regions.take(stretch.begin.position + origins)
        self._stitcher.add(stretch, chunks)

    def select(self, stretch: Stretch, selections: Iterable[tuple[Chunk, Mask]]) -> None:
        """Keep the chosen entries of each of its chunks."""

        def kept(position: int) -> Iterator[Chunk]:
            for chunk, keep in selections:
                self._regions.take(position + (origins := np.flatnonzero(keep)))
                heads, position = self.editor.edit(chunk.heads, origins), position + len(keep)
                if len(origins) or chunk.call:
                    yield replace(selected(chunk, keep, self._widths), heads=heads)

        self._stitcher.add(stretch, kept(stretch.begin.position))

    def tape(self) -> Tape:
        return self._stitcher.tape(regions=self._regions.regions())
