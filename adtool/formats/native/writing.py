"""A Tape into adtool's own file."""

from collections.abc import Iterator, Mapping
from dataclasses import astuple
from typing import Any, BinaryIO

import msgpack
import numpy as np
import xxhash
from numpy.typing import NDArray

from ...tape import Tape, Variable
from ...tape.encoded.chunks import EncodedChunks
from ...tape.encoded.columns import Column, encode, to_planes
from ...tape.encoded.packs import encode_pack, in_batches
from ...tape.encoded.storage import SharedFile, pack_in_memory
from ...tape.identifiers import most_alive
from ...tape.variables import all_identifiers, all_values
from .frame import HEADER, footer


def write_tape(
    tape: Tape, file: BinaryIO, *, compress: bool, draft: SharedFile | None = None
) -> None:
    """`draft` is the same file, if the tape's packs were written there while it was recorded."""
    alive = most_alive(tape)
    file.write(HEADER)
    rows = np.array(list(write_packs(tape, file, compress, draft)), np.uint64).reshape(-1, 3)
    tables = Tables("planes" if compress else "plain")
    trailer = {
        **tables.of(tape),
        "chunks": dict(zip(("size", "checksum", "parts"), map(tables.column, rows.T), strict=True)),
        "compressed": compress,
        "most_alive": alive,
    }
    packed, offset = msgpack.packb(trailer, unicode_errors="backslashreplace"), file.tell()
    file.write(packed)
    file.write(footer(offset, xxhash.xxh3_64_intdigest(HEADER + packed)))
    file.truncate()


def write_packs(
    tape: Tape, file: BinaryIO, compress: bool, draft: SharedFile | None
) -> Iterator[tuple[int, int, int]]:
    chunks = tape.chunks
    if isinstance(chunks, EncodedChunks) and chunks.is_compressed == compress:
        for index, pack in enumerate(chunks.packs):
            if pack.source is draft and pack.offset == file.tell():
                file.seek(pack.offset + pack.size)
            else:
                file.write(chunks.read(index))
            yield pack.size, pack.checksum, pack.chunk_count
        return
    for batch in in_batches(chunks, tape.widths):
        file.write(data := encode_pack(batch, tape.widths, compress=compress))
        yield len(data), pack_in_memory(data, len(batch)).checksum, len(batch)


class Tables:
    def __init__(self, coding: str) -> None:
        self._coding = coding

    def column(self, array: NDArray[Any]) -> Column:
        return encode(array, self._coding, to_planes)

    def _columns(self, table: object, *names: str) -> dict[str, Column]:
        return {name: self.column(getattr(table, name)) for name in names}

    def _variables(self, named: Mapping[str, Variable]) -> dict[str, Any]:
        return {
            "names": list(named),
            "shapes": [variable.shape for variable in named.values()],
            "identifiers": self.column(all_identifiers(named)),
            "values": self.column(all_values(named)),
        }

    def of(self, tape: Tape) -> dict[str, Any]:
        return {
            "strategy": tape.strategy,
            "identifiers": tape.identifiers,
            "constants": tape.constants,
            "omitted_constants": tape.omitted_constants,
            "layout": tape.layout,
            "identifier_count": tape.identifier_count,
            "inputs": self._variables(tape.inputs),
            "outputs": self._variables(tape.outputs),
            "shapes": [[s.role, s.arguments, " ".join(s.expression)] for s in tape.heads.shapes],
            "heads": self._columns(tape.heads, "shape", "site", "new_calls"),
            "locations": [astuple(location)[:5] for location in tape.sites.locations],
            "libraries": sorted(tape.sites.libraries),
            "sites": self._columns(tape.sites, "location", "caller"),
            "marks": [astuple(mark) for mark in tape.regions.marks],
            "regions": self._columns(tape.regions, "mark", "depth", "begin", "end"),
            "notes": [astuple(note) for note in tape.notes],
            "totals": {
                "heads": self.column(tape.head_counts),
                "calls": [[*kind, *total] for kind, total in tape.totals.calls.items()],
            },
        }
