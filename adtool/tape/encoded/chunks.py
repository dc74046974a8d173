"""The chunks of a tape that stays encoded. Each is decoded when it is asked for."""

import copy
from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, Self, TypeVar

from ..chunk import Chunk
from ..heads import Widths
from ..totals import Totals
from .packs import decode_pack
from .storage import Pack

Item = TypeVar("Item")


class Lazy(Sequence[Item]):
    """`item(index)` for each index below `length`."""

    def __init__(self, length: int, item: Callable[[int], Item]) -> None:
        self._length, self._item = length, item

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        chosen = range(self._length)[index]
        return tuple(map(self._item, chosen)) if type(index) is slice else self._item(chosen)


class EncodedChunks(Sequence[Chunk]):
    """It keeps the last pack that it has decoded. Threads may share it."""

    def __init__(
        self, packs: Sequence[Pack], widths: Widths, totals: Totals, *, is_compressed: bool
    ) -> None:
        self.packs, self.widths, self.totals = tuple(packs), widths, totals
        self.is_compressed = is_compressed
        self._firsts = [0, *accumulate(pack.chunk_count for pack in packs)]
        self._with_numbers = True
        self._open: tuple[int, list[Chunk]] = (-1, [])

    def __len__(self) -> int:
        return self._firsts[-1]

    def __getitem__(self, index: Any) -> Any:
        return Lazy(len(self), self._chunk)[index]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_open": (-1, [])}

    def without_numbers(self) -> Self:
        """For a pass that only follows identifiers. Partials are the slowest to decode."""
        bare = copy.copy(self)
        bare._with_numbers = False
        return bare

    def read(self, pack: int) -> bytes:
        return self.packs[pack].read()

    def decode(self, pack: int, *, with_numbers: bool) -> list[Chunk]:
        return decode_pack(self.read(pack), self.widths, with_numbers=with_numbers)

    def _chunk(self, index: int) -> Chunk:
        wanted = bisect_right(self._firsts, index) - 1
        pack, chunks = self._open
        if pack != wanted:
            chunks = self.decode(wanted, with_numbers=self._with_numbers)
            self._open = wanted, chunks
        return chunks[index - self._firsts[wanted]]
