"""Tape files taken apart and put together again, from the specification, with valid checksums."""

import io
import struct
import zlib
from dataclasses import dataclass

import msgpack
import numpy as np
import xxhash
import zstandard


@dataclass
class Column:
    """`data` is what the coding's compressor was given."""

    data: bytes
    coding: str = "plain"

    def words(self, dtype):
        if self.coding != "planes":
            return np.frombuffer(self.data, dtype)
        size = np.dtype(dtype).itemsize
        differences = np.frombuffer(self.data, np.uint8).reshape(size, -1).T.copy()
        return np.cumsum(differences.view(f"<u{size}"), dtype=f"<u{size}").view(dtype)


def mapped(item, change, key=None):
    if (changed := change(item, key)) is not None:
        return changed
    if isinstance(item, dict):
        return {k: mapped(v, change, k) for k, v in item.items()}
    return [mapped(part, change, key) for part in item] if isinstance(item, list) else item


def unpacked(data):
    """The version, the chunks and the trailer, with `Column`s."""
    header, *objects, trailer, _ = msgpack.Unpacker(io.BytesIO(data))

    def in_version_1(item, key):
        is_column = (
            key != "shapes" and isinstance(item, list) and item and isinstance(item[0], list)
        )
        if is_column and [type(field) for field in item[0]] == [int, int]:
            joined = b"".join(data[at : at + size] for at, size in item)
            return Column(zlib.decompress(joined), "zlib") if key == "heads" else Column(joined)
        return None

    def in_version_2(item, key):
        if isinstance(item, list) and item[:1] in (["plain"], ["zstd"], ["grouped"], ["planes"]):
            joined = b"".join(item[2:])
            return Column(joined if item[0] == "plain" else zstandard.decompress(joined), item[0])
        return None

    if header["version"] == 1:
        return {"version": 1, "chunks": [], "trailer": mapped(trailer, in_version_1)}
    return mapped({"version": 2, "chunks": objects, "trailer": trailer}, in_version_2)


def packed(file):
    header = msgpack.packb({"format": "adtool-tape", "version": file["version"]})
    body = bytearray(header)

    def as_block(item, key):
        if not isinstance(item, Column):
            return None
        data = zlib.compress(item.data) if item.coding == "zlib" else item.data
        padding = bytes(-(len(body) + 9) % 8)
        body.extend(
            b"\x93\xa0" + msgpack.packb(padding) + struct.pack(">BI", 0xC6, len(data)) + data
        )
        return [[len(body) - len(data), len(data)]]

    def inline(item, key):
        if not isinstance(item, Column):
            return None
        data = item.data if item.coding == "plain" else zstandard.compress(item.data)
        return [item.coding, len(item.data), data]

    trailer = mapped(file["trailer"], as_block if file["version"] == 1 else inline)
    if file["version"] == 2:
        chunks = [msgpack.packb(mapped(chunk, inline)) for chunk in file["chunks"]]
        body.extend(b"".join(chunks))
        for key, measure in (("size", len), ("checksum", xxhash.xxh3_64_intdigest)):
            column = Column(np.array(list(map(measure, chunks)), "<u8").tobytes())
            if isinstance(trailer["chunks"], dict):
                trailer["chunks"][key] = inline(column, key)
    covered = (body if file["version"] == 1 else header) + msgpack.packb(trailer)
    footer = b"\x82\xa7trailer\xcf" + struct.pack(">Q", len(body)) + b"\xa8checksum\xcf"
    return bytes(body + msgpack.packb(trailer) + footer + xxhash.xxh3_64_digest(covered))
