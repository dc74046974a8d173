"""Finds the entries of each call of a function."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..errors import RewriteError, nearest
from ..tape import Indices, Tape
from ..tape.sites import path_ends_with
from .collapsing import Positions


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


def call_ranges(tape: Tape, heads: Indices, function: Function) -> tuple[Positions, Positions]:
    """Where each outermost call begins and ends among `heads`, which are all the tape's entries."""
    depth = np.array(depth_on_stack(tape, function))[tape.heads.site]
    shared = np.array(tape.sites.depths)[tape.heads.site] - tape.heads.new_calls
    inside = np.append(np.append(False, (depth > 0)[heads]), False)
    breaks = np.append((shared < depth)[heads], True) | (inside[1:] != inside[:-1])
    return np.flatnonzero(breaks & inside[1:]), np.flatnonzero(breaks & inside[:-1])
