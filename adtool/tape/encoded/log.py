"""Collects the chunks of a new tape, and encodes them once they outgrow the budget."""

import math
from collections.abc import Callable, Iterable, Sequence

from ..budget import Budget
from ..chunk import Chunk
from ..heads import Widths
from ..totals import TotalsBuilder
from .chunks import EncodedChunks
from .packs import FULL_BYTES, decode_pack, encode_pack, in_batches
from .storage import Pack, Spool, pack_in_memory


class Packer:
    """`widths()` are those of all heads so far."""

    def __init__(self, widths: Callable[[], Widths], spool: Spool, *, compress: bool) -> None:
        self.widths, self._spool, self._compress = widths, spool, compress
        self._totals = TotalsBuilder()

    def pack(self, batch: list[Chunk]) -> Pack:
        widths = self.widths()
        data = encode_pack(batch, widths, compress=self._compress)
        pack = self._spool.keep(pack_in_memory(data, len(batch)))
        self._totals.add(batch, len(widths.results))
        return pack

    def pack_all(self, chunks: Iterable[Chunk]) -> list[Pack]:
        return [self.pack(batch) for batch in in_batches(chunks, self.widths())]

    def take_back(self, pack: Pack) -> list[Chunk]:
        chunks = decode_pack(pack.read(), self.widths(), with_numbers=True)
        self._totals.add(chunks, 0, -1)
        return chunks

    def chunks(self, packs: Sequence[Pack]) -> EncodedChunks:
        totals = self._totals.add((), len(self.widths().results)).build()
        return EncodedChunks(packs, self.widths(), totals, is_compressed=self._compress)


def packer_within(budget: Budget, widths: Callable[[], Widths]) -> Packer:
    return Packer(widths, Spool(budget.for_packs), compress=True)


class ChunkLog:
    """Past `room` bytes, all but the latest chunks are packed."""

    def __init__(self, packer: Packer, room: float) -> None:
        self._packer, self._room = packer, room
        self._packs: list[Pack] = []
        self._loose: list[Chunk] = []
        self._size = self._packed = 0

    def __len__(self) -> int:
        return self._packed + len(self._loose)

    @property
    def is_packing(self) -> bool:
        return bool(self._packs)

    def append(self, chunk: Chunk) -> None:
        self._loose.append(chunk)
        self._size += chunk.size
        if self._size > self._room:
            self._room = min(self._room, 4 * FULL_BYTES)
            self._pack(down_to=self._room / 2)

    def extend(self, chunks: Iterable[Chunk]) -> None:
        for chunk in chunks:
            self.append(chunk)

    def pop_while(self, goes: Callable[[Chunk], object]) -> list[Chunk]:
        """Takes chunks off the end, and returns them in their order."""
        taken = []
        while len(self):
            if not self._loose:
                self._reopen()
            if not goes(self._loose[-1]):
                break
            self._size -= self._loose[-1].size
            taken.append(self._loose.pop())
        return taken[::-1]

    def keep_decoded(self) -> None:
        self._room = math.inf
        while self._packs:
            self._reopen()

    def chunks(self) -> Sequence[Chunk]:
        if not self._packs:
            return tuple(self._loose)
        self._pack(down_to=-1)
        return self._packer.chunks(self._packs)

    def _reopen(self) -> None:
        chunks = self._packer.take_back(self._packs.pop())
        self._loose[:0] = chunks
        self._packed -= len(chunks)
        self._size += sum(chunk.size for chunk in chunks)

    def _pack(self, down_to: float) -> None:
        batches = list(in_batches(self._loose, self._packer.widths()))[::-1]
        self._loose.clear()
        try:
            while batches and self._size > down_to:
                self._packs.append(self._packer.pack(batches[-1]))
                self._packed += len(batches[-1])
                self._size -= sum(chunk.size for chunk in batches.pop())
        finally:
            self._loose = [chunk for batch in reversed(batches) for chunk in batch]
