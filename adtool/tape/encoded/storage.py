"""Where a pack's bytes lie: in memory, in a tape file, or in a scratch file."""

import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import xxhash

from ...errors import OutputError, TapeFileError
from ..fields import require

SCRATCH = "a scratch file (TMPDIR sets its folder)"
MOST_PER_READ = 1 << 30  # Linux gives no more than 2 GB


class SharedFile:
    """A descriptor that lives as long as any pack needs it. Pages are read, never mapped, so that
    they do not pile up in the process."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.name, self._descriptor = name, os.dup(file.fileno())
        weakref.finalize(self, os.close, self._descriptor)

    def read(self, offset: int, size: int) -> bytes:
        try:
            return b"".join(
                os.pread(self._descriptor, min(MOST_PER_READ, size - done), offset + done)
                for done in range(0, size, MOST_PER_READ)
            )
        except OSError as error:
            raise TapeFileError(f"Cannot read {self.name}: {error.strerror}.") from error

    def write(self, offset: int, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[os.pwrite(self._descriptor, rest, offset + len(data) - len(rest)) :]


@dataclass(frozen=True)
class Pack:
    source: bytes | SharedFile
    offset: int
    size: int
    checksum: int
    chunk_count: int

    def read(self) -> bytes:
        if isinstance(self.source, bytes):
            data = self.source[self.offset : self.offset + self.size]
        else:
            data = self.source.read(self.offset, self.size)
        require(xxhash.xxh3_64_intdigest(data) == self.checksum, "a checksum does not match")
        return data

    def __reduce__(self) -> Any:
        return Pack, (self.read(), 0, self.size, self.checksum, self.chunk_count)


def pack_in_memory(data: bytes, chunk_count: int) -> Pack:
    return Pack(data, 0, len(data), xxhash.xxh3_64_intdigest(data), chunk_count)


class Spool:
    """Keeps packs in memory while there is `room`, and then in `file` from `end` on.

    Without a file, it opens a scratch file that has no name.
    """

    def __init__(self, room: float, file: SharedFile | None = None, end: int = 0) -> None:
        self._room, self._file, self._end = room, file, end

    def keep(self, pack: Pack) -> Pack:
        self._room -= pack.size
        if self._room >= 0:
            return pack
        with self._writing():
            if self._file is None:
                import tempfile

                with tempfile.TemporaryFile() as scratch:
                    self._file = SharedFile(scratch, SCRATCH)
            self._file.write(self._end, pack.read())
        self._end += pack.size
        return replace(pack, source=self._file, offset=self._end - pack.size)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            name = self._file.name if self._file else SCRATCH
            raise OutputError(
                f"Cannot write {name}: {error.strerror or error}. Any earlier file is as it was."
            ) from error
