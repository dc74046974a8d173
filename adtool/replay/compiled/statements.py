"""One statement as C, from the formulas of its operations: its value, partials and tests."""

import re
from collections.abc import Iterator

from ...core.formulas import Formulas, filled, operation_formulas
from ...core.operations import ARITIES, NAMES
from ...tape import Shape
from .trip import Trip

COSTLY = re.compile(r"/|\b(?!isnan|isinf|isfinite|fabs|precedes|unless_nan|sign|copysign)\w+\(")


class Statement:
    """Its slots are as in `core/program.pxd`. A bare one's numbers are its partials."""

    def __init__(
        self, trip: Trip, shape: Shape, leaves: list[str], stashes: dict[int, str]
    ) -> None:
        self._trip, self.shape, self.slots = trip, shape, leaves.copy()
        steps, self._edges, self._weights, root, self.tests = shape.program.describe()
        self._first_step, self.costly = len(leaves), list[int]()
        self.steps: list[tuple[str, list[int]]] = []
        for operation, *operands in steps:
            name = NAMES[operation]
            if name == "power" and self.slots[operands[1]] == "2.0":
                name = "square"
            self.steps.append((name, operands))
            self.costly += [operands[0]] * (name == "ties")
            if name in ("ties", "fsum") or COSTLY.search(operation_formulas()[name].value):
                self.costly.append(len(self.slots))
            self.slots.append(stashes.get(len(self.slots)) or trip.let(self._value(name, operands)))
        self.value = self.slots[root] if shape.expression else ""

    def _value(self, name: str, operands: list[int]) -> str:
        if name == "ties":
            leaves = self.slots[: self._first_step - (self.shape.role == "guard")]
            return " + ".join(
                f"({leaf} == {self.slots[operands[0]]} ? 1.0 : 0.0)" for leaf in leaves
            )
        if name == "fsum":
            slot, terms = operands[0], []
            while slot >= self._first_step and self.steps[slot - self._first_step][0] == "add":
                slot, term, _ = self.steps[slot - self._first_step][1]
                terms.append(self.slots[term])
            terms.append(self.slots[slot])
            return f"exact_sum((double[]){{{', '.join(terms)}}}, {len(terms)})"
        return filled(operation_formulas()[name].value, [self.slots[k] for k in operands])

    def _formulas(self, result: int) -> Formulas:
        return operation_formulas()[self.steps[result - self._first_step][0]]

    def _apply(self, formula: str, operands: list[int], result: int) -> str:
        return filled(formula, [self.slots[k] for k in operands], self.slots[result])

    def _partial(self, operand: int, operands: list[int], result: int) -> str:
        formula = self._formulas(result).partials[operand]
        return self._trip.let(self._apply(formula, operands, result))

    def _numbered_steps(self) -> Iterator[tuple[int, str, list[int]]]:
        return ((self._first_step + k, *step) for k, step in enumerate(self.steps))

    def partials(self) -> list[str | None]:
        if not self.shape.expression:
            return list(self.slots[self.shape.arguments :])
        weights: list[str | None] = ["1.0"]
        for rule, *operands, result, source in self._edges:
            partial = self._partial(rule % 3, operands, result)
            weights.append(self._trip.product(weights[source], partial))
        return [weights[k] for k in self._weights]

    def pulled_back_twice(
        self, tangents: list[str | None], adjoint: str | None, change: str | None
    ) -> list[tuple[str | None, str | None]]:
        """For each argument, what its adjoint gains, and what that adjoint's tangent does."""
        trip, tangents = self._trip, tangents + [None] * (self._first_step - len(tangents))
        for result, name, operands in self._numbered_steps():
            pairs = ((tangents[operands[k]], k) for k in range(ARITIES[name]))
            terms = (trip.product(t, self._partial(k, operands, result)) for t, k in pairs if t)
            tangents.append(trip.total(*terms))
        weights = [(adjoint, change)]
        for rule, *operands, result, source in self._edges:
            partial, bends = self._partial(rule % 3, operands, result), self._formulas(result).bends
            terms = (
                f"BENT({tangent}, {self._apply(bend, operands, result)})"
                for bend, tangent in zip(
                    bends[rule % 3 :], (tangents[k] for k in operands[:2]), strict=False
                )
                if tangent and bend != "0" and rule % 3 < 2
            )
            own, own_change = weights[source]
            bent = trip.product(own, trip.total(*terms))
            weights.append(
                (trip.product(own, partial), trip.total(trip.product(own_change, partial), bent))
            )
        return [weights[k] for k in self._weights]

    def edge_tests(self) -> Iterator[str]:
        for k, is_comparison in self.tests.items():
            result, operands = self._first_step + k, self.steps[k][1]
            yield self._apply(
                "a == b" if is_comparison else self._formulas(result).kink, operands, result
            )

    def kink_tests(self) -> Iterator[str]:
        """As `is_kinked` of `core/program.pxd` has them."""
        for result, _, operands in self._numbered_steps():
            formulas = self._formulas(result)
            if formulas.kink != "0":
                yield self._apply(formulas.kink, operands, result)
            if COSTLY.search(formulas.value):
                root = f"a == 0 && r == 0 && isinf((double)({formulas.partials[0]}))"
                yield self._apply(root, operands, result)
