"""A compiled tape at one point: whole, or leg by leg with checkpoints."""

from typing import NamedTuple

from ...tape import Floats, Tape
from ...tape.stretches import Crossing, State, Stretches, advanced, reversal
from ..threads import raise_if_stopped
from .library import Library, Variant
from .machine import Machine
from .planning import Plan, Shapes, plan_of, plannable

EVALUATE = Variant("evaluate")
PLANS_PER_BUDGET = 0.5  # checkpoints take the rest
WEIGHT_OF_PLANNING = 3  # it copies the columns, and has an address for each value


class Leg(NamedTuple):
    """A stretch's plan."""

    plan: Plan
    crossing: Crossing


class Program:
    """All that threads share of a compiled tape. It has `legs` if the tape is long."""

    def __init__(self, plans: list[Plan], legs: list[Leg]) -> None:
        self.plans, self.legs, self.library = plans, legs, Library(plans)


def program_of(tape: Tape) -> Program | None:
    """None if the plans would take too much of a long tape's budget."""
    stretches, shapes = Stretches(tape, weight=WEIGHT_OF_PLANNING), Shapes(tape)
    if stretches.is_whole:
        tape = plannable(tape)
        return Program([plan_of(tape, tape.flat_outputs.identifiers, shapes)], [])
    legs, size, room = [], 0, tape.budget.bytes * PLANS_PER_BUDGET
    for stretch in stretches:
        legs.append(Leg(plan := plan_of(stretch.tape, stretch.exports, shapes), stretch.crossing))
        size += plan.size + sum(mask.nbytes for mask in stretch.crossing)
        if size > room * min(2 * len(legs) / len(stretches), 1):  # it gives up early if it can tell
            return None
    return Program([leg.plan for leg in legs], legs)


class WholeReplay:
    """Its values stay until the next evaluation."""

    def __init__(self, program: Program) -> None:
        [self.plan], self.machine = program.plans, Machine(program.library, program.plans)
        self._held: tuple[object, Variant, Floats] | None = None

    @property
    def edges(self) -> int:
        return self.machine.edges

    def evaluate(self, tape: Tape, point: Floats | None, variant: Variant = EVALUATE) -> Floats:
        """A point is taken not to change while the caller holds the replay."""
        if not self.plan.has_values:
            return tape.flat_outputs.values
        if self._held is None or self._held[0] is not point or self._held[1] != variant:
            self._held, inputs = None, tape.flat_inputs.values if point is None else point
            outputs = self.machine.evaluate(self.plan, variant, inputs, point is not None)
            self._held = point, variant, outputs
        return self._held[2]

    def forget_point(self) -> None:
        if self._held and self._held[0] is not None:
            self._held = None

    def sweep(
        self, tape: Tape, point: Floats | None, seed: Floats, variant: Variant
    ) -> tuple[Floats, Floats]:
        outputs = self.evaluate(tape, point)
        if variant.mode == "forward":
            return outputs, self.machine.forward(self.plan, variant, seed)
        return outputs, self.machine.reverse(self.plan, variant, seed)[0]


class LegByLeg:
    def __init__(self, program: Program) -> None:
        self._legs, self._machine = program.legs, Machine(program.library, program.plans)
        self._is_new_point, self.edges = False, 0

    def forget_point(self) -> None:
        pass

    def _run(self, leg: Leg, imported: State) -> State:
        raise_if_stopped()
        exported = self._machine.evaluate(leg.plan, EVALUATE, imported, self._is_new_point)
        self.edges = (self.edges | self._machine.edges) >> 32 << 32 | (
            self.edges + self._machine.edges
        ) & 0xFFFFFFFF
        return exported

    def _begin(self, tape: Tape, point: Floats | None) -> tuple[Stretches, State]:
        stretches = Stretches(tape, weight=WEIGHT_OF_PLANNING)
        self._is_new_point, self.edges = point is not None, 0
        return stretches, stretches.first_state(tape.flat_inputs.values if point is None else point)

    def evaluate(self, tape: Tape, point: Floats | None) -> Floats:
        if tape.strategy == "jacobian":
            return tape.flat_outputs.values
        stretches, first = self._begin(tape, point)
        return stretches.at_outputs(advanced(self._legs, first, self._run))

    def sweep(
        self, tape: Tape, point: Floats | None, seed: Floats, variant: Variant
    ) -> tuple[Floats, Floats]:
        stretches, values = self._begin(tape, point)
        is_primal, ends = tape.strategy == "primal", [tape.flat_outputs.values]
        if variant.mode == "forward":
            state = stretches.first_state(seed)
            for leg in self._legs:
                values = advanced([leg], values, self._run) if is_primal else values
                tangents = self._machine.forward(leg.plan, variant, leg.crossing.imported(state))
                state = leg.crossing.state_after(state, tangents)
            return stretches.at_outputs(values) if is_primal else ends[0], stretches.at_outputs(
                state
            )

        def finish(last: State) -> None:
            ends.append(stretches.at_outputs(last))

        state = stretches.last_state(seed)
        legs = ((leg, values) for leg in reversed(self._legs))
        for leg, imported in (
            reversal(stretches, self._legs.__getitem__, values, self._run, finish)
            if is_primal
            else legs
        ):
            if is_primal:
                self._run(leg, imported)
            [adjoints] = self._machine.reverse(leg.plan, variant, leg.crossing.exported(state))
            state = leg.crossing.passing(state)
            state[leg.crossing.is_read] += adjoints
        return ends[-1], stretches.at_inputs(state)
