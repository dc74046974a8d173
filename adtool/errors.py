"""Every error that adtool raises on purpose. Each message gives the cause and the way out."""

import sys
import warnings
from importlib import import_module
from itertools import takewhile
from traceback import walk_stack
from typing import Any


class AdtoolError(Exception):
    """The base of all of adtool's errors."""

    exit_code = 1


class OptionError(AdtoolError, ValueError):
    """An option has a value that the function does not know, or options contradict each other."""

    exit_code = 2


class TargetError(AdtoolError):
    """The function to record cannot be found, or does not take the given arguments."""


class ModelError(AdtoolError):
    """Under a command, the user's model raised an exception, which is this one's cause."""


class PointError(AdtoolError, ValueError):
    """A point or a seed has a wrong name, shape or number."""


class RecordingError(AdtoolError):
    """The model did something that cannot be recorded faithfully."""


class DerivativeLostError(RecordingError, TypeError):
    """An active value was about to become a plain number, without its derivative."""


class TapeFileError(AdtoolError):
    """A file is not a tape, is damaged, or comes from a newer adtool."""


class IncompleteTapeError(AdtoolError):
    """An imported tape lacks the statements behind some of its values."""


class OutputError(AdtoolError):
    """A result cannot be written."""


class StrategyError(AdtoolError):
    """The request needs a primal value tape and got a Jacobian tape."""


class RegionError(RecordingError):
    """A region reads a value, or lets one out, that it has not declared."""


class LocatedError(AdtoolError):
    """The base of errors that know their line of the model, where the tape has it."""

    def __init__(self, message: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.file = file or None
        self.line = line or None


class LowLevelFunctionError(LocatedError):
    """A low-level function is missing, or one of its rules failed."""


class UndefinedDerivativeError(AdtoolError):
    """A built-in rule has no answer. Its message is whole, but for the line that goes before it."""


class ClusterError(AdtoolError):
    """A Dask cluster cannot be reached, or cannot finish a batch."""


class RewriteError(AdtoolError):
    """A tape cannot be rewritten as asked."""


class BranchChangedError(LocatedError):
    """At the new point the model would branch differently from the recording."""

    exit_code = 3
    _place: tuple[int, int] | None = None  # the guard's position on the tape, and its head


class AdtoolWarning(UserWarning):
    """The result is what the tape says, but perhaps not what the model would say."""


def announce(messages: list[str]) -> list[str]:
    """As warnings of the line that called adtool."""
    for message in messages:
        names = (str(frame.f_globals.get("__name__")) for frame, _ in walk_stack(sys._getframe()))
        own_frames = sum(1 for _ in takewhile(lambda name: name.startswith("adtool."), names))
        warnings.warn(message, AdtoolWarning, stacklevel=own_frames + 1)
    return messages


def optional(module: str, request: str, error: type[AdtoolError] = OutputError) -> Any:
    """Import a package that only `request` needs. Its name on PyPI is that of its top module."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise error(f"{request} needs the package {package}: pip install {package}") from None


def check_option(name: str, value: object, choices: tuple[object, ...]) -> None:
    """Raise unless `value` is one of `choices`."""
    if value not in choices:
        raise OptionError(f"{name} is {value!r}; choose {' or '.join(map(repr, choices))}.")


def nearest(name: str, known: list[str]) -> str:
    """A sentence that suggests the known name closest to a misspelt one, or nothing."""
    from difflib import get_close_matches

    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[matches[0]]!r}?" if matches else ""
