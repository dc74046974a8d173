"""Turns the frames that a recording saw into sites that any machine can read."""

import inspect
import linecache
import os
import re
import sys
import traceback
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from ..tape import NOWHERE, Location, Sites
from ..tape.sites import is_installed
from .bytecode import instruction_table

# Work inside these packages counts as work of the line that called them.
HIDDEN_PACKAGES = ("adtool", "numpy", "contextlib")
# What these ask of an active value, they ask as libraries.
LIBRARIES = (*HIDDEN_PACKAGES, "scipy")
# These modules call a model. The frames beyond them are not the model's.
ENTRANCES = ("adtool.recording.arguments.binding", "adtool.gradients")
DIVERTED = "<adtool>"  # the file of the code that takes a function's place: see diverting.py
# Python 3.11 gives a comprehension a frame of its own, and later versions only some of them.
COMPREHENSION = re.compile(r"(\.<locals>)?\.<(listcomp|setcomp|dictcomp|genexpr)>")


def package_of(frame: FrameType) -> str:
    if frame.f_code.co_filename == DIVERTED:
        return "adtool"
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def is_library(frame: FrameType) -> bool:
    return package_of(frame) in HIDDEN_PACKAGES or is_installed(frame.f_code.co_filename)


def relative_path(file: str) -> str:
    """A library's file as it is imported, and the user's own from the working directory."""
    return file if file.startswith("<") else path_from(os.getcwd(), tuple(sys.path), file)


@lru_cache(maxsize=1024)
def path_from(folder: str, import_path: tuple[str, ...], file: str) -> str:
    path, here = Path(os.path.abspath(file)), Path(folder)
    roots = [root for root in map(Path, map(os.path.abspath, import_path)) if root in path.parents]
    # From the file system's root, a relative path would tell as much as the absolute one.
    if here in path.parents and here != here.parent and not is_installed(file):
        return path.relative_to(here).as_posix()
    root = max(roots, key=lambda root: len(root.parts), default=path.parent)
    return path.relative_to(path.parent if root == root.parent else root).as_posix()


class CodeMap:
    """One function's code, as the core's call stack needs it."""

    def __init__(self, frame: FrameType) -> None:
        self._code = frame.f_code
        self._file = relative_path(self._code.co_filename)
        self.is_installed = is_installed(self._code.co_filename)
        self.instructions, self.lines = instruction_table(self._code, frame.f_globals)
        linecache.checkcache(self._code.co_filename)
        self._source = linecache.getlines(self._code.co_filename, frame.f_globals)

    def label(self, line_index: int) -> str:
        return f"{self._file}:{self.lines[line_index]}"

    def location(self, line_index: int, with_text: bool) -> Location:
        line = self.lines[line_index]
        text = "".join(self._source[line - 1 : line]).rstrip() if with_text else ""
        function = COMPREHENSION.sub("", self._code.co_qualname).rpartition("<locals>.")[2]
        return Location(self._file, line, function, self._code.co_firstlineno, text)

    def definition(self) -> Location | None:
        """Its `def` line, which may come after decorators."""
        first, at = self._code.co_firstlineno, self.location(0, False)
        for line, text in enumerate(self._source[first - 1 : max(self.lines)], first):
            if re.match(rf"\s*(async )?def {re.escape(self._code.co_name)}\b", text):
                return replace(at, line=line, text=text.rstrip())
        return None


def describe(frame: FrameType) -> CodeMap | None:
    return None if package_of(frame) in HIDDEN_PACKAGES else CodeMap(frame)


def public_name(frame: FrameType) -> str:
    """Empty for a private function. A wrapper stands for the best documented one that it holds."""
    name = frame.f_code.co_qualname
    if "wrapper" in frame.f_code.co_name:
        held = filter(inspect.isfunction, map(frame.f_locals.get, frame.f_code.co_freevars))
        name = getattr(
            max(held, key=lambda f: len(f.__doc__ or ""), default=0), "__qualname__", "_"
        )
    name = name.removesuffix(".__init__").removesuffix(".__call__")
    return "" if name.rpartition(".")[2][0] in "_<" else name


def blame(stack: Iterable[tuple[FrameType, int]] | None = None) -> str:
    """The model's line, its text, and the library function that it is waiting for.

    `stack` runs from the innermost frame outwards, and is the present one by default.
    """
    # Not this frame: in its own list it would keep all others alive, and the views in them.
    everything = stack or traceback.walk_stack(sys._getframe(1))
    frames = list(
        takewhile(lambda at: at[0].f_globals.get("__name__") not in ENTRANCES, everything)
    )
    packages = [package for at, _ in frames if (package := package_of(at)) not in HIDDEN_PACKAGES]
    # A model that is installed itself has no other frames to blame.
    home = packages[-1:] if all(is_library(frame) for frame, _ in frames) else []
    called = within = ""
    for frame, line in frames:
        package, file = package_of(frame), frame.f_code.co_filename
        if package in home or not is_library(frame):
            text = linecache.getline(file, line, frame.f_globals).strip()
            return Location(relative_path(file), line, "", 0, text).quote() + called
        if not within and package not in LIBRARIES:  # theirs tell a user nothing
            within = f" ({relative_path(file)}:{line})"
        if package != "adtool" and (name := public_name(frame)):
            called = f", in {package}'s {name}{within}"
    return f"The model{called}"


def build_sites(rows: list[Any], with_text: bool) -> Sites:
    """The table of sites, from the rows of the core's call stack."""
    locations = {NOWHERE: 0}
    known: dict[tuple[CodeMap, int], int] = {}
    location, caller = [0], [0]
    for code_map, line_index, calling_site in rows[1:]:
        if (code_map, line_index) not in known:
            resolved = code_map.location(line_index, with_text)
            known[code_map, line_index] = locations.setdefault(resolved, len(locations))
        location.append(known[code_map, line_index])
        caller.append(calling_site)
    for code_map in dict.fromkeys(own for own, _ in known if with_text and not own.is_installed):
        locations.setdefault(code_map.definition() or NOWHERE, len(locations))  # for the report
    libraries = frozenset(own.location(k, False).file for own, k in known if own.is_installed)
    return Sites(
        tuple(locations), np.array(location, np.uint32), np.array(caller, np.uint32), libraries
    )
