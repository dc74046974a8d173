"""Writes a tape file chunk by chunk, while the tape is still being recorded."""

import mmap
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ...tape import Chunk, Tape
from .container import BlockReader, ContainerWriter
from .reading import read_chunk
from .writing import write_chunk, write_tables


class TapeStream:
    def __init__(self, file: BinaryIO) -> None:
        self._file, self._container = file, ContainerWriter(file)
        self._entries: list[dict[str, Any]] = []
        self._firsts: list[int] = []
        self.head_counts = np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, chunk: Chunk) -> None:
        self._entries.append(write_chunk(self._container, chunk))
        self._firsts.append(chunk.results.start if isinstance(chunk.results, range) else 0)
        counts = np.bincount(chunk.heads, minlength=len(self.head_counts))
        counts[: len(self.head_counts)] += self.head_counts
        self.head_counts = counts

    def chunks_backwards(self) -> Iterator[Chunk]:
        """Each chunk's pages are given back once the next is asked for."""
        self._file.flush()
        pages = mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        blocks = BlockReader(memoryview(pages), len(pages))
        for entry, first in zip(reversed(self._entries), reversed(self._firsts), strict=True):
            yield read_chunk(blocks, entry, first if "result_count" in entry else None)
            pages.madvise(mmap.MADV_DONTNEED)

    def finish(self, tables: Tape, *, came_backwards: bool = False) -> None:
        """`tables` is the tape, but for its chunks."""
        entries = self._entries[::-1] if came_backwards else self._entries
        self._container.finish({"chunks": entries, **write_tables(self._container, tables)})
