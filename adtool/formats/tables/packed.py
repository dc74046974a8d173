"""NumPy's and MATLAB's files. They may be compressed, so their size is checked first."""

import math
import struct
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ...errors import PointError, optional

MOST_NUMBERS = 16_000_000  # in any file
NUMBERS_PER_BYTE = 4  # in a larger one
UNREADABLE = (
    ValueError,
    OverflowError,
    EOFError,
    MemoryError,
    RecursionError,
    SyntaxError,
    TokenError,
)
# zipfile raises RuntimeError for a member that is encrypted, or packed in an unknown way.
UNREADABLE_ARCHIVE = (*UNREADABLE, zipfile.BadZipFile, zlib.error, RuntimeError)
MAT_HEADER, MAT_COMPRESSED = 128, 15


def check_inflation(path: Path, numbers: int, expected: int) -> None:
    """`expected` is how many numbers the reader has a use for, where that is known."""
    limit = max(MOST_NUMBERS, NUMBERS_PER_BYTE * path.stat().st_size, 2 * expected)
    if numbers > limit:
        raise PointError(
            f"{path} would unpack to more than {limit:,} numbers. If it is the right file, save it"
            " without compression."
        )


def numbers_in(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    with archive.open(member) as file:
        version = np.lib.format.read_magic(file)
        read = getattr(np.lib.format, f"read_array_header_{min(version[0], 2)}_0")
        return max(math.prod(read(file)[0]), member.file_size // 8)


def read_numpy(path: Path, expected: int) -> Any:
    try:
        with path.open("rb") as file:
            content = np.load(file, allow_pickle=False)
            if isinstance(content, np.ndarray):
                return content
            count = sum(numbers_in(content.zip, member) for member in content.zip.infolist())
            check_inflation(path, count, expected)
            return dict(content)
    except PointError:
        raise
    except (*UNREADABLE_ARCHIVE, AttributeError) as error:
        raise PointError(
            f"{path} is damaged, or holds Python objects, which adtool never unpickles."
            " Save plain arrays with numpy.save or numpy.savez."
        ) from error


def check_matlab_inflation(path: Path, expected: int) -> None:
    """Two bytes count as a number, since MATLAB packs whole numbers that are small."""
    data, place, total = memoryview(path.read_bytes()), MAT_HEADER, 0
    order = "<" if bytes(data[MAT_HEADER - 2 : MAT_HEADER]) == b"IM" else ">"
    while place + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        rest, inflater = bytes(data[place + 8 : place + 8 + size]), zlib.decompressobj()
        while kind == MAT_COMPRESSED and rest and not inflater.eof:
            total += len(inflater.decompress(rest, 1 << 22))
            check_inflation(path, total // 2, 4 * expected)
            rest = inflater.unconsumed_tail
        place += 8 + size


def read_matlab(path: Path, expected: int) -> dict[str, Any]:
    """Structs become dicts, and cell arrays lists. Axes of length 1 are dropped."""
    io = optional("scipy.io", "A MATLAB file", PointError)
    try:
        check_matlab_inflation(path, expected)
        check_inflation(
            path, sum(math.prod(s) for _, s, kind in io.whosmat(path) if kind != "sparse"), expected
        )
        content = io.loadmat(path, simplify_cells=True, spmatrix=False)
    except (PointError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        raise PointError(
            f"{path} is damaged, or in MATLAB's format 7.3. Save it with save(..., '-v7')."
        ) from error
    return {name: value for name, value in content.items() if not name.startswith("__")}
