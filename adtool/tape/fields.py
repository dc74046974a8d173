"""Checks on the fields of a file, and the error that they end in."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import TapeFileError


class InvalidTapeError(ValueError):
    """The parts of a tape do not fit together."""


# What a field of the wrong type or length raises, wherever it is first used.
MALFORMED = (
    ValueError,
    TypeError,
    LookupError,
    OverflowError,
    AttributeError,
    RecursionError,
    zlib.error,
)


def require(condition: object, problem: str) -> None:
    if not condition:
        raise InvalidTapeError(problem)


def typed(row: list[Any], *types: type) -> list[Any]:
    require([type(field) for field in row] == list(types), "a table has a malformed row")
    return row


@contextmanager
def as_damage(path: object) -> Iterator[None]:
    try:
        yield
    except MALFORMED as error:
        problem = error if isinstance(error, InvalidTapeError) else "its tables are malformed"
        raise TapeFileError(
            f"{path} is damaged: {problem}. Restore it from a copy, or record it again."
        ) from error
