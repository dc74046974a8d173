"""The frame of a tape file: header, aligned blocks, trailer and footer. See docs/file-format.md."""

import mmap
import os
import stat
import struct
import zlib
from typing import Any, BinaryIO, TypeAlias

import msgpack
import numpy as np
import xxhash
from numpy.typing import NDArray

from ...errors import OutputError, TapeFileError
from ...tape.validation import require
from ..atomic import PathLike

VERSION = 1
MAGIC = b"\x82" + msgpack.packb("format") + msgpack.packb("adtool-tape")
FOOTER = struct.Struct(">9sBQ9sBQ")
TRAILER_KEY, CHECKSUM_KEY, UINT64 = b"\x82\xa7trailer", b"\xa8checksum", 0xCF
ALIGNMENT = 8
# Both keep every object within the default limits of msgpack's readers.
BLOCK_BYTES = 32 << 20
TRAILER_BYTES = 64 << 20
# A smaller file is read, not mapped: it then holds no descriptor, and may be overwritten freely.
MAPPED_BYTES = 16 << 20

Blocks: TypeAlias = list[list[int]]
Contents: TypeAlias = bytes | mmap.mmap


class ContainerWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._checksum = xxhash.xxh3_64()
        self._offset = 0
        self._write(MAGIC + msgpack.packb("version") + msgpack.packb(VERSION))

    def _write(self, data: bytes | memoryview) -> None:
        self._file.write(data)
        self._checksum.update(data)
        self._offset += len(data)

    def column(self, name: str, array: NDArray[Any], *, deflate: bool = False) -> Blocks:
        """Write an array, and return the offset and size of each of its blocks."""
        flat = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).reshape(-1)
        data = flat.view(np.uint8).data
        if deflate:
            data = memoryview(zlib.compress(data, 1))
        blocks = []
        for begin in range(0, len(data), BLOCK_BYTES):
            block = data[begin : begin + BLOCK_BYTES]
            opening = b"\x93" + msgpack.packb(name)
            bin_header = struct.pack(">BI", 0xC6, len(block))
            padding = -(self._offset + len(opening) + 2 + len(bin_header)) % ALIGNMENT
            self._write(opening + msgpack.packb(bytes(padding)) + bin_header)
            blocks.append([self._offset, len(block)])
            self._write(block)
        return blocks

    def finish(self, trailer: dict[str, Any]) -> None:
        packed = msgpack.packb(trailer, unicode_errors="backslashreplace")
        if len(packed) > TRAILER_BYTES:
            raise OutputError(
                f"The tape's tables take more than {TRAILER_BYTES >> 20} MiB, which a file cannot"
                " hold. Record without the source text, or in parts."
            )
        offset = self._offset
        self._write(packed)
        checksum = self._checksum.intdigest()
        self._write(FOOTER.pack(TRAILER_KEY, UINT64, offset, CHECKSUM_KEY, UINT64, checksum))


def read_contents(path: PathLike) -> Contents:
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            if stat.S_ISCHR(status.st_mode):
                raise TapeFileError(f"{path} is a device, not a tape file.")
            if status.st_size < MAPPED_BYTES:
                return file.read()
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise TapeFileError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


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


class ContainerReader(BlockReader):
    """Checks the frame and the checksum. The contents must begin with `MAGIC`."""

    def __init__(self, contents: Contents, path: PathLike) -> None:
        self._data = memoryview(contents)
        require(len(contents) >= len(MAGIC) + FOOTER.size, "it is cut short")
        header = msgpack.Unpacker()
        header.feed(self._data[:64])
        version = header.unpack()["version"]
        require(type(version) is int and version >= 1, "its header is garbled")
        if version > VERSION:
            raise TapeFileError(
                f"{path} has format version {version}, and this adtool reads up to version"
                f" {VERSION}. Upgrade adtool to open it."
            )
        *start, self._end, key, code, checksum = FOOTER.unpack(self._data[-FOOTER.size :])
        require(
            (*start, key, code) == (TRAILER_KEY, UINT64, CHECKSUM_KEY, UINT64),
            "it is cut short, or has something added at its end",
        )
        body = self._data[: -FOOTER.size]
        require(xxhash.xxh3_64_intdigest(body) == checksum, "its checksum does not match")
        require(0 < len(body) - self._end <= TRAILER_BYTES, "its trailer is misplaced")
        self.trailer = msgpack.unpackb(body[self._end :])
        super().__init__(self._data, self._end)
