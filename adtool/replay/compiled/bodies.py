"""A loop's statements, wired together, in each mode."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from ...tape import Shape
from .statements import Statement
from .trip import Effect, Mode, Trip


@dataclass(frozen=True)
class Body:
    """`sources` and `squares` are those of `kernels/wiring.pyx`."""

    shapes: tuple[Shape, ...]
    sources: tuple[int, ...]
    squares: tuple[int, ...]

    @cached_property
    def operand_count(self) -> int:
        return max((-1, *self.sources)) + 1

    @property
    def first_result(self) -> int:
        return self.operand_count + len(self.squares)

    @cached_property
    def first_stash(self) -> int:
        return self.first_result + sum(shape.role != "guard" for shape in self.shapes)

    @cached_property
    def stashes(self) -> tuple[tuple[int, int], ...]:
        """The statements and slots of the costly values that a reverse sweep needs."""
        statements = self._statements(Trip(is_careful=False), ())
        costly = tuple((k, slot) for k, (own, _) in enumerate(statements) for slot in own.costly)
        read = self._trip("reverse", costly, is_careful=False).columns_read() if costly else set()
        return tuple(place for k, place in enumerate(costly) if self.first_stash + k in read)

    @cached_property
    def kept_operands(self) -> set[int]:
        """Whose values or tangents any mode reads after the way forward."""
        has_expressions = any(shape.expression for shape in self.shapes)
        modes: list[Mode] = ["reverse", "second_order"] if has_expressions else []
        read = {k for mode in modes for k in self.trip(mode, is_careful=False).columns_read()}
        return {k for k in read if k < self.operand_count}

    def trip(self, mode: Mode, *, is_careful: bool) -> Trip:
        """With `is_careful`, products follow the zero rule."""
        return self._trip(mode, self.stashes, is_careful=is_careful)

    def _statements(
        self, trip: Trip, stashes: tuple[tuple[int, int], ...]
    ) -> list[tuple[Statement, list[int]]]:
        """Each with the column of each of its arguments."""
        columns = iter(k if k >= 0 else self.first_result + ~k for k in self.sources)
        numbers = iter(
            "2.0" if two else f"v_{self.operand_count + k}" for k, two in enumerate(self.squares)
        )
        values, statements = {k: f"v_{k}" for k in range(self.operand_count)}, []
        for index, shape in enumerate(self.shapes):
            own = [next(columns) for _ in range(shape.arguments)]
            leaves = [values[column] for column in own]
            leaves += [
                next(numbers) for _ in range(shape.numbers if shape.expression else len(own))
            ]
            loads = {
                s: f"v_{self.first_stash + k}" for k, (at, s) in enumerate(stashes) if at == index
            }
            statements.append((statement := Statement(trip, shape, leaves, loads), own))
            if shape.role != "guard":
                values[self.first_result + len(values) - self.operand_count] = statement.value
        return statements

    def _trip(self, mode: Mode, stashes: tuple[tuple[int, int], ...], *, is_careful: bool) -> Trip:
        trip = Trip(is_careful=is_careful)
        if mode in ("evaluate", "inspect"):
            statements = [statement for statement, _ in self._statements(trip, ())]
            evaluate(trip, self, statements, finds_kinks=mode == "inspect")
            return trip
        assigning = [
            pair for pair in self._statements(trip, stashes) if pair[0].shape.role != "guard"
        ]
        results = dict(enumerate(assigning, self.first_result))
        if mode == "forward":
            tangents = tangents_of(trip, self, results)
            trip.effects += [Effect(f"t_{k}", "=", tangents[k] or "0.0") for k in results]
        else:
            pull_back(trip, self, results, twice=mode == "second_order")
        return trip


Results: TypeAlias = dict[int, tuple[Statement, list[int]]]
"""By column: the statement, and its arguments' columns."""


def evaluate(trip: Trip, body: Body, statements: list[Statement], *, finds_kinks: bool) -> None:
    column = body.first_result
    for index, statement in enumerate(statements):
        shape, value = statement.shape, statement.value
        if shape.role == "guard":
            outcome = statement.slots[shape.arguments + shape.numbers - 1]
            differs = f"({value} != {outcome}) & (({value} == {value}) | ({outcome} == {outcome}))"
            trip.effects.append(Effect("flipped", "|=", differs))
        else:
            trip.effects.append(Effect(f"v_{column}", "=", value))
            column += 1
            kinks = statement.kink_tests() if finds_kinks else ()
            trip.effects += [Effect("kinks", "|=", test) for test in kinks]
        if tests := " | ".join(f"({test})" for test in statement.edge_tests()):
            on_edge, bit = trip.let(tests), 1 << (index + len(shape.expression)) % 31
            trip.effects.append(Effect("edges", "|=", f"{on_edge} != 0 ? {bit} : 0"))
            trip.effects.append(Effect("digest", "+=", f"{on_edge} != 0 ? TRIP + {bit} : 0"))
    for k, (index, slot) in enumerate(body.stashes, body.first_stash):
        trip.effects.append(Effect(f"v_{k}", "=", statements[index].slots[slot]))


def tangents_of(trip: Trip, body: Body, results: Results) -> dict[int, str | None]:
    tangents: dict[int, str | None] = {k: f"t_{k}" for k in range(body.operand_count)}
    for column, (statement, arguments) in results.items():
        terms = map(trip.product, statement.partials(), (tangents[k] for k in arguments))
        tangents[column] = trip.total(*terms)
    return tangents


def pull_back(trip: Trip, body: Body, results: Results, *, twice: bool) -> None:
    spaces, tangents = ("de", tangents_of(trip, body, results)) if twice else ("d", {})
    terms: dict[str, list[str | None]] = {
        f"{s}_{k}": [] for s in spaces for k in range(body.operand_count)
    }
    terms |= {f"{s}_{k}": [f"{s}_{k}"] for s in spaces for k in results}
    for column, (statement, arguments) in reversed(results.items()):
        own = [trip.total(*terms.pop(f"{space}_{column}")) for space in spaces]
        gains: list[tuple[str | None, ...]]
        if twice:
            gains = list(statement.pulled_back_twice([tangents[k] for k in arguments], *own))
        else:
            gains = [(trip.product(partial, own[0]),) for partial in statement.partials()]
        for argument, gained in reversed(list(zip(arguments, gains, strict=True))):
            for space, term in zip(spaces, gained, strict=True):
                terms[f"{space}_{argument}"].append(term)
    for target, gained_terms in terms.items():
        if total := trip.total(*gained_terms):
            trip.effects.append(Effect(target, "+=", total))
    # The place of a result may have been that of an earlier one, whose adjoint starts from zero.
    trip.effects += [Effect(f"{s}_{k}", "=", "0.0") for s in spaces for k in results]
