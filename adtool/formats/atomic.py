"""Replaces a file whole, or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from ..errors import OutputError

PathLike: TypeAlias = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Fail before the work is done, if its result could not be kept."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise OutputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise OutputError(f"Cannot write {path}: it is not an ordinary file. Give a file name.")
    if not os.access(target.parent, os.W_OK):
        raise OutputError(f"Cannot write {path}: its folder is read-only. Choose another.")


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Report the system's refusals as errors about `path`."""
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file is as it was."
        ) from error


@contextmanager
def replacing(path: PathLike, *, around_model: bool = False) -> Iterator[BinaryIO]:
    """A temporary file beside `path`, which takes its place if the block ends well.

    If the block runs the user's model, an OSError from it is the model's own, not the file's.
    """
    check_writable(path)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".adtool-{os.urandom(6).hex()}.partial")
    try:
        with writing(path):
            file = open(temporary, "x+b")  # noqa: SIM115
        try:
            with writing(path) if not around_model else nullcontext():
                yield file
            with writing(path):
                file.flush()
                os.fsync(file.fileno())
                if target.exists():
                    temporary.chmod(stat.S_IMODE(target.stat().st_mode))
                os.replace(temporary, target)
        finally:
            with suppress(OSError):  # a full disk refuses the buffer once more
                file.close()
    finally:
        with suppress(OSError):
            temporary.unlink()
