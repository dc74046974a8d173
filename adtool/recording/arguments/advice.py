"""What to tell a user whose model may take an argument for something other than an input."""

import dis
import linecache
import re
import traceback
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...trees import attributes_of, is_numeric, is_value
from ..arrays.kernels.operands import plain_within
from ..source import is_library
from .templates import argument_names, can_be_input, is_whole


def words_at(error: BaseException) -> Iterator[set[str]]:
    """Of the model's expression that failed, then of its line, and so on for its callers."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    places = zip(frames, traceback.extract_tb(error.__traceback__), strict=False)
    for place in reversed([at for frame, at in places if not is_library(frame)]):
        line = linecache.getline(place.filename, place.lineno or 0).encode()
        end = place.end_colno if place.end_lineno == place.lineno else None
        for text in (line[place.colno : end], line):
            yield set(re.findall(r"\w+", text.decode(errors="ignore")))


def suspects(error: BaseException, names: Iterable[str]) -> list[str]:
    """The names that stand in the line of the error, or else in the nearest that led there."""
    last_words = {name: re.findall(r"[^\W\d]\w*", f"_ {name}")[-1] for name in names}
    found = ([n for n, word in last_words.items() if word in words] for words in words_at(error))
    return next(filter(None, found), [])


def advise_on_counts(error: Exception, inputs: Mapping[str, Any]) -> None:
    """Add a note to the error of a model that has used an input as a count."""
    values = {n: plain_within(v) for n, v in inputs.items() if np.isscalar(plain_within(v))}
    whole = [n for n, v in values.items() if is_numeric(v) and float(v).is_integer()]
    is_about_counts = re.search("integer|indices|non-int|linspace", str(error))
    if is_about_counts and (names := suspects(error, whole) or whole):
        name, value = names[0], int(values[names[0]])
        error.add_note(
            f"An input is a float. If {name} is a count or an index, give it as a constant:"
            f" --const {name}={value}, or constants={{{name!r}: {value}}} in Python."
        )


def counts_note(counts: list[str]) -> str | None:
    if len(counts) > 1:
        return (
            f"The model fails on floats for {', '.join(counts)}, so they are constants"
            " here. To say so, use --const; to have one as an input, give it a decimal point."
        )
    if counts:
        return (
            f"The model fails on a float for {counts[0]}, so it is a constant"
            " here. To say so, use --const."
        )
    return None


def stale_note(name: str, owner: Any, inputs: Container[str]) -> str | None:
    """A constructor may have computed one attribute from another."""
    code = getattr(type(owner).__init__, "__code__", None)
    if code is None or is_value(owner):
        return None
    given = argument_names(type(owner))
    derived = [
        n
        for n, v in attributes_of(owner).items()
        if n not in given and can_be_input(v) and not is_whole(v)
    ]
    reads = [
        word
        for i in dis.get_instructions(code)
        if "LOAD" in i.opname and "CONST" not in i.opname
        for word in (i.argval if type(i.argval) is tuple else [i.argval])
    ]
    used = [n for n in given if f"{name}.{n}" in inputs and reads.count(n) > 1]
    if not (used and derived):
        return None
    kind = type(owner).__name__
    return (
        f"{kind} has used {', '.join(used)} when it was built. If it computed"
        f" {', '.join(derived[:5])} from that, the derivatives leave that path out. To build it"
        f" under recording, name the class: {kind}.method as the target, or as the argument's"
        " annotation."
    )
