"""Finds the entries of each call of a function, and of each marked region."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..errors import RewriteError, nearest
from ..tape import Indices, Mask, Tape
from ..tape.sites import path_ends_with
from .collapsing import Positions

Names: TypeAlias = list[str]


@dataclass(frozen=True)
class Function:
    name: str
    """Its name, after its file if another function on the tape has the same."""
    file: str
    line: int
    locations: tuple[int, ...]


def functions_of(tape: Tape) -> list[Function]:
    members, files = defaultdict(list), defaultdict(set)
    for index, location in enumerate(tape.sites.locations):
        if location.function:
            members[location.file, location.function].append(index)
            files[location.function].add(location.file)
    return [
        Function(
            name if len(files[name]) == 1 else f"{file}:{name}",
            file,
            min(tape.sites.locations[index].function_line for index in indices),
            tuple(indices),
        )
        for (file, name), indices in members.items()
    ]


def functions_named(tape: Tape, name: str) -> list[Function]:
    """`name` may leave out a method's class, and may begin with a file, as in `model.py:f`."""
    functions = functions_of(tape)
    if exact := [function for function in functions if function.name == name]:
        return exact
    file, _, bare = name.rpartition(":")
    found = [
        function
        for function in functions
        if f".{function.name.rpartition(':')[2]}".endswith(f".{bare}")
        if path_ends_with(function.file, file)
    ]
    if not found:
        hint = nearest(name, [function.name for function in functions])
        advice = "--suggest lists those that pay." if functions else "It has no source sites."
        raise RewriteError(f"The tape has no statement of a function {name!r}.{hint} {advice}")
    return found


def depth_on_stack(tape: Tape, function: Function) -> list[int]:
    """For each site, the depth of the function's outermost call on its stack, or 0."""
    own, depths, found = set(function.locations), tape.sites.depths, [0]
    pairs = zip(tape.sites.location[1:].tolist(), tape.sites.caller[1:].tolist(), strict=True)
    for site, (location, caller) in enumerate(pairs, start=1):
        found.append(found[caller] or (depths[site] if location in own else 0))
    return found


class Calls:
    """The outermost calls of one function, as ranges of entries."""

    def __init__(self, tape: Tape, function: Function) -> None:
        depth = np.array(depth_on_stack(tape, function))[tape.heads.site]
        shared = np.array(tape.sites.depths)[tape.heads.site] - tape.heads.new_calls
        self._name, self._is_inside, self._begins = function.name, depth > 0, shared < depth

    def may_cut(self, heads: Indices, position: int) -> Mask:
        return np.asarray(self._begins | ~self._is_inside)[heads]

    def within(self, heads: Indices, position: int) -> tuple[Positions, Positions, Names]:
        inside = np.append(np.append(False, self._is_inside[heads]), False)
        breaks = np.append(self._begins[heads], True) | (inside[1:] != inside[:-1])
        begins, ends = np.flatnonzero(breaks & inside[1:]), np.flatnonzero(breaks & inside[:-1])
        return begins, ends, [self._name] * len(begins)


class Marked:
    """The marked regions of one depth, as ranges of entries."""

    def __init__(self, tape: Tape, depth: int) -> None:
        self._regions, self._last = tape.regions.chosen(tape.regions.depth == depth), tape.entries
        self._begins = np.append(self._regions.begin, self._last)

    def may_cut(self, heads: Indices, position: int) -> Mask:
        positions = np.arange(position, position + len(heads))
        following = np.searchsorted(self._regions.end, positions, "right")
        return self._begins[following] >= positions

    def within(self, heads: Indices, position: int) -> tuple[Positions, Positions, Names]:
        end = position + len(heads)
        first, last = np.searchsorted(self._regions.begin, [position, end + (end == self._last)])
        own = self._regions.chosen(slice(first, last))
        names = [own.marks[mark].name for mark in own.mark.tolist()]
        return own.begin - position, own.end - position, names


Ranges: TypeAlias = Calls | Marked
