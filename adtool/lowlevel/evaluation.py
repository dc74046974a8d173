"""Runs a recorded call's rules on a replay's vectors."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TypeAlias

import numpy as np

from ..errors import (
    AdtoolError,
    BranchChangedError,
    LowLevelFunctionError,
    UndefinedDerivativeError,
)
from ..tape import ArgumentSpec, Call, Floats, Location
from . import adjoint, linear_algebra, look_ups, sparse_solve, transforms
from .function import LATE_MODULES, REGISTRY, Rules, look_up
from .packing import Argument, as_tuple, kept_values, output_of, pack
from .payload import PayloadReader
from .traits import TRAITS_BY_NAME, RestoreAction, StoreAction, StoreTraits

BUILT_IN = LATE_MODULES.keys() | {
    rules.name
    for module in (adjoint, linear_algebra, look_ups, sparse_solve, transforms)
    for rules in vars(module).values()
    if isinstance(rules, Rules)
}
COUNTERPARTS = {
    StoreAction.PRIMAL_CREATE_ON_TAPE: RestoreAction.PRIMAL_RESTORE,
    StoreAction.INPUT_IDENTIFIER_STORE: RestoreAction.INPUT_IDENTIFIER_RESTORE,
    StoreAction.OUTPUT_IDENTIFIER_CREATE: RestoreAction.OUTPUT_IDENTIFIER_RESTORE,
}
NOTHING = RestoreAction(0)

Sides: TypeAlias = tuple[list[Argument], list[Argument]]
"""Inputs and outputs."""


@contextmanager
def blaming(name: str, rule: str, where: Location | str) -> Iterator[None]:
    try:
        # Like the tape's operations, the built-in functions give NaN without a word.
        with np.errstate(all="ignore") if name in BUILT_IN else nullcontext():
            yield
    except MemoryError:
        raise
    except Exception as error:
        if getattr(error, "file", None) and (name in BUILT_IN or type(error) is BranchChangedError):
            raise  # an inner tape knows the line better
        line = where.quote() if isinstance(where, Location) else where
        if isinstance(error, BranchChangedError | UndefinedDerivativeError):
            message = f"{line}: {error}"
        else:
            cause = error if isinstance(error, AdtoolError) else f"{type(error).__name__}: {error}"
            advice = "Replay at another point." if name in BUILT_IN else "Check that rule."
            message = (
                f"{line}: the {rule} rule of the low-level function {name!r} failed"
                f" ({str(cause).rstrip('.')}). {advice}"
            )
        kind = BranchChangedError if type(error) is BranchChangedError else LowLevelFunctionError
        raise kind(message, getattr(where, "file", None), getattr(where, "line", None)) from error


def definitions(
    function: str, traits: Sequence[str], location: Location
) -> tuple[Rules, list[StoreTraits]]:
    rules = look_up(REGISTRY, function, "low-level function", location)
    return rules, [look_up(TRAITS_BY_NAME, name, "store traits", location) for name in traits]


class RestoredCall:
    """On a primal value tape, it must `run`, or read its inputs and outputs, before a sweep.

    `at_adjoints` is the same call, for a caller whose adjoints lie elsewhere than its values.
    """

    def __init__(self, call: Call, location: Location, at_adjoints: Call | None = None) -> None:
        self._call, self._location, self._at_adjoints = call, location, at_adjoints or call
        self._restored: dict[tuple[Call, RestoreAction, RestoreAction, int], Sides] = {}
        traits = [spec.traits for spec in call.inputs + call.outputs]
        self.rules, self._traits = definitions(call.function, traits, location)
        self.options = json.loads(call.options)
        self.inputs, self.outputs = self._restore(call)

    def _blaming(self, rule: str) -> Any:
        return blaming(self._call.function, rule, self._location)

    def _restore(
        self,
        call: Call,
        for_inputs: RestoreAction = NOTHING,
        for_outputs: RestoreAction = NOTHING,
        directions: int = 0,
    ) -> Sides:
        """Each is read from the payload once. Gradients start from zero each time."""
        key = call, for_inputs, for_outputs, directions
        if key not in self._restored:
            self._restored[key] = self._read(*key)
            return self._restored[key]
        inputs, outputs = self._restored[key]
        for argument in inputs + outputs if directions else ():
            if argument.data.gradients is not None:
                argument.data.gradients = np.zeros(argument.data.gradients.shape)
        return inputs, outputs

    def at_adjoints(self) -> Sides:
        return self._restore(self._at_adjoints)

    def _read(
        self, call: Call, for_inputs: RestoreAction, for_outputs: RestoreAction, directions: int
    ) -> Sides:
        reader, traits = PayloadReader(call.payload), iter(self._traits)

        def restored(spec: ArgumentSpec, created: RestoreAction) -> Argument:
            actions = RestoreAction(sum(r for s, r in COUNTERPARTS.items() if spec.actions & s))
            if actions == RestoreAction.PRIMAL_RESTORE or not actions:
                created = NOTHING  # a passive input has no gradient
            if actions & RestoreAction.PRIMAL_RESTORE:
                created &= ~RestoreAction.PRIMAL_CREATE
            own = next(traits)
            return Argument(own, own.restore(reader, spec.rank, actions | created, directions))

        with self._blaming("restore"):
            inputs = [restored(spec, for_inputs) for spec in self._call.inputs]
            return inputs, [restored(spec, for_outputs) for spec in self._call.outputs]

    def read_inputs(self, values: Floats) -> None:
        for argument in self.inputs:
            argument.traits.get_primals(values, argument.data)

    def read_outputs(self, values: Floats) -> None:
        for argument in self.outputs:
            argument.traits.get_primals(values, argument.data)

    def run(self, values: Floats, is_new_point: bool) -> None:
        self.read_inputs(values)
        _, self.outputs = self._restore(self._call, for_outputs=RestoreAction.PRIMAL_CREATE)
        with self._blaming("primal"):
            given = (argument.built(argument.data.values) for argument in self.inputs)
            results = [output_of(r) for r in as_tuple(self.rules.primal(*given, **self.options))]
            shapes = [[x.data.layout for x in side] for side in (results, self.outputs)]
            if shapes[0] != shapes[1]:
                raise ValueError(f"it returned the shapes {shapes[0]} in place of {shapes[1]}")
        for output, result in zip(self.outputs, results, strict=True):
            if is_new_point:
                self._check_passive(output, result)
            # The passive ones stay as recorded, for the next run to compare with.
            sides: list[Any] = [output.data.identifiers, result.data.values, output.data.values]
            output.data.values = np.where(sides[0], sides[1], sides[2])
            output.traits.set_primals(values, output.data)

    def _check_passive(self, output: Any, result: Any) -> None:
        """What follows on the tape took the passive outputs as constants."""
        is_passive = output.data.identifiers == 0
        old, new = output.data.values[is_passive], result.data.values[is_passive]
        if result.data.identifiers[is_passive].any() or not np.array_equal(
            old, new, equal_nan=True
        ):
            raise BranchChangedError(
                f"{self._location.quote()}: a passive output of {self._call.function!r} differs"
                " at this point, so the tape does not hold there. Record again at this point.",
                self._location.file,
                self._location.line,
            )

    def for_jacobian_tape(self) -> Call | None:
        call = self._call
        if not len(call.results):
            return None
        with self._blaming("store"):
            return pack(self.rules, "jacobian", call.site, call.options, self.inputs, self.outputs)

    def _values(self) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """The rules see the same values under both strategies: those that they keep."""
        kept = kept_values(self.rules, self.inputs, self.outputs)
        arguments = zip([*self.inputs, *self.outputs], kept, strict=True)
        values = tuple(x.built(x.data.values if keep else None) for x, keep in arguments)
        return values[: len(self.inputs)], values[len(self.inputs) :]

    def _direction(
        self, arguments: Sequence[Argument], gradients: Sequence[Any], k: int
    ) -> tuple[Any, ...]:
        """A passive input's tangent is zero, or None for rules that say what they keep."""

        def vector(argument: Argument, rows: Any) -> Any:
            if rows is not None:
                return np.ascontiguousarray(rows[:, k])
            return (
                None if self.rules.keeps else np.zeros(argument.traits.size(argument.data.layout))
            )

        return tuple(x.built(vector(x, rows)) for x, rows in zip(arguments, gradients, strict=True))

    def _apply(
        self, rule: str, targets: list[Argument], *given: tuple[list[Argument], list[Any]]
    ) -> None:
        """Fill the targets' gradients, direction by direction. Zero in gives zero out."""
        with self._blaming(rule):
            function, values = getattr(self.rules, rule), self._values()
            present = [rows for rows in given[0][1] if rows is not None]
            for k in range(present[0].shape[1] if present else 0):
                if not any(rows[:1, k].any() or rows[:, k].any() for rows in present):
                    continue
                directions = (self._direction(*side, k) for side in given)
                results = as_tuple(function(*values, *directions, **self.options))
                if len(results) != len(targets):
                    raise ValueError(
                        f"it returned {len(results)} values in place of {len(targets)}"
                    )
                for target, result in zip(targets, results, strict=True):
                    if result is None or target.data.gradients is None:
                        continue
                    if target.data.gradients.shape[1] == 1:
                        target.data.gradients = target.flattened(result)[:, np.newaxis]
                    else:
                        target.data.gradients[:, k] = target.flattened(result)

    @staticmethod
    def gradients(arguments: list[Argument], vector: Floats, *, reset: bool) -> list[Any]:
        for argument in arguments:
            argument.traits.get_gradients(vector, argument.data, reset=reset)
        return [argument.data.gradients for argument in arguments]

    def forward(self, tangents: Floats) -> None:
        """`tangents` has a column for each direction."""
        _, targets = self._restore(
            self._call, NOTHING, RestoreAction.OUTPUT_GRADIENT_CREATE, tangents.shape[1]
        )
        self._apply(
            "forward", targets, (self.inputs, self.gradients(self.inputs, tangents, reset=False))
        )
        for target in targets:
            target.traits.set_gradients(tangents, target.data, update=False)

    def reverse(self, adjoints: Floats, *, reset: bool = True) -> None:
        weights = self.gradients(self.at_adjoints()[1], adjoints, reset=reset)
        self._pull_back("reverse", adjoints, (self.outputs, weights))

    def second_order(self, tangents: Floats, adjoints: Floats, changes: Floats) -> None:
        """Sweep `adjoints` in reverse, and with them `changes`, their tangents."""
        if self.rules.second_order is None:
            with self._blaming("second_order"):
                raise UndefinedDerivativeError(self.rules.without_second_order())
        self.reverse(changes)
        sides = [
            (self.at_adjoints()[1], adjoints),
            (self.inputs, tangents),
            (self.outputs, tangents),
        ]
        given = [(side, self.gradients(side, vector, reset=False)) for side, vector in sides]
        self._pull_back("second_order", changes, *given)
        self.reverse(adjoints)

    def _pull_back(
        self, rule: str, adjoints: Floats, *given: tuple[list[Argument], list[Any]]
    ) -> None:
        targets, _ = self._restore(
            self._at_adjoints, RestoreAction.INPUT_GRADIENT_CREATE, NOTHING, adjoints.shape[1]
        )
        self._apply(rule, targets, *given)
        for target in targets:
            target.traits.set_gradients(adjoints, target.data, update=True)
