"""A stretch of a Jacobian tape as one sparse lower-triangular matrix, and back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..core.program import ARGUMENT_LIMIT
from ..core.view import ChunkView
from ..tape import Call, Chunk, Floats, Heads, Indices, Mask
from ..tape.chunk import CHUNK_ENTRIES
from ..tape.kernels.renaming import count_up
from .editing import HeadEditor
from .kernels.accumulation import find_last_uses


@dataclass(frozen=True, eq=False)
class Rows:
    """First a row for each value from before the stretch, then one for each entry.

    Rows never move. A statement that is dropped just has no arguments any more.
    """

    outside: int
    """How many rows come before those of the entries."""
    identifiers: Indices
    heads: Indices
    """By entry."""
    counts: NDArray[np.int64]
    arguments: Indices
    """As rows."""
    partials: Floats
    is_statement: Mask
    is_changed: Mask
    is_pinned: Mask
    """Whether something other than a statement of the stretch reads the row."""
    calls: dict[int, Call]
    """By the position of their first result among the entries."""

    @classmethod
    def of(cls, chunks: Sequence[Chunk], heads: Heads, pinned: NDArray[Any]) -> Self:
        """The chunks' results must not decrease, though they may have gaps."""

        def joined(columns: Any, dtype: type) -> NDArray[Any]:
            return np.concatenate([np.empty(0, dtype), *columns])

        results = joined((chunk.result_array for chunk in chunks), np.uint32)
        first, last = (results[0], results[-1]) if len(results) else (0, 0)
        read = [c.arguments for c in chunks] + [
            c.call.reads[c.call.reads > 0] for c in chunks if c.call
        ]
        earlier = np.unique(joined((column[column < first] for column in read), np.uint32))
        row_of = np.zeros(last + 1, np.uint32)
        row_of[earlier] = np.arange(len(earlier))
        starts = np.cumsum([len(earlier), *(len(chunk.heads) for chunk in chunks)])[:-1]
        arguments = [
            count_up(ChunkView(heads.table, chunk), row_of, start)
            for chunk, start in zip(chunks, starts.tolist(), strict=True)
        ]
        entries = joined((chunk.heads for chunk in chunks), np.uint32)
        counts = np.append(np.zeros(len(earlier), np.int64), heads.count("arguments")[entries])
        identifiers, is_pinned = np.append(earlier, results), np.zeros(len(counts), bool)
        pinned = np.concatenate([pinned, *(chunk.call.reads for chunk in chunks if chunk.call)])
        positions = (starts - len(earlier)).tolist()
        if len(results):
            is_pinned[row_of[pinned[(first <= pinned) & (pinned <= last)]]] = True
        return cls(
            outside=len(earlier),
            identifiers=identifiers,
            heads=entries,
            counts=counts,
            arguments=joined(arguments, np.uint32),
            partials=joined((chunk.numbers for chunk in chunks), np.float64),
            is_statement=counts > 0,
            is_changed=np.zeros(len(counts), bool),
            is_pinned=is_pinned,
            calls={k: chunk.call for k, chunk in zip(positions, chunks, strict=True) if chunk.call},
        )

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        return np.append(0, np.cumsum(self.counts))

    @cached_property
    def last_uses(self) -> Indices:
        last_uses = find_last_uses(self.offsets, self.arguments)
        last_uses[self.is_pinned] = len(self)
        return last_uses

    def replacing(
        self, mask: Mask, counts: NDArray[np.int64], arguments: Indices, partials: Floats
    ) -> Self:
        """With new rows where `mask` is set."""
        counts = np.where(mask, counts, self.counts)
        is_new, stays = np.repeat(mask, counts), np.repeat(~mask, self.counts)

        def spliced(old: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
            column = np.empty(len(is_new), old.dtype)
            column[is_new], column[~is_new] = new, old[stays]
            return column

        return replace(
            self,
            counts=counts,
            arguments=spliced(self.arguments, arguments),
            partials=spliced(self.partials, partials),
            is_changed=self.is_changed | mask,
        )

    def to_chunks(self, editor: HeadEditor) -> tuple[list[Chunk], NDArray[np.int64]]:
        """The chunks, in the old identifiers, and the old position of each new entry."""
        links = np.where(
            self.counts, 1 + (self.counts - 2).clip(0) // (ARGUMENT_LIMIT - 1), ~self.is_statement
        )
        rows = np.repeat(np.arange(self.outside, len(self)), links[self.outside :])
        results = self.identifiers[rows]
        counts, arguments, partials = self._chained(rows, results)
        origins = rows - self.outside
        heads = editor.edit(self.heads, origins, counts * self.is_changed[rows])
        offsets = np.append(0, np.cumsum(counts))
        places = np.searchsorted(origins, list(self.calls)).tolist()
        calls = dict(zip(places, self.calls.values(), strict=True))
        cuts = sorted({*range(0, len(rows), CHUNK_ENTRIES), *calls, len(rows)})
        chunks = [
            Chunk(
                heads[a:b],
                arguments[offsets[a] : offsets[b]],
                partials[offsets[a] : offsets[b]],
                results[a:b],
                calls.get(a),
            )
            for a, b in pairwise(cuts)
        ]
        return chunks, origins

    def _chained(
        self, rows: NDArray[np.int64], results: Indices
    ) -> tuple[NDArray[np.int64], Indices, Floats]:
        """A long row becomes w = (first terms), then w = w + (next terms), and so on."""
        link = np.arange(len(rows)) - np.searchsorted(rows, rows)
        goes_on = link > 0
        taken = link * (ARGUMENT_LIMIT - 1) + goes_on
        counts = np.minimum(self.counts[rows] - taken + goes_on, ARGUMENT_LIMIT)
        places = (self.offsets[rows] + taken)[goes_on]
        arguments = np.insert(self.identifiers[self.arguments], places, results[goes_on])
        return counts, arguments, np.insert(self.partials, places, 1.0)
