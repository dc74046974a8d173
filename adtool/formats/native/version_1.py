"""Reads version 1, whose columns are blocks at offsets. It checks all of the file at once."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

import msgpack
import numpy as np
import xxhash
from numpy.typing import NDArray

from ...tape import Call, Chunk, Tape
from ...tape.encoded.calls import call_of
from ...tape.encoded.packs import MOST_ENTRIES
from ...tape.fields import require
from ...tape.validation import FlowCheck, all_below, check_regions, check_totals
from .frame import FOOTER, OpenFile, read_footer
from .tables import check_actions, read_tables

ALIGNMENT = 8
TRAILER_BYTES = 64 << 20
MAX_UNLISTED = 1 << 22

Blocks: TypeAlias = list[list[int]]


class BlockReader:
    """Finds columns in the first `end` bytes."""

    def __init__(self, data: memoryview, end: int) -> None:
        self._data, self._end, self._unclaimed = data, end, end

    def column(self, blocks: Blocks, dtype: type, *, inflate_to: int | None = None) -> NDArray[Any]:
        """An array in place, or inflated to at most `inflate_to` elements."""
        parts = []
        for offset, size in blocks:
            # Counting them down keeps a small file from naming one block a million times.
            self._unclaimed -= size
            inside = 0 <= offset <= offset + size <= self._end and self._unclaimed >= 0
            require(inside and offset % ALIGNMENT == 0, "a block is misplaced")
            parts.append(self._data[offset : offset + size])
        data: bytes | memoryview = parts[0] if len(parts) == 1 else b"".join(parts)
        stored: np.dtype[Any] = np.dtype(dtype).newbyteorder("<")
        if inflate_to is not None:
            inflater = zlib.decompressobj()
            data = inflater.decompress(data, inflate_to * stored.itemsize + 1)
            require(inflater.eof, "a compressed column is incomplete or too long")
        return np.frombuffer(data, stored).astype(dtype, copy=False)


def read_version_1(file: OpenFile) -> Tape:
    (end, checksum), body = read_footer(file.contents), memoryview(file.contents)[: -FOOTER.size]
    require(xxhash.xxh3_64_intdigest(body) == checksum, "its checksum does not match")
    require(len(body) - end <= TRAILER_BYTES, "its trailer is misplaced")
    trailer, blocks = msgpack.unpackb(body[end:]), BlockReader(body, end)
    tables = read_tables(trailer, blocks.column, file.path)
    tape = replace(tables, chunks=tuple(read_chunks(blocks, trailer["chunks"], tables)))
    check_totals(tape, tape.totals)
    check_regions(tape)
    flow = FlowCheck(tape)
    for chunk in tape.chunks:
        flow.take(chunk)
    flow.finish()
    return tape


def read_chunks(blocks: BlockReader, entries: list[Any], tables: Tape) -> Iterator[Chunk]:
    """A bad one is found before the next is inflated."""
    first, without_arguments = 1, tables.flat_inputs.size + MAX_UNLISTED
    for entry in entries:
        chunk = Chunk(
            blocks.column(entry["heads"], np.uint32, inflate_to=MOST_ENTRIES),
            blocks.column(entry["arguments"], np.uint32),
            blocks.column(entry["numbers"], np.float64),
            range(first, first + entry["result_count"])
            if tables.identifiers == "linear"
            else blocks.column(entry["results"], np.uint32),
            read_call(blocks, entry["call"]) if "call" in entry else None,
        )
        # Few entries have no argument, so a small file cannot inflate to a large tape.
        without_arguments += len(chunk.call.payload) // 4 if chunk.call else 0
        without_arguments -= max(len(chunk.heads) - len(chunk.arguments), 0)
        require(without_arguments >= 0, "a chunk has more entries than its columns allow")
        require(all_below(chunk.heads, len(tables.heads)), "an entry has no head")
        lengths = len(chunk.arguments), len(chunk.numbers), len(chunk.results)
        fits = tables.widths.lengths(chunk.heads) == lengths
        require(fits, "a chunk's columns do not match its entries")
        first += len(chunk.results)
        if len(chunk.heads) or chunk.call:
            yield chunk


def read_call(blocks: BlockReader, column: Blocks) -> Call:
    record = msgpack.unpackb(blocks.column(column, np.uint8))
    payload = record["payload"]
    is_inline = isinstance(payload, bytes)
    call = call_of(
        record, np.frombuffer(payload, np.uint8) if is_inline else blocks.column(payload, np.uint8)
    )
    check_actions(call)
    return call
