"""Keeps stdout for the result alone, whatever the user's code prints."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

import click

from ..errors import OutputError

DIVERSION = "adtool.diversion"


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


@contextmanager
def printing_result() -> Iterator[None]:
    click.get_current_context().meta.pop(DIVERSION, ExitStack()).close()
    try:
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
