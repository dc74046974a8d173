"""A column as msgpack: `[coding, size, block, ...]`. See docs/file-format.md."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import zstandard
from numpy.typing import NDArray

from ..fields import InvalidTapeError, require, typed

Column: TypeAlias = list[Any]
Transform: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]

BLOCK_BYTES = 32 << 20  # within the default limits of msgpack's readers
# A compressed column may be this long or grow this much, so a small file is never a huge column.
FREE_BYTES, GROWTH = 32 << 20, 64
SMALLEST_FRAME = 32


def unsigned(array: NDArray[Any]) -> NDArray[Any]:
    """The elements' bits, little-endian."""
    flat = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).reshape(-1)
    return flat.view(f"<u{array.itemsize}")


def to_planes(words: NDArray[Any]) -> NDArray[Any]:
    differences = np.diff(words, prepend=words.dtype.type(0))
    return differences.view(np.uint8).reshape(-1, words.itemsize).T.copy()


def from_planes(planes: NDArray[Any]) -> NDArray[Any]:
    differences = planes.view(np.uint8).reshape(planes.itemsize, -1).T.copy().view(planes.dtype)
    return np.cumsum(differences, dtype=planes.dtype)


def may_expand(stored: int, size: int) -> bool:
    return size <= max(FREE_BYTES, GROWTH * stored)


def encode(array: NDArray[Any], coding: str, transform: Transform = np.asarray) -> Column:
    """It stays plain if the coding does not make it smaller."""
    words = unsigned(array)
    frame = None
    if coding != "plain" and words.nbytes > SMALLEST_FRAME:
        frame = zstandard.compress(transform(words).data, 3)
    if frame is None or len(frame) >= words.nbytes or not may_expand(len(frame), words.nbytes):
        coding, frame = "plain", None
    data = memoryview(frame) if frame else words.view(np.uint8).data
    blocks = (data[at : at + BLOCK_BYTES] for at in range(0, len(data), BLOCK_BYTES))
    return [coding, words.nbytes, *blocks]


def length_of(column: Column, dtype: type) -> float:
    """As declared."""
    return float(typed(column[:2], str, int)[1] / np.dtype(dtype).itemsize)


def decode(
    column: Column, dtype: type, coding: str, transform: Transform = np.asarray
) -> NDArray[Any]:
    own_coding, size = typed(column[:2], str, int)
    require(own_coding in (coding, "plain"), "a column has an unknown coding")
    data = b"".join(column[2:])
    if own_coding != "plain":
        data = expanded(data, size)
    require(len(data) == size, "a column is not as long as it says")
    words = np.frombuffer(data, f"<u{np.dtype(dtype).itemsize}")
    return (words if own_coding == "plain" else transform(words)).view(dtype)


def expanded(frame: bytes, size: int) -> bytes:
    require(may_expand(len(frame), size), "a column claims to be too long")
    try:
        # Zstandard takes as much memory as the frame asks for, and fails rather than write past it.
        fits = zstandard.frame_content_size(frame) == size > 0
        require(fits, "a column expands to another size than it says")
        return zstandard.ZstdDecompressor().decompress(frame, allow_extra_data=False)
    except zstandard.ZstdError:
        raise InvalidTapeError("a column does not expand as it says") from None
