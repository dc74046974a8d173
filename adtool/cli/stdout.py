"""Keeps stdout for the result alone, whatever the user's code prints."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stdout, suppress
from typing import BinaryIO

import click

from ..errors import OutputError
from ..formats.atomic import SINKS

DIVERSION, BYTES_SENT = "adtool.diversion", "adtool.bytes sent"


@contextmanager
def descriptor_diverted() -> Iterator[None]:
    """Compiled code and child processes write past `sys.stdout`."""
    import ctypes

    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        if sys.__stdout__:
            sys.__stdout__.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def divert_stdout() -> None:
    """To stderr, until the result is printed: a plugin's rules run long after it is loaded."""
    context = click.get_current_context()
    if DIVERSION not in context.meta:
        context.meta[DIVERSION] = diversion = context.with_resource(ExitStack())
        diversion.enter_context(redirect_stdout(sys.stderr))
        with suppress(OSError):  # one of the two is closed
            diversion.enter_context(descriptor_diverted())


def take_stdout_for_file() -> None:
    """All else then goes to stderr."""
    context = click.get_current_context()
    if sys.stdout is None or sys.stdout.isatty():
        raise OutputError("The file would go to the terminal. Redirect it, or give a file name.")

    def send(file: BinaryIO) -> None:
        with printing_result():
            shutil.copyfileobj(file, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        context.meta[BYTES_SENT] = file.tell()

    SINKS[1] = send
    context.call_on_close(SINKS.clear)


def size_of(file: str) -> int:
    sent: int | None = click.get_current_context().meta.get(BYTES_SENT)
    return os.stat(file).st_size if sent is None else sent


@contextmanager
def printing_result() -> Iterator[None]:
    meta = click.get_current_context().meta
    meta.pop(DIVERSION, ExitStack()).close()
    try:
        with redirect_stdout(sys.stderr) if BYTES_SENT in meta else nullcontext():
            yield
    except BrokenPipeError:
        raise  # click ends quietly
    except OSError as error:
        sys.stdout = None  # or Python tries its buffer again at exit
        raise OutputError(f"Cannot print the result: {error.strerror}.") from error


def echo(text: str, end: str = "\n") -> None:
    with printing_result():
        click.echo(text + end, nl=False)


def write_all(pieces: Iterator[str]) -> None:
    """Each piece goes out as it is made. What the user's rules print meanwhile stays off stdout."""
    is_diverted = DIVERSION in click.get_current_context().meta
    for piece in pieces:
        with printing_result():
            encoding = sys.stdout.encoding or "utf-8"
            is_unicode = encoding.lower().startswith("utf")
            sys.stdout.write(
                piece if is_unicode else piece.encode(encoding, "replace").decode(encoding)
            )
            sys.stdout.flush()
        if is_diverted:
            divert_stdout()
