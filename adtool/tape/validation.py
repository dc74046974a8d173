"""Checks a tape from outside before an unchecked loop sees it."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .call import Call
from .chunk import Chunk
from .columns import Indices
from .heads import Heads
from .kernels.validation import ASSIGNED_MARK, INPUT_MARK, check_identifiers, count_heads
from .sites import Sites
from .tape import Strategy, Tape
from .variables import all_identifiers


class InvalidTapeError(ValueError):
    """The parts of a tape do not fit together."""


def require(condition: object, problem: str) -> None:
    if not condition:
        raise InvalidTapeError(problem)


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


def check_columns(strategy: Strategy, heads: Heads, chunks: Iterable[Chunk]) -> tuple[Chunk, ...]:
    """Take the chunks one by one, so that a bad one is found before the next is unpacked."""
    arguments = heads.count("arguments")
    numbers = heads.count("numbers") if strategy == "primal" else arguments
    needs = np.stack([arguments, numbers, heads.assigns])
    is_bare = (heads.count("is_bare") == 1) & ~heads.have_role("input") & ~heads.have_role("result")
    checked = []
    for chunk in chunks:
        counts = np.zeros(len(heads), np.int64)
        require(count_heads(chunk.heads, counts), "an entry has no head")
        lengths = [len(chunk.arguments), len(chunk.numbers), len(chunk.results)]
        require((needs @ counts).tolist() == lengths, "a chunk's columns do not match its entries")
        require(
            strategy == "primal" or len(chunk.results) == len(chunk.heads),
            "a Jacobian tape has a guard",
        )
        require(
            strategy == "jacobian" or not counts[is_bare].any(), "a statement has no expression"
        )
        checked.append(chunk)
    return tuple(checked)


def check_call(call: Call, states: NDArray[np.uint8], site_count: int) -> None:
    require(0 <= call.site < site_count, "a low-level function has no site")
    spans = sorted(call.read_spans + call.write_spans)
    ends = [0, *(offset + 4 * count for offset, count in spans)]
    starts = [*(offset for offset, _ in spans), len(call.payload)]
    apart = all(end <= start for end, start in zip(ends, starts, strict=True))
    require(apart and all(count >= 0 for _, count in spans), "a payload's identifiers overlap")
    reads = call.reads[call.reads != 0]
    is_assigned = all_below(reads, len(states)) and (states[reads] == ASSIGNED_MARK).all()
    require(is_assigned, "a low-level function reads an identifier before it is assigned")
    require(len(np.unique(call.results)) == len(call.results), "two results share an identifier")


def check_flow(tape: Tape) -> None:
    """Every identifier is in range and is assigned before it is read."""
    assignments = sum(len(chunk.results) for chunk in tape.chunks)
    least = assignments if tape.identifiers == "linear" else 0
    require(least <= tape.identifier_count <= assignments, "the number of identifiers is wrong")
    inputs, outputs = all_identifiers(tape.inputs), all_identifiers(tape.outputs)
    states = np.zeros(tape.identifier_count + 1, np.uint8)
    require(all_below(inputs, len(states)) and inputs.all(), "an input has no identifier")
    require(all_below(outputs, len(states)), "an output's identifier is out of range")
    states[inputs] = INPUT_MARK
    require(np.count_nonzero(states) == len(inputs), "two inputs share an identifier")
    is_result, due = tape.heads.have_role("result"), np.empty(0, np.uint32)
    for view, chunk in zip(tape.views, tape.chunks, strict=True):
        if chunk.call:
            require(not len(due), "a low-level function lacks results")
            check_call(chunk.call, states, len(tape.sites))
            due = chunk.call.results
        if is_result.any() or len(due):
            count = min(len(due), len(chunk.heads))
            is_due = is_result[chunk.heads] == (np.arange(len(chunk.heads)) < count)
            same = is_due.all() and np.array_equal(chunk.result_array[:count], due[:count])
            require(same, "a low-level function does not agree with its results")
            due = due[count:]
        problem = check_identifiers(view, states)
        require(problem is None, str(problem))
    require(not len(due), "a low-level function lacks results")
    require((states[inputs] == ASSIGNED_MARK).all(), "an input has no entry")
    require((states[outputs[outputs != 0]] == ASSIGNED_MARK).all(), "an output is never assigned")
    require(all(0 <= note.site < len(tape.sites) for note in tape.notes), "a note has no site")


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
