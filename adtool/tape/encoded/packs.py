"""A pack is consecutive chunks as one msgpack map, which decodes alone.

Each low-level call begins a chunk, so chunks may be too short to compress one by one.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from ..chunk import CHUNK_ENTRIES, Chunk
from ..fields import require, typed
from ..heads import Widths
from .calls import call_of, record_of
from .columns import decode, encode, length_of
from .kernels.grouping import Groups

# What a reader takes. No chunk column is then too long to be compressed.
MOST_ENTRIES, MOST_OPERANDS, MOST_CHUNKS = 1 << 20, 1 << 22, 1 << 12
FULL_BYTES = 4 << 20
ALIGNMENT = 8


def within_limits(chunk: Chunk, widths: Widths) -> Iterator[Chunk]:
    operands = max(len(chunk.arguments), len(chunk.numbers))
    if len(chunk.heads) <= MOST_ENTRIES and operands <= MOST_OPERANDS // 2:
        yield chunk
        return
    for half in chunk.split(len(chunk.heads) // 2, widths):
        yield from within_limits(half, widths)


def follows(chunk: Chunk, earlier: Chunk) -> bool:
    """Whether their results can share a column."""
    if isinstance(chunk.results, range) and isinstance(earlier.results, range):
        return chunk.results.start == earlier.results.stop
    return type(chunk.results) is type(earlier.results)


def in_batches(chunks: Iterable[Chunk], widths: Widths) -> Iterator[list[Chunk]]:
    """The chunks of each pack."""
    batch: list[Chunk] = []
    entries = size = 0
    for chunk in (part for whole in chunks for part in within_limits(whole, widths)):
        is_full = entries + len(chunk.heads) > CHUNK_ENTRIES or size > FULL_BYTES
        if batch and (is_full or len(batch) == MOST_CHUNKS or not follows(chunk, batch[-1])):
            yield batch
            batch, entries, size = [], 0, 0
        batch.append(chunk)
        entries, size = entries + len(chunk.heads), size + chunk.size
    if batch:
        yield batch


def encode_pack(chunks: Sequence[Chunk], widths: Widths, *, compress: bool) -> bytes:
    def joined(name: str) -> Any:
        parts = [getattr(chunk, name) for chunk in chunks]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    zstd, grouped = ("zstd", "grouped") if compress else ("plain", "plain")
    heads = joined("heads")
    groups = Groups(heads, len(widths.results))
    pack: dict[str, Any] = {"heads": encode(heads, zstd)}
    for name, width in widths._asdict().items():
        if isinstance(own := getattr(chunks[0], name), range):
            pack[name] = own.start
        else:
            pack[name] = encode(joined(name), grouped, partial(groups.encode, width))
    if len(chunks) > 1 or chunks[0].call:
        rows, payloads = [], [np.empty(0, np.uint8)]
        for chunk in chunks:
            call, size = chunk.call, len(chunk.call.payload) if chunk.call else 0
            rows.append([len(chunk.heads), size, record_of(call) if call else None])
            payloads += [call.payload, np.zeros(-size % ALIGNMENT, np.uint8)] if call else []
        pack["parts"] = encode(np.frombuffer(msgpack.packb(rows), np.uint8), zstd)
        pack["payloads"] = encode(np.concatenate(payloads), zstd)
    return bytes(msgpack.packb(pack))


def decode_pack(data: bytes, widths: Widths, *, with_numbers: bool) -> list[Chunk]:
    """The columns' lengths are checked here, and their contents are not."""
    pack = msgpack.unpackb(data)
    require(length_of(pack["heads"], np.uint32) <= MOST_ENTRIES, "a chunk has too many entries")
    heads = decode(pack["heads"], np.uint32, "zstd")
    require(heads.max(initial=0) < len(widths.results) or not len(heads), "an entry has no head")
    groups, lengths = Groups(heads, len(widths.results)), widths.lengths(heads)
    require(max(lengths) <= MOST_OPERANDS, "a chunk has too many operands")

    def column(name: str, dtype: type, *, is_wanted: bool = True) -> Any:
        index = widths._fields.index(name)
        fits = length_of(pack[name], dtype) == lengths[index]
        require(fits, "a chunk's columns do not match its entries")
        if not is_wanted:
            return np.empty(0, dtype)
        return decode(pack[name], dtype, "grouped", partial(groups.decode, widths[index]))

    first = pack["results"]
    whole = Chunk(
        heads,
        column("arguments", np.uint32),
        column("numbers", np.float64, is_wanted=with_numbers),
        range(first, first + lengths[2]) if type(first) is int else column("results", np.uint32),
    )
    if "parts" not in pack:
        return [whole]
    rows = msgpack.unpackb(decode(pack["parts"], np.uint8, "zstd"), max_array_len=1 << 16)
    return list(parts_of(whole, rows, decode(pack["payloads"], np.uint8, "zstd"), widths))


def parts_of(
    rest: Chunk, rows: list[Any], payloads: NDArray[np.uint8], widths: Widths
) -> Iterator[Chunk]:
    counts, sizes = zip(*(typed(row[:2], int, int) for row in rows), strict=True)
    starts = np.cumsum([0, *(size + -size % ALIGNMENT for size in sizes)]).tolist()
    fits = sum(counts) == len(rest.heads) and starts[-1] == len(payloads)
    require(fits and min(counts + sizes) >= 0, "a chunk's parts do not add up")
    for (count, size, record), (start, _) in zip(rows, pairwise(starts), strict=True):
        part, rest = rest.split(count, widths)
        call = None if record is None else call_of(record, payloads[start : start + size])
        yield Chunk(part.heads, part.arguments, part.numbers, part.results, call)
