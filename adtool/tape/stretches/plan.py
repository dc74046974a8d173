"""A tape's stretches. A first pass backwards cuts them, and finds what is alive between them."""

import ctypes
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ..budget import UNLIMITED
from ..chunk import Chunk
from ..columns import Indices, Mask
from ..encoded.chunks import EncodedChunks
from ..regions import Regions
from ..tape import Tape
from ..variables import Variable
from .cutting import MayCut, Place, chunks_between, cut_backwards
from .localizing import Localized, Renaming, inputs_among, localized
from .masks import PackedMasks
from .stretch import Crossing, State, Stretch

# However small the budget, a stretch is worth its overhead.
FEW_STRETCHES, SMALL_STRETCH = 256, 1 << 20


@dataclass(frozen=True)
class Border:
    """What is kept of a stretch: a few bits for each live value, which repeat as the tape does."""

    begin: Place
    masks: PackedMasks
    """Its crossing, and which of the identifiers that it assigns are exports."""
    alive: int
    """Before it."""
    imports: int


@dataclass(frozen=True)
class Plan:
    borders: list[Border]
    first_alive: Indices


_plans: WeakKeyDictionary[Tape, Plan] = WeakKeyDictionary()


def places_in(alive: Indices, identifiers: Indices) -> tuple[NDArray[np.intp], Mask]:
    """The places of those identifiers that are alive, and which those are."""
    places = np.searchsorted(alive, identifiers)
    found = places < len(alive)
    found[found] = alive[places[found]] == identifiers[found]
    return places[found], found


@cache
def keep_freed_pages() -> None:
    """glibc keeps twice the largest block that it has freed. Without one this large, it would give
    back each stretch's pages, and mapping them again takes a third of a replay."""
    libc = ctypes.CDLL(None)
    libc.malloc.restype = ctypes.c_void_p
    libc.free(ctypes.c_void_p(libc.malloc(30 << 20)))


def distinct(identifiers: Indices) -> Indices:
    ordered = np.sort(identifiers)
    return ordered.compress(np.diff(ordered, prepend=np.uint32(0)) != 0)


def crossed(after: Indices, imports: Indices, assigned: Indices) -> tuple[Indices, Crossing, Mask]:
    """What is alive before a stretch, its crossing, and which of `assigned` it exports."""
    places, is_new = places_in(assigned, after)
    is_export = np.zeros(len(assigned), bool)
    is_export[places] = True
    passing = after[~is_new]
    added = imports[~places_in(passing, imports)[1]]
    slots = np.searchsorted(passing, added)
    before = np.insert(passing, slots, added)
    stays, is_read = (
        np.insert(np.ones(len(passing), bool), slots, False),
        np.zeros(len(before), bool),
    )
    is_read[np.searchsorted(before, imports)] = True
    return before, Crossing(is_read, stays, is_new), is_export


class Stretches:
    """A short tape is its own only stretch, and keeps its identifiers.

    `weight` is how many times the memory of a replay the pass takes. Without `numbers`, the chunks
    may lack those.
    """

    def __init__(
        self, tape: Tape, *, weight: int = 1, may_cut: MayCut | None = None, numbers: bool = True
    ) -> None:
        self.tape, self._may_cut = tape, may_cut
        self.is_whole = tape.budget.holds(tape.replay_bytes, weight) or not tape.chunks
        self._bare: Sequence[Chunk] = tape.chunks
        if isinstance(tape.chunks, EncodedChunks):
            self._bare = tape.chunks.without_numbers()
        self._chunks = tape.chunks if numbers else self._bare
        self._own_plan: Plan | None = None
        self._last_alive = distinct(tape.flat_outputs.identifiers)

    @property
    def _plan(self) -> Plan | None:
        return self._own_plan if self._may_cut else _plans.get(self.tape)

    @property
    def borders(self) -> list[Border]:
        return self._planned().borders

    def _planned(self) -> Plan:
        if self._plan is None:
            for _ in self._cut(self._bare):
                pass
        assert self._plan is not None
        return self._plan

    def __len__(self) -> int:
        return 1 if self.is_whole else len(self.borders)

    def __iter__(self) -> Iterator[Stretch]:
        return map(self.at, range(len(self)))

    def __reversed__(self) -> Iterator[Stretch]:
        if self._plan is None and not self.is_whole:
            return self._cut(self._chunks)
        return map(self.at, reversed(range(len(self))))

    def at(self, index: int) -> Stretch:
        if self.is_whole:
            return self._whole
        border, *later = self.borders[index : index + 2]
        end = later[0].begin if later else Place(len(self._chunks), 0, self.tape.entries)
        chunks = chunks_between(self.tape, self._chunks, border.begin, end)
        local, imports = self._localized(chunks)
        *crossing, is_export = border.masks.unpacked()
        return self._stretch(local, imports, Crossing(*crossing), is_export, border.begin)

    @cached_property
    def _whole(self) -> Stretch:
        tape, exports = self.tape, self._last_alive
        if self._chunks is not tape.chunks:
            tape = replace(tape, chunks=self._chunks)
        everything = np.ones(tape.flat_inputs.size, bool)
        return Stretch(tape, exports, Crossing(everything, ~everything, exports != 0))

    def _localized(self, chunks: list[Chunk]) -> tuple[Localized, Renaming]:
        """With its imports. An input is alive from the start, so its own entry imports it."""
        heads = self.tape.heads
        local = localized(chunks, heads, self.tape.identifier_count)
        old, own = local.earlier, np.arange(1, len(local.earlier) + 1, dtype=np.uint32)
        if len(inputs := inputs_among(chunks, heads)):
            old, own = np.append(old, inputs), np.append(own, inputs_among(local.chunks, heads))
            order = np.argsort(old)
            old, own = old[order], own[order]
        return local, Renaming(old, own)

    def _stretch(
        self, local: Localized, imports: Renaming, crossing: Crossing, is_export: Mask, begin: Place
    ) -> Stretch:
        tape = replace(
            self.tape,
            identifiers="linear",
            identifier_count=len(local.earlier) + sum(len(c.results) for c in local.chunks),
            inputs={"": Variable(imports.local, np.zeros(len(imports.local)))},
            outputs={},
            chunks=tuple(local.chunks),
            regions=Regions(),
            budget=UNLIMITED,
        )
        exports, first = local.assigned.local[is_export], int(local.assigned.old[:1].sum())
        return Stretch(tape, exports, crossing, begin, local.earlier, first)

    def _cut(self, chunks: Sequence[Chunk]) -> Iterator[Stretch]:
        tape, alive, borders = self.tape, self._last_alive, []
        keep_freed_pages()
        least = min(tape.sizes.bytes / FEW_STRETCHES, SMALL_STRETCH)

        def wanted() -> float:  # each stretch copies the state, so it should be no smaller
            return max(tape.budget.for_stretch, least, 8 * len(alive))

        for begin, own in cut_backwards(tape, chunks, wanted, self._may_cut):
            local, imports = self._localized(own)
            del own
            alive, crossing, is_export = crossed(alive, imports.old, local.assigned.old)
            masks = PackedMasks(*crossing, is_export)
            borders.append(Border(begin, masks, len(alive), len(imports.old)))
            yield self._stretch(local, imports, crossing, is_export, begin)
        self._own_plan = Plan(borders[::-1], alive)
        if self._may_cut is None:
            _plans[tape] = self._own_plan

    def first_state(self, rows: NDArray[Any]) -> State:
        """From a row for each input."""
        if self.is_whole:
            return rows
        alive = self._planned().first_alive
        places, found = places_in(alive, self.tape.flat_inputs.identifiers)
        state = np.zeros((len(alive), *rows.shape[1:]), rows.dtype)
        state[places] = rows[found]
        return state

    def last_state(self, rows: NDArray[Any]) -> State:
        """From a row for each output. Those of one identifier add up."""
        places, found = places_in(self._last_alive, self.tape.flat_outputs.identifiers)
        state = np.zeros((len(self._last_alive), *rows.shape[1:]), rows.dtype)
        np.add.at(state, places, rows[found])
        return state

    def at_inputs(self, first: State) -> NDArray[Any]:
        if self.is_whole:
            return first
        return rows_of(first, self._planned().first_alive, self.tape.flat_inputs.identifiers)

    def at_outputs(self, last: State) -> NDArray[Any]:
        """Zero for a passive one."""
        return rows_of(last, self._last_alive, self.tape.flat_outputs.identifiers)


def rows_of(state: State, alive: Indices, identifiers: Indices) -> NDArray[Any]:
    places, found = places_in(alive, identifiers)
    rows = np.zeros((len(identifiers), *state.shape[1:]), state.dtype)
    rows[found] = state[places]
    return rows
