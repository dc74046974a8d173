"""Replaces a file whole, or not at all."""

import os
import re
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeAlias

from ..errors import OutputError

PathLike: TypeAlias = str | os.PathLike[str]

SINKS: dict[int, Callable[[BinaryIO], None]] = {}
"""What takes a finished file in place of a descriptor. A command diverts its standard output."""
DESCRIPTOR = re.compile(r"/(?:dev|proc/(\d+)(?:/task/\d+)?)/fd/(\d+)")
MOST_LINKS = 40


def descriptor_named(path: PathLike) -> int | None:
    """For `/dev/stdout` and its like. They lead to a file that is not ours to replace."""
    name = os.path.abspath(path)
    for _ in range(MOST_LINKS):
        folder = os.path.realpath(os.path.dirname(name))
        match = DESCRIPTOR.fullmatch(os.path.join(folder, os.path.basename(name)))
        if match and match[1] in (None, str(os.getpid())):
            return int(match[2])
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


def status_of(target: Path) -> os.stat_result | None:
    try:
        return target.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None


def check_writable(path: PathLike) -> None:
    """Fail before the work is done, if its result could not be kept."""
    if "\0" in os.fspath(path):
        raise OutputError(f"Cannot write {path!r}: a file name has no NUL in it.")
    if descriptor_named(path) is not None:
        return
    target = Path(os.path.realpath(path))
    with writing(path):
        status, has_folder = status_of(target), target.parent.is_dir()
    if not has_folder:
        raise OutputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if status and not stat.S_ISREG(status.st_mode):
        raise OutputError(f"Cannot write {path}: it is not an ordinary file. Give a file name.")
    if status and not (status.st_mode & 0o222 and os.access(target, os.W_OK)):
        raise OutputError(f"{path} is read-only. Make it writable, or choose another name.")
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
    """A temporary file, which takes the place of `path` if the block ends well.

    If the block runs the user's model, an OSError from it is the model's own, not the file's.
    """
    check_writable(path)
    descriptor = descriptor_named(path)
    with (
        beside(path) if descriptor is None else bound_for(descriptor, path) as file,
        nullcontext() if around_model else writing(path),
    ):
        yield file


@contextmanager
def bound_for(descriptor: int, path: PathLike) -> Iterator[BinaryIO]:
    """A writer may seek, which a pipe cannot."""
    with ExitStack() as stack:
        with writing(path):
            file = stack.enter_context(tempfile.TemporaryFile())
        yield file
        with writing(path):
            file.seek(0)
            if descriptor in SINKS:
                SINKS[descriptor](file)
            else:
                shutil.copyfileobj(file, stack.enter_context(open(descriptor, "wb", closefd=False)))
                stack.close()


@contextmanager
def beside(path: PathLike) -> Iterator[BinaryIO]:
    """Until it is whole, only its owner can read what replaces a file."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".adtool-{os.urandom(6).hex()}.partial")
    try:
        with writing(path):
            mode = 0o600 if status_of(target) else 0o666
            file = open(temporary, "x+b", opener=partial(os.open, mode=mode))  # noqa: SIM115
        try:
            yield file
            with writing(path):
                file.flush()
                os.fsync(file.fileno())
                if status := status_of(target):
                    take_over(file.fileno(), status)
                os.replace(temporary, target)
        finally:
            with suppress(OSError):  # a full disk refuses the buffer once more
                file.close()
    finally:
        with suppress(OSError):
            temporary.unlink()


def take_over(descriptor: int, old: os.stat_result) -> None:
    """The old file's owner and permissions. Another group does not get those of the old one."""
    for owners in ((old.st_uid, -1), (-1, old.st_gid)):
        with suppress(OSError):
            os.fchown(descriptor, *owners)
    withheld = 0 if os.fstat(descriptor).st_gid == old.st_gid else stat.S_IRWXG
    os.fchmod(descriptor, stat.S_IMODE(old.st_mode) & ~withheld)
