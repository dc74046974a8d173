"""The replay modes on active values. Each derivative is made of recorded reverse sweeps."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import DerivativeLostError
from ...replay.hessians import HessianResult
from ...replay.jacobians import JacobianResult
from ...replay.modes import ForwardResult, PrimalResult, ReverseResult
from ...replay.points import seed_vector
from ...tape import Tape, Variable
from ...tape.variables import by_name, labels
from ..arrays.operands import assembled, parts_of, refusal
from ..kernels.recording import running_recording
from .enclosing import OUTER, is_live, overlaid
from .gradients import outputs_and_gradient
from .retracing import Retraced

AT_MANY = ("points", "seeds", "sparse", "client")


def vector_of(named: Mapping[str, Any]) -> Any:
    return np.concatenate(
        [np.empty(0), *(np.ravel(assembled(parts_of(x))) for x in named.values())]
    )


def named(variables: Mapping[str, Variable], vector: Any) -> dict[str, Any]:
    """Scalars come as reals."""
    return {name: part[()] for name, part in by_name(variables, vector).items()}


class RecordedReplay:
    """The borrowed values are no inputs to the user, so they are left out of all results."""

    def __init__(self, tape: Tape, at: Any) -> None:
        self._tape = replace(tape, enclosing=None)
        self._inputs = {name: own for name, own in tape.inputs.items() if name != OUTER}
        given = {name: own.values for name, own in tape.inputs.items()}
        given |= tape.enclosing.inputs if tape.enclosing and tape.enclosing.is_live() else {}
        self._borrowed = {name: given.pop(name) for name in given.keys() & {OUTER}}
        self._x = vector_of(overlaid(given, at or {}))
        self._size, self._replay = len(self._x), self._at(self._x)

    def _at(self, x: Any) -> Retraced:
        recording, point = running_recording(), by_name(self._inputs, x) | self._borrowed
        assert recording is not None
        return Retraced(recording, self._tape, point, self._inputs)

    def _seed(self, seed: Any, kind: str) -> Any:
        variables = self._inputs if kind == "input" else self._tape.outputs
        if seed is None:
            return seed_vector(variables, None, kind)
        zeros = {name: np.zeros(own.shape) for name, own in variables.items()}
        return vector_of(overlaid(zeros, seed, kind))

    def _gradient(self, replay: Retraced, weights: Any) -> Any:
        replay.warn_of_kinks(weights)
        return assembled(parts_of(replay.pull_back(weights)[: self._size]))

    def _common(self) -> dict[str, Any]:
        outputs = named(self._tape.outputs, self._replay.outputs())
        return {"outputs": outputs, "warnings": self._replay.warnings()}

    def primal(self) -> PrimalResult:
        return PrimalResult(named(self._tape.outputs, self._replay.outputs()))

    def reverse(self, seed: Any = None) -> ReverseResult:
        gradient = self._gradient(self._replay, self._seed(seed, "output"))
        return ReverseResult(gradient=named(self._inputs, gradient), **self._common())

    def forward(self, seed: Any = None) -> ForwardResult:
        """A gradient is linear in its weights, so its reverse sweep in them gives the tangents."""
        _, tangents = outputs_and_gradient(
            lambda weights: {"y": self._gradient(self._at(self._x), weights)},
            np.ones(self._tape.flat_outputs.size),
            RecordedReplay.forward,
            weights=self._seed(seed, "input"),
        )
        return ForwardResult(tangents=named(self._tape.outputs, tangents), **self._common())

    def jacobian(self) -> JacobianResult:
        count = self._tape.flat_outputs.size
        rows = [self._gradient(self._replay, np.eye(1, count, k)[0]) for k in range(count)]
        return JacobianResult(
            rows=list(self._tape.output_labels),
            columns=labels(self._inputs),
            jacobian=np.stack(rows),
            **self._common(),
        )

    def hessian(self, seed: Any = None, times: Any = None) -> HessianResult:
        weights = self._seed(seed, "output")

        def product(direction: Any) -> Any:
            return outputs_and_gradient(
                lambda x: {"y": self._gradient(self._at(x), weights)},
                self._x,
                RecordedReplay.hessian,
                weights=direction,
            )[1]

        return HessianResult(
            columns=labels(self._inputs),
            hessian=np.stack([*map(product, np.eye(self._size))]) if times is None else None,
            product=None
            if times is None
            else named(self._inputs, product(self._seed(times, "input"))),
            gradient=named(self._inputs, self._gradient(self._replay, weights)),
            **self._common(),
        )


def recorded_replay(mode: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Any:
    """None unless the replay depends on the running recording."""
    if running_recording() is None:
        return None
    given = dict(inspect.signature(mode).bind(*arguments, **options).arguments)
    tape = given.pop("tape")
    values = [[*own.values()] if isinstance(own, Mapping) else own for own in given.values()]
    if not is_live(values) and not (tape.enclosing and tape.enclosing.is_live()):
        return None
    if unsupported := [
        name for name in AT_MANY if all(given.get(name) is not no for no in (None, False))
    ]:
        raise refusal(
            f"a replay on active values does not take {unsupported[0]}. Replay at one point and in"
            " one direction, or pass x.value to treat x as a constant.",
            DerivativeLostError,
        )
    seeds = {name: given[name] for name in ("seed", "times") if name in given}
    return getattr(RecordedReplay(tape, given.get("at")), mode.__name__)(**seeds)
