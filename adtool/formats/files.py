"""Opens any tape that adtool reads, told by its content."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from ..errors import OptionError, TapeFileError
from ..tape import Tape
from ..tape.budget import Memory, budget_of
from .atomic import PathLike
from .native.frame import MAGIC, open_file
from .native.reading import read_tape

Parameters = ParamSpec("Parameters")
Outcome = TypeVar("Outcome")


def load(
    path: PathLike | Any,
    *,
    format: str | None = None,
    unlisted_as_constants: bool = False,
    memory: Memory = None,
    trust: bool | None = None,
) -> Tape:
    """Open a file of adtool's, CoDiPack's, CppAD's or CasADi's, or take a `casadi.Function`.

    Nothing is imported or run, but CasADi's loader may run code that a file names. So its files
    need `trust`, which by default only a name that ends in `.casadi` has.

    `format` names the layout of a binary CoDiPack file that fits more than one. With
    `unlisted_as_constants`, values that such a tape neither lists nor computes have no derivative.
    A tape that needs more than `memory` stays encoded, and is checked as it is first used.
    """
    if is_casadi_function(path):
        from .graphs.casadi import tape_of

        return tape_of(path).same_but(budget=budget_of(memory))
    trust = str(path).endswith(".casadi") if trust is None else trust
    return load_lazily(path, format, unlisted_as_constants, memory, trust).decoded_if_short()


def load_lazily(
    path: PathLike,
    format: str | None = None,
    unlisted_as_constants: bool = False,
    memory: Memory = None,
    trust: bool = False,
) -> Tape:
    """For a caller that may need few chunks or none."""
    budget, file = budget_of(memory), open_file(path)
    size = len(file.contents)
    if not size:
        raise TapeFileError(f"{path} is empty. Record a tape with `adtool record`.")
    if MAGIC.startswith(file.contents[: len(MAGIC)]):
        tape = read_tape(file)
    else:
        start = bytes(file.contents[:4096])
        del file
        tape = import_tape(Path(path), start, format, trust)
    kept = (note for note in tape.notes if not (unlisted_as_constants and note.kind == "unlisted"))
    object.__setattr__(tape, "file_bytes", size)
    return tape.same_but(notes=tuple(kept), budget=budget)


def import_tape(path: Path, start: bytes, format: str | None, trust: bool) -> Tape:
    from .codipack import importing
    from .graphs import casadi, cppad

    if start.startswith(casadi.SIGNATURE):
        return casadi.read_casadi(path, trust)
    return cppad.read_cppad(path) if cppad.is_cppad(start) else importing.import_tape(path, format)


def is_casadi_function(item: Any) -> bool:
    return isinstance(item, getattr(sys.modules.get("casadi"), "Function", ()))


def as_tape(tape: Tape | PathLike) -> Tape:
    if isinstance(tape, Tape):
        return tape
    if not (isinstance(tape, str | os.PathLike) or is_casadi_function(tape)):
        raise OptionError(
            f"A tape or its path is needed, not a {type(tape).__name__}. Record one first."
        )
    return load(tape)


def takes_path(
    function: Callable[Concatenate[Tape, Parameters], Outcome],
) -> Callable[Concatenate[Tape | PathLike, Parameters], Outcome]:
    """For a function whose first argument is `tape`."""

    @wraps(function)
    def opening(tape: Any, *arguments: Any, **options: Any) -> Outcome:
        return function(as_tape(tape), *arguments, **options)

    return opening  # type: ignore[return-value]
