"""What all versions of a tape file share: header, trailer and footer. See docs/file-format.md."""

import io
import mmap
import os
import stat
import struct
from dataclasses import dataclass
from typing import Any, TypeAlias

import msgpack

from ...errors import TapeFileError
from ...tape.encoded.storage import SharedFile
from ...tape.fields import require
from ..atomic import PathLike

VERSION = 2
MAGIC = b"\x82" + msgpack.packb("format") + msgpack.packb("adtool-tape")
HEADER = MAGIC + msgpack.packb("version") + msgpack.packb(VERSION)
FOOTER = struct.Struct(">9sBQ9sBQ")
TRAILER_KEY, CHECKSUM_KEY, UINT64 = b"\x82\xa7trailer", b"\xa8checksum", 0xCF
# A smaller file is read at once: it then holds no descriptor, and may be overwritten freely.
LARGE_BYTES = 16 << 20

Contents: TypeAlias = bytes | mmap.mmap


@dataclass(frozen=True)
class OpenFile:
    path: PathLike
    contents: Contents
    source: bytes | SharedFile


def open_file(path: PathLike) -> OpenFile:
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            if stat.S_ISCHR(status.st_mode):
                raise TapeFileError(f"{path} is a device, not a tape file.")
            if status.st_size < LARGE_BYTES:
                return OpenFile(path, contents := file.read(), contents)
            pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            return OpenFile(path, pages, SharedFile(file, str(path)))
    except OSError as error:
        raise TapeFileError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def footer(trailer_offset: int, checksum: int) -> bytes:
    return FOOTER.pack(TRAILER_KEY, UINT64, trailer_offset, CHECKSUM_KEY, UINT64, checksum)


def read_version(file: OpenFile) -> int:
    """The contents must begin with `MAGIC`."""
    require(len(file.contents) >= len(HEADER) + FOOTER.size, "it is cut short")
    header: Any = next(msgpack.Unpacker(io.BytesIO(file.contents[:64])), None)
    version: int = header["version"]
    require(type(version) is int and version >= 1, "its header is garbled")
    if version > VERSION:
        raise TapeFileError(
            f"{file.path} has format version {version}, and this adtool reads up to version"
            f" {VERSION}. Upgrade adtool to open it."
        )
    return version


def read_footer(contents: Contents) -> tuple[int, int]:
    """The trailer's offset, and the checksum."""
    *start, offset, key, code, checksum = FOOTER.unpack(contents[-FOOTER.size :])
    require(
        (*start, key, code) == (TRAILER_KEY, UINT64, CHECKSUM_KEY, UINT64),
        "it is cut short, or has something added at its end",
    )
    require(len(HEADER) <= offset < len(contents) - FOOTER.size, "its trailer is misplaced")
    return offset, checksum
