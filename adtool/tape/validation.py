"""Checks a tape from outside before an unchecked loop sees it."""

import numpy as np

from ..core.view import ChunkView
from .call import Call
from .chunk import Chunk
from .columns import Indices
from .fields import InvalidTapeError, require
from .heads import Heads
from .kernels.validation import ASSIGNED_MARK, INPUT_MARK, check_identifiers, check_linear
from .sites import Sites
from .tape import Tape
from .totals import Totals


def all_below(indices: Indices, limit: int) -> bool:
    return indices.size == 0 or bool(indices.max() < limit)


def check_tables(heads: Heads, sites: Sites) -> None:
    require(len(sites) == len(sites.caller) > 0, "the table of sites is incomplete")
    require(all_below(sites.location, len(sites.locations)), "a site has no location")
    earlier = sites.caller < np.maximum(np.arange(len(sites)), 1)
    require(earlier.all(), "a site comes before its caller")
    require(len(heads) == len(heads.site) == len(heads.new_calls), "the table of heads is ragged")
    require(all_below(heads.shape, len(heads.shapes)), "a head has no shape")
    require(all_below(heads.site, len(sites)), "a head has no site")
    require((heads.new_calls <= np.array(sites.depths)[heads.site]).all(), "a call has no site")
    for shape in heads.shapes:
        if shape.role in ("input", "result"):
            require(not shape.arguments and not shape.expression, "an input has an expression")
        else:
            require(shape.role != "unlisted" or not shape.arguments, "a given value has arguments")
        try:
            require(shape.program, "a shape does not compile")
        except ValueError as error:
            raise InvalidTapeError(str(error)) from None


def check_totals(tape: Tape, totals: Totals) -> None:
    heads, counts = tape.heads, totals.by_head
    if tape.strategy == "jacobian":
        require(not counts[~heads.assigns].any(), "a Jacobian tape has a guard")
    else:
        is_given = heads.have_role("input") | heads.have_role("result")
        is_bare = (heads.count("is_bare") == 1) & ~is_given
        require(not counts[is_bare].any(), "a statement has no expression")
    assignments = int(counts[heads.assigns].sum())
    least = assignments if tape.identifiers == "linear" else 0
    fits = least <= tape.identifier_count <= min(assignments, np.iinfo(np.uint32).max - 1)
    require(fits, "the number of identifiers is wrong")
    require(all(0 <= kind.site < len(tape.sites) for kind in totals.calls), "a call has no site")


def check_ends(tape: Tape) -> None:
    inputs, size = tape.flat_inputs.identifiers, tape.identifier_count + 1
    require(all_below(inputs, size) and inputs.all(), "an input has no identifier")
    require(np.diff(np.sort(inputs)).all(), "two inputs share an identifier")
    outputs = tape.flat_outputs.identifiers
    require(all_below(outputs, size), "an output's identifier is out of range")
    require(all(0 <= note.site < len(tape.sites) for note in tape.notes), "a note has no site")


class FlowCheck:
    """Every identifier is in range and is assigned before it is read.

    It takes the chunks in order, and does not hold the tape.
    """

    def __init__(self, tape: Tape) -> None:
        self._heads, self._size = tape.heads, tape.identifier_count + 1
        self._inputs = np.sort(tape.flat_inputs.identifiers)
        self._outputs, self._site_count = tape.flat_outputs.identifiers, len(tape.sites)
        self._is_result, self._due = tape.heads.have_role("result"), np.empty(0, np.uint32)
        self._has_results = self._is_result.any()
        self._next, self._states = 1, None
        if tape.identifiers == "reuse":
            self._states = np.zeros(self._size, np.uint8)
            self._states[self._inputs] = INPUT_MARK

    def take(self, chunk: Chunk) -> None:
        """Its columns must have the right lengths."""
        is_linear = isinstance(chunk.results, range)
        require(is_linear == (self._states is None), "a chunk's results are of the other kind")
        view = ChunkView(self._heads.table, chunk)
        if chunk.call:
            self._take_call(chunk.call)
        if isinstance(chunk.results, range):
            first, self._next = self._next, chunk.results.stop
            require(chunk.results.start == first <= self._next <= self._size, "results are skipped")
            begin, end = np.searchsorted(self._inputs, np.array([first, self._next], np.uint32))
            problem = check_linear(view, self._inputs[begin:end])
        elif self._states is not None:
            problem = check_identifiers(view, self._states)
        require(problem is None, str(problem))
        if self._has_results or len(self._due):
            count = min(len(self._due), len(chunk.heads))
            is_due = self._is_result[chunk.heads] == (np.arange(len(chunk.heads)) < count)
            same = is_due.all() and np.array_equal(chunk.results[:count], self._due[:count])
            require(same, "a low-level function does not agree with its results")
            self._due = self._due[count:]

    def _are_assigned(self, identifiers: Indices) -> bool:
        active = identifiers[identifiers != 0]
        if self._states is None:
            return all_below(active, self._next)
        return all_below(active, self._size) and bool((self._states[active] == ASSIGNED_MARK).all())

    def _take_call(self, call: Call) -> None:
        require(not len(self._due), "a low-level function lacks results")
        require(0 <= call.site < self._site_count, "a low-level function has no site")
        spans = sorted(call.read_spans + call.write_spans)
        ends = [0, *(offset + 4 * count for offset, count in spans)]
        starts = [*(offset for offset, _ in spans), len(call.payload)]
        apart = all(end <= start for end, start in zip(ends, starts, strict=True))
        require(apart and all(count >= 0 for _, count in spans), "a payload's identifiers overlap")
        is_assigned = self._are_assigned(call.reads)
        require(is_assigned, "a low-level function reads an identifier before it is assigned")
        self._due = call.results
        require(all_below(self._due, self._size), "a result is out of range")
        require(np.diff(np.sort(self._due)).all(), "two results share an identifier")

    def finish(self) -> None:
        require(not len(self._due), "a low-level function lacks results")
        require(self._are_assigned(self._inputs), "an input has no entry")
        require(self._are_assigned(self._outputs), "an output is never assigned")


def check_regions(tape: Tape) -> None:
    regions = tape.regions
    columns = (regions.mark, regions.depth, regions.begin, regions.end)
    require(len({len(column) for column in columns}) == 1, "the table of regions is ragged")
    require(all_below(regions.mark, len(regions.marks)), "a region has no name")
    require(all(0 <= mark.site < len(tape.sites) for mark in regions.marks), "a region has no site")
    inside = (regions.begin >= 0) & (regions.begin <= regions.end) & (regions.end <= tape.entries)
    require(inside.all(), "a region is out of range")
    order = np.argsort(regions.depth, kind="stable")
    apart = regions.end[order[:-1]] <= regions.begin[order[1:]]
    require((apart | (np.diff(regions.depth[order]) != 0)).all(), "two regions overlap")
