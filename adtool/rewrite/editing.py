"""Keeps heads and regions true while a rewrite drops or repeats entries."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tape import Chunk, Heads, HeadsBuilder, Indices, Mask, Regions, Shape, Tape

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


def move_regions(regions: Regions, origins: NDArray[Any]) -> Regions:
    begin, end = np.searchsorted(origins, [regions.begin, regions.end])
    return replace(regions, begin=begin, end=end)


def select_entries(tape: Tape, selections: Iterable[tuple[Chunk, Mask]]) -> Tape:
    """A tape of the chosen entries of each chunk. Dropped results leave gaps in the identifiers."""
    builder = HeadsBuilder(tape.heads)
    editor = HeadEditor(tape.heads, tape.sites.depths, builder)
    arguments, assigns = tape.heads.count("arguments"), tape.heads.assigns
    numbers = tape.heads.count("numbers") if tape.strategy == "primal" else arguments
    chunks, masks = [], [np.empty(0, bool)]
    for chunk, keep in selections:
        heads = editor.edit(chunk.heads, np.flatnonzero(keep))
        masks.append(keep)
        if keep.all():
            chunks.append(replace(chunk, heads=heads))
        elif keep.any() or chunk.call:
            kept_results = keep[assigns[chunk.heads]]
            chunks.append(
                replace(
                    chunk,
                    heads=heads,
                    arguments=chunk.arguments[np.repeat(keep, arguments[chunk.heads])],
                    numbers=chunk.numbers[np.repeat(keep, numbers[chunk.heads])],
                    results=chunk.results
                    if kept_results.all()
                    else chunk.result_array[kept_results],
                )
            )
    regions = tape.regions
    if len(regions):
        regions = move_regions(regions, np.flatnonzero(np.concatenate(masks)))
    return replace(tape, chunks=tuple(chunks), heads=builder.build(), regions=regions)
