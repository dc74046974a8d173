"""A plan's low-level calls. Products and solves also become records that C runs."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...lowlevel.evaluation import RestoredCall
from ...lowlevel.function import REGISTRY
from ...lowlevel.packing import kept_values
from ...lowlevel.traits import ArgumentStore
from ...tape import Call, Indices, Location
from .kernels.layout import Layout
from .kernels.stepper import use_inner_loop

# As in kernels/algebra.h.
FUNCTIONS = ("matmul", "solve")
CONSTANT_MATRIX, ADJACENT_MATRIX, LISTED_MATRIX = range(3)
NO_ALGEBRA = [-1] * 14


@cache
def has_inner_loops() -> bool:
    solve = getattr(getattr(np.linalg, "_umath_linalg", None), "solve", None)
    return isinstance(solve, np.ufunc) and use_inner_loop(0, np.matmul) and use_inner_loop(1, solve)


class Table:
    """A vector that is added to at its end."""

    def __init__(self, start: NDArray[Any]) -> None:
        self._parts, self._size = [start], len(start)

    def add(self, part: NDArray[Any]) -> int:
        self._parts.append(part.ravel())
        self._size += part.size
        return self._size - part.size

    def joined(self) -> NDArray[Any]:
        """With an element to spare, so that it has an address."""
        return np.concatenate([*self._parts, [0]], dtype=self._parts[0].dtype, casting="unsafe")


class PlacedCall:
    """A call, with the addresses of its plan in place of its identifiers."""

    def __init__(self, call: Call, location: Location, layout: Layout) -> None:
        self.location, reads, writes = location, layout.of(call.reads), layout.of(call.writes)
        self.call, self._at_adjoints = (call.renamed(reads[k], writes[k]) for k in range(2))

    def restored(self) -> RestoredCall:
        return RestoredCall(self.call, self.location, self._at_adjoints)

    def algebra(self, constants: Table, lists: Table, *, has_values: bool) -> list[int]:
        """Its record as a product or a solve. Without `has_values`, the payload has them."""
        if self.call.function not in FUNCTIONS:
            return NO_ALGEBRA
        restored = self.restored()
        arguments, at_adjoints = restored.inputs + restored.outputs, restored.at_adjoints()
        shapes = [argument.data.layout for argument in arguments]
        if not fit(shapes, self.call) or not is_run(self.call.writes):
            return NO_ALGEBRA
        needed = kept_values(REGISTRY[self.call.function], restored.inputs, restored.outputs)
        for argument, is_needed in zip(arguments, needed, strict=True):
            lacks_values = argument.has_passive_elements if has_values else is_needed
            if lacks_values and argument.data.values is None:
                return NO_ALGEBRA
        record = [FUNCTIONS.index(self.call.function), math.prod(shapes[0][:-2])]
        record += [*shapes[0][-2:], shapes[1][-1]]
        for argument, other in zip(arguments, at_adjoints[0] + at_adjoints[1], strict=True):
            record += operand(argument.data, other.data.identifiers, constants, lists, has_values)
        return record


def is_run(addresses: Indices) -> bool:
    return bool(addresses[0] and (np.diff(addresses) == 1).all())


def operand(
    data: ArgumentStore, adjoints: Indices | None, constants: Table, lists: Table, has_values: bool
) -> list[int]:
    """Of a Jacobian tape's values, only those that the reverse sweep reads are there."""
    size, addresses = math.prod(data.layout), data.identifiers
    first = 0 if data.values is None else constants.add(data.values)
    if addresses is None or adjoints is None:
        return [CONSTANT_MATRIX, first, 0]
    if is_run(adjoints) and (is_run(addresses) or not has_values):
        place = [ADJACENT_MATRIX, int(addresses[0])] if has_values else [CONSTANT_MATRIX, first]
        return [*place, int(adjoints[0])]
    stored = ~np.arange(first, first + size) if data.values is not None else 0
    values = np.where((addresses != 0) & has_values, addresses, stored)
    return [LISTED_MATRIX, lists.add(np.column_stack([values, adjoints])), 1]


def fit(shapes: list[tuple[int, ...]], call: Call) -> bool:
    """A file may say anything, and C checks no bounds."""
    if len(call.inputs) != 2 or len(shapes) != 3 or min(map(len, shapes)) < 2:
        return False
    (*stack, rows, inner), columns = shapes[0], shapes[1][-1]
    is_plain = call.options == "{}" and {s.traits for s in call.inputs + call.outputs} == {"array"}
    agree = shapes[1:] == [(*stack, inner, columns), (*stack, rows, columns)]
    is_square = call.function == "matmul" or rows == inner
    return is_plain and agree and is_square and min(*shapes[0], columns) > 0
