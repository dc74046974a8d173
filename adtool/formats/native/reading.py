"""adtool's own file into a Tape. Its chunks are checked when they are first decoded."""

import threading
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import msgpack
import numpy as np
import xxhash
from numpy.typing import NDArray

from ...errors import TapeFileError
from ...tape import Chunk, Tape
from ...tape.encoded.chunks import EncodedChunks
from ...tape.encoded.columns import decode, from_planes
from ...tape.encoded.packs import MOST_CHUNKS, MOST_ENTRIES
from ...tape.encoded.storage import Pack
from ...tape.fields import as_damage, require, typed
from ...tape.totals import CallKind, CallTotal, Totals, TotalsBuilder
from ...tape.validation import FlowCheck, check_regions, check_totals
from ..atomic import PathLike
from .frame import FOOTER, HEADER, OpenFile, read_footer, read_version
from .tables import check_actions, read_tables

MOST_EMPTY_PACKS = 1000
FEATURES: frozenset[str] = frozenset()
"""What a file may say that its reader must know, beyond the format's version."""


def read_tape(file: OpenFile) -> Tape:
    with as_damage(file.path):
        if read_version(file) > 1:
            return read_version_2(file)
        from .version_1 import read_version_1

        return read_version_1(file)


def table_column(column: Any, dtype: type) -> NDArray[Any]:
    return decode(column, dtype, "planes", from_planes)


def read_version_2(file: OpenFile) -> Tape:
    end, checksum = read_footer(file.contents)
    packed, digest = file.contents[end : -FOOTER.size], xxhash.xxh3_64(file.contents[: len(HEADER)])
    digest.update(packed)
    require(digest.intdigest() == checksum, "its checksum does not match")
    trailer = msgpack.unpackb(packed)
    for feature in trailer.get("requires", ()):
        if typed([feature], str)[0] not in FEATURES:
            raise TapeFileError(
                f"{file.path} needs {feature!r}, which this adtool lacks. Upgrade adtool."
            )
    tables = read_tables(trailer, table_column, file.path)
    packs = read_packs(trailer["chunks"], file, end)
    totals = read_totals(trailer["totals"], len(tables.heads), len(packs))
    check_totals(tables, totals)
    [is_compressed, alive] = typed([trailer["compressed"], trailer["most_alive"]], bool, int)
    require(0 <= alive <= tables.identifier_count, "more values are alive than it has")
    chunks = FileChunks(packs, tables, totals, file.path, is_compressed=is_compressed)
    tape = replace(tables, chunks=chunks)
    check_regions(tape)
    object.__setattr__(tape, "most_alive", alive)
    return tape


def read_packs(table: dict[str, Any], file: OpenFile, end: int) -> list[Pack]:
    sizes, checksums, parts = (
        table_column(table[name], np.uint64) for name in ("size", "checksum", "parts")
    )
    require(len(sizes) < end and sizes.all(), "its chunks are misplaced")
    offsets = list(accumulate(sizes.tolist(), initial=len(HEADER)))
    require(offsets.pop() == end, "its chunks are misplaced")
    require(((parts > 0) & (parts <= MOST_CHUNKS)).all(), "a chunk has too many parts, or none")
    rows = zip(offsets, sizes.tolist(), checksums.tolist(), parts.tolist(), strict=True)
    packs = [Pack(file.source, *row) for row in rows]
    for pack in packs if isinstance(file.source, bytes) else ():  # in memory, this is nearly free
        pack.read()
    return packs


def read_totals(table: dict[str, Any], head_count: int, pack_count: int) -> Totals:
    by_head, calls = table_column(table["heads"], np.int64), {}
    fits = by_head.min(initial=0) >= 0 and by_head.sum(dtype=float) <= pack_count * MOST_ENTRIES
    require(fits and len(by_head) == head_count, "its totals are wrong")
    for row in table["calls"]:
        function, site, traits, *counts = typed(row, str, int, list, *[int] * len(CallTotal()))
        require(counts[0] > 0 and all(0 <= n < 1 << 52 for n in counts), "its totals are wrong")
        kind = CallKind(function, site, tuple(typed(traits, *[str] * len(traits))))
        calls[kind] = CallTotal(*counts)
    filled = by_head.sum(dtype=float) + sum(total.calls for total in calls.values())
    require(pack_count <= filled + MOST_EMPTY_PACKS, "most of its chunks are empty")
    return Totals(by_head, calls)


class Progress:
    """How far a file has been checked. The check takes the packs in order."""

    def __init__(self, tables: Tape) -> None:
        self.lock, self.flow, self.totals = threading.Lock(), FlowCheck(tables), TotalsBuilder()
        self.packs = self.payload_bytes = 0
        self.failure: TapeFileError | None = None


class FileChunks(EncodedChunks):
    """No chunk leaves before it and all those before it have passed."""

    def __init__(
        self,
        packs: list[Pack],
        tables: Tape,
        totals: Totals,
        path: PathLike,
        *,
        is_compressed: bool,
    ) -> None:
        super().__init__(packs, tables.widths, totals, is_compressed=is_compressed)
        self._path, self._progress = path, Progress(tables)
        self._payload_bytes = sum(total.payload_bytes for total in totals.calls.values())
        if not packs:
            self._finish()

    def __reduce__(self) -> Any:
        self.check_all()
        return partial(EncodedChunks, is_compressed=self.is_compressed), (
            self.packs,
            self.widths,
            self.totals,
        )

    def __copy__(self) -> "FileChunks":
        other = object.__new__(FileChunks)
        vars(other).update(self.__getstate__())
        return other

    def check_all(self) -> None:
        if self.packs:
            self.decode(len(self.packs) - 1, with_numbers=False)

    def read(self, pack: int) -> bytes:
        with as_damage(self._path):
            return super().read(pack)

    def decode(self, pack: int, *, with_numbers: bool) -> list[Chunk]:
        progress = self._progress
        while progress.packs <= pack:
            with progress.lock:
                if progress.packs == pack:
                    return self._check_next(with_numbers=with_numbers)
                if progress.packs < pack:
                    self._check_next(with_numbers=False)
        with as_damage(self._path):
            return super().decode(pack, with_numbers=with_numbers)

    def _check_next(self, *, with_numbers: bool) -> list[Chunk]:
        progress = self._progress
        if progress.failure:
            raise progress.failure
        with as_damage(self._path):
            chunks = super().decode(progress.packs, with_numbers=with_numbers)
        try:
            with as_damage(self._path):
                self._check(chunks)
        except BaseException as error:  # the check cannot go back to before this pack
            interrupted = TapeFileError(
                f"The check of {self._path} was interrupted. Load it again."
            )
            progress.failure = error if isinstance(error, TapeFileError) else interrupted
            raise
        progress.packs += 1
        return chunks

    def _check(self, chunks: list[Chunk]) -> None:
        progress, heads = self._progress, self.totals.by_head
        require(len(chunks) == self.packs[progress.packs].chunk_count, "a chunk lacks parts")
        for chunk in chunks:
            if chunk.call:
                check_actions(chunk.call)
                progress.payload_bytes += len(chunk.call.payload)
            progress.flow.take(chunk)
        require(progress.payload_bytes <= self._payload_bytes, "its totals are wrong")
        # The totals have passed `check_totals`, so these are heads that its kind of tape may have.
        require(
            progress.totals.add(chunks, len(heads)).is_within(heads, chunks), "its totals are wrong"
        )
        if progress.packs == len(self.packs) - 1:
            self._finish()

    def _finish(self) -> None:
        self._progress.flow.finish()
        found = self._progress.totals.add((), len(self.totals.by_head)).build()
        same = (
            np.array_equal(found.by_head, self.totals.by_head) and found.calls == self.totals.calls
        )
        require(same, "its totals are wrong")
