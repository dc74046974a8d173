"""The one place where errors and warnings become messages and exit codes."""

import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from ..errors import AdtoolError, AdtoolWarning, ModelError
from .stdout import divert_stdout

OWN_FOLDER = str(Path(__file__).parents[1])


@contextmanager
def running_model() -> Iterator[None]:
    """A script that parses its command line finds none."""
    divert_stdout()
    arguments, sys.argv = sys.argv, sys.argv[:1]
    try:
        yield
    except (AdtoolError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise ModelError(
            f"The model raised {type(error).__name__}. Nothing was written."
        ) from error
    finally:
        sys.argv = arguments


def model_traceback(error: BaseException) -> str:
    summary = traceback.TracebackException.from_exception(error)
    link: traceback.TracebackException | None = summary
    while link is not None:
        link.stack[:] = [
            frame
            for frame in link.stack
            if not frame.filename.startswith((OWN_FOLDER, "adtool/", "<frozen"))
            and not frame.filename.endswith(("contextlib.py", "importlib/__init__.py"))
        ]
        link = link.__cause__ or link.__context__
    return "".join(summary.format())


def tell(kind: str, message: object) -> None:
    from ..reports.terminal import printable

    click.echo(f"{kind}: {printable(message)}", err=True)


@contextmanager
def terminating_like_ctrl_c() -> Iterator[None]:
    """A job that runs out of time gets SIGTERM, and should not leave a huge partial file."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


class ReportingGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order of a user's work

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings(), terminating_like_ctrl_c():
                warnings.simplefilter("always", AdtoolWarning)
                warnings.showwarning = lambda message, *_: tell("Warning", message)
                return super().invoke(ctx)
        except AdtoolError as error:
            if isinstance(error, ModelError) and error.__cause__:
                click.echo(model_traceback(error.__cause__), err=True, nl=False)
            tell("Error", error)
            ctx.exit(error.exit_code)
        except BrokenPipeError:
            raise
        except OSError as error:
            tell("Error", f"{error.filename or 'The system says'}: {error.strerror or error}.")
            ctx.exit(1)
        except MemoryError:
            tell("Error", "Out of memory. Nothing was written. Try a smaller problem.")
            ctx.exit(1)
