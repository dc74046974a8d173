"""From a tape to its plan: steps, each a loop or a call, and where their values lie."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.operations import CODES
from ...core.program import ARGUMENT_LIMIT, CONSTANT_LIMIT
from ...tape import Floats, Indices, Shape, Tape
from ...tape.budget import UNLIMITED
from ...tape.identifiers import count_identifiers_up
from .bodies import Body
from .calls import PlacedCall, Table
from .folds import Fold
from .kernel_source import Kernel
from .kernels.layout import Layout
from .kernels.loop_finder import LoopFinder
from .kernels.records import Records
from .kernels.wiring import Wiring, Wirings

WORTH_COMPILING = 100  # trips


@dataclass(frozen=True, eq=False)
class Plan:
    """`kernels/records.pyx` has the meaning of the tables."""

    kernels: list[Kernel]
    steps: NDArray[np.int32]
    records: NDArray[np.int32]
    lists: NDArray[np.int32]
    constants: Floats
    calls: list[PlacedCall]
    algebra: NDArray[np.int32]
    input_values: slice
    input_adjoints: slice
    outputs: Indices
    """Two rows: the addresses of their values, and of their adjoints."""
    value_count: int
    adjoint_count: int
    has_values: bool
    """False for a Jacobian tape."""

    @property
    def room_count(self) -> int:
        """For the operands of its largest product or solve, and their adjoints."""
        stack, rows, inner, columns = self.algebra[:, 1:5].T.astype(np.int64).clip(0)
        return 1 + 2 * int((stack * (inner * (rows + columns) + rows * columns)).max(initial=0))

    @property
    def size(self) -> int:
        """Of its tables, in bytes."""
        tables = self.steps, self.records, self.lists, self.constants, self.outputs
        return sum(table.nbytes for table in tables) + sum(
            2 * len(c.call.payload) for c in self.calls
        )


class Shapes:
    """What the kernels that plan need of a tape's heads. It serves all the tape's stretches."""

    def __init__(self, tape: Tape) -> None:
        heads, is_primal = tape.heads, tape.strategy == "primal"
        own = [s if is_primal else Shape(s.role, s.arguments) for s in heads.shapes]
        self.shapes = list(dict.fromkeys(own))
        numbered = {shape: k for k, shape in enumerate(self.shapes)}
        shape = np.array([numbered[s] for s in own], np.int64)[heads.shape]
        # Heads that differ only in which calls begin there repeat all the same.
        _, firsts, keys = np.unique(
            shape << 32 | heads.site, return_index=True, return_inverse=True
        )
        weights = np.array([weight_of(s) for s in self.shapes])[shape]
        self.keys = keys.astype(np.uint32)
        self.kinds = np.column_stack([shape, *tape.widths, weights])[firsts].astype(np.int32)
        self.exponents = np.zeros((len(self.shapes), ARGUMENT_LIMIT + CONSTANT_LIMIT + 1), np.uint8)
        for row, own_shape in zip(self.exponents, self.shapes, strict=True):
            for operation, _, exponent, _ in own_shape.program.describe()[0]:
                if (
                    operation == CODES["power"]
                    and 0 <= exponent - own_shape.arguments < own_shape.numbers
                ):
                    row[exponent - own_shape.arguments] = True
        self._bodies: dict[Any, Body] = {}

    def body(
        self, shapes: tuple[int, ...], sources: tuple[int, ...], squares: tuple[int, ...]
    ) -> Body:
        if (key := (shapes, sources, squares)) not in self._bodies:
            self._bodies[key] = Body(tuple(self.shapes[k] for k in shapes), sources, squares)
        return self._bodies[key]


def weight_of(shape: Shape) -> int:
    if shape.role in ("input", "result"):
        return 0
    return max(len(shape.expression), 2 * shape.arguments + 1)


def joined(tape: Tape, name: str, dtype: type) -> NDArray[Any]:
    """With an element to spare, so that it has an address."""
    return np.concatenate([*(getattr(chunk, name) for chunk in tape.chunks), np.zeros(1, dtype)])


def find_loops(tape: Tape, shapes: Shapes) -> LoopFinder:
    keys = shapes.keys.take(joined(tape, "heads", np.uint32))
    first_result, position = tape.identifier_count - tape.sizes.results + 1, 0
    finder = LoopFinder(keys, joined(tape, "arguments", np.uint32), shapes.kinds, first_result)
    for chunk in tape.chunks:
        if chunk.call:
            finder.find(position)
            finder.add_call(len(chunk.call.results))
        position += len(chunk.heads)
    finder.find(position)
    return finder


def draft_kernel(wiring: Wiring, shapes: Shapes, fewest_trips: int) -> Kernel:
    """Also tells the wiring what that kernel keeps. The accesses follow from that."""
    body = shapes.body(wiring.shapes, wiring.sources, wiring.squares)
    fold = Fold.of(body.shapes[0]) if wiring.is_scattered else None
    is_plain = len(body.shapes) == 1 and body.operand_count == len(body.sources)
    is_seldom = is_plain and wiring.trips < fewest_trips and not fold
    if is_seldom:
        wiring.leave_to_interpreter()
    elif fold:
        wiring.keep(fold.kept_operands, fold.stash_count)
    else:
        wiring.keep(body.kept_operands, len(body.stashes))
    return Kernel(body, b"", "", is_seldom, fold)


def plannable(tape: Tape) -> Tape:
    """Decoded, and with results that count up without a gap."""
    tape = tape if isinstance(tape.chunks, tuple) else replace(tape, chunks=tuple(tape.chunks))
    if tape.identifiers == "linear" and tape.sizes.results == tape.identifier_count:
        return tape
    return count_identifiers_up(replace(tape, budget=UNLIMITED))


def plan_of(tape: Tape, outputs: Indices, shapes: Shapes, *, interprets: bool = True) -> Plan:
    """Of a plannable tape or a stretch. If it `interprets`, what runs seldom gets no kernel."""
    wirings = Wirings(
        find_loops(tape, shapes), joined(tape, "numbers", np.float64), shapes.exponents
    )
    drafts = [
        draft_kernel(wiring, shapes, WORTH_COMPILING * interprets) for wiring in wirings.distinct()
    ]
    inputs, has_values = tape.flat_inputs.identifiers, tape.strategy == "primal"
    layout = Layout(wirings, tape.identifier_count, inputs, outputs, [c.reads for c in tape.calls])
    records = Records(layout)
    constants, lists = (
        Table(records.constants.array().view(np.float64)),
        Table(records.lists.array()),
    )
    calls = [PlacedCall(call, tape.sites[call.site], layout) for call in tape.calls]
    algebra = [call.algebra(constants, lists, has_values=has_values) for call in calls]
    first_value, first_adjoint = layout.of(inputs[:1]).sum(1).tolist()
    return Plan(
        kernels=[
            replace(drafts[k], accesses=accesses, order=order)
            for k, accesses, order in records.kernels
        ],
        steps=records.steps.array().reshape(-1, 3),
        records=records.records.array(),
        lists=lists.joined(),
        constants=constants.joined(),
        calls=calls,
        algebra=np.array(algebra, np.int32).reshape(-1, 14),
        input_values=slice(first_value, first_value + len(inputs)),
        input_adjoints=slice(first_adjoint, first_adjoint + len(inputs)),
        outputs=layout.of(outputs),
        value_count=records.value_count + 1,
        adjoint_count=layout.adjoint_count,
        has_values=has_values,
    )
