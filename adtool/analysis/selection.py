"""Chooses entries: by range, by line, by function, or by what an output depends on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError
from ..replay.points import overlay
from ..rewrite.pruning import needed_entries
from ..rewrite.ranges import depth_on_stack, functions_named
from ..tape import Mask, Tape
from ..tape.sites import path_ends_with


@dataclass(frozen=True)
class Chosen:
    """Of one chunk. An entry's number is the count of the statements before it."""

    index: int
    entries: Mask
    numbers: NDArray[np.int64]
    has_call: bool


@dataclass(frozen=True)
class Selection:
    """Entries must meet every condition that is given."""

    start: int = 0
    stop: int | None = None
    line: str | int | None = None
    function: str | None = None
    output: str | None = None

    def folded(self, tape: Tape, fold: bool) -> Tape:
        """A library's line or function can be asked for, and then nothing is folded."""
        is_lost = fold and (self.line or self.function) and not self._sites(tape.folded()).any()
        return tape.folded(fold and not is_lost)

    def _sites(self, tape: Tape) -> Mask:
        sites = np.ones(len(tape.sites), bool)
        if self.line is not None:
            file, _, number = str(self.line).rpartition(":")
            if not number.isdecimal():
                raise OptionError(f"{self.line!r} is no line. Write 12, or model.py:12.")
            matches = [
                at.line == int(number) and path_ends_with(at.file, file)
                for at in tape.sites.locations
            ]
            sites &= np.array(matches)[tape.sites.location]
        if self.function is not None:
            depths = [depth_on_stack(tape, f) for f in functions_named(tape, self.function)]
            sites &= np.any(depths, axis=0)
        return sites

    def of(self, tape: Tape) -> Iterator[Chosen]:
        sites, is_statement = self._sites(tape), tape.heads.have_role("statement")
        listed = (
            ~tape.heads.have_role("input")
            & ~tape.heads.have_role("result")
            & sites[tape.heads.site]
        )
        needed = None
        if self.output is not None:
            outputs = tape.flat_outputs
            wanted = overlay(tape.outputs, np.zeros(outputs.size), {self.output: 1}, "output")
            marks = np.zeros(tape.identifier_count + 1, bool)
            marks[outputs.identifiers[wanted != 0]] = True
            needed = needed_entries(tape, marks, guards_count=False)
        before, stop = 0, np.inf if self.stop is None else self.stop
        for index, chunk in enumerate(tape.chunks):
            if before >= stop:
                return
            statements = is_statement[chunk.heads]
            numbers = before + np.cumsum(statements) - statements
            entries = listed[chunk.heads] & (self.start <= numbers) & (numbers < stop)
            has_call = chunk.call is not None and sites[chunk.call.site] and before >= self.start
            if needed:
                entries &= needed[index].entries
                has_call = has_call and needed[index].call
            yield Chosen(
                index, entries, numbers if len(numbers) else np.array([before]), bool(has_call)
            )
            before += int(statements.sum())
