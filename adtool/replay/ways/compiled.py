"""The fastest way, for a tape that is replayed again and again: its loops as C."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ...tape import Floats, Tape
from ...tape.identifiers import linear_stretches
from ..compiled.earning import account_of
from ..compiled.library import Variant
from ..compiled.machine import NeedsCareError
from ..compiled.replays import EVALUATE, LegByLeg, Program, WholeReplay
from ..linearization import outputs_of
from ..probe import sites_that_end
from ..threads import stoppable
from ..workspace import Keeper
from .in_order import ForwardOverReverse
from .way import SecondOrder, Swept, Way

Answer = TypeVar("Answer")
FORWARD, REVERSE = Variant("forward"), Variant("reverse")
INSPECT, SECOND_ORDER = Variant("inspect"), Variant("second_order")
# For this many directions and more, lanes are faster, as they compute each partial once.
MANY_DIRECTIONS = 64
OUTWEIGHS_PYTHON = 50_000  # entries
POINTS_PER_REPLAY = 8  # in lanes


def earned(tape: Tape, *variants: Variant, replays: int = 1) -> Program | None:
    account = account_of(tape)
    if tape.strategy == "jacobian":
        variants = tuple(variant for variant in variants if variant != EVALUATE)
    return account.request(tape, variants, replays) if account else None


def beats_lanes(tape: Tape, weights: Floats | None, points: int) -> bool:
    """For a batch, which earns compiling as other replays do."""
    variants = (EVALUATE,) if weights is None else (EVALUATE, REVERSE)
    is_long_enough = tape.entries >= OUTWEIGHS_PYTHON
    return is_long_enough and bool(earned(tape, *variants, replays=1 + points // POINTS_PER_REPLAY))


def new_replay(tape: Tape) -> WholeReplay | LegByLeg:
    account = account_of(tape)
    assert account is not None
    assert account.program is not None
    return LegByLeg(account.program) if account.program.legs else WholeReplay(account.program)


REPLAYS = Keeper(new_replay)


def attempt(
    tape: Tape, work: Callable[[Any], Answer], *, is_same_point: bool = False
) -> Answer | None:
    """None if a guard flips."""
    with REPLAYS.borrow(tape) as replay:
        if not is_same_point:
            replay.forget_point()
        try:
            return work(replay)
        except NeedsCareError:
            return None


def swept(
    tape: Tape, point: Floats | None, seed: Floats, variant: Variant, *, is_same_point: bool = False
) -> Swept | None:
    def work(replay: WholeReplay | LegByLeg) -> Swept:
        outputs, derivatives = replay.sweep(tape, point, seed, variant)
        return Swept(
            outputs_of(tape.flat_outputs, outputs, point is not None), derivatives, replay.edges
        )

    return attempt(tape, work, is_same_point=is_same_point)


class Compiled(Way):
    def outputs(self, tape: Tape, point: Floats | None) -> Floats | None:
        if tape.strategy == "jacobian" or not earned(tape, EVALUATE):
            return None
        outputs = attempt(tape, lambda replay: replay.evaluate(tape, point))
        return (
            None if outputs is None else outputs_of(tape.flat_outputs, outputs, point is not None)
        )

    def sweep(
        self, tape: Tape, point: Floats | None, seed: Floats, *, forwards: bool
    ) -> Swept | None:
        bare = FORWARD if forwards else REVERSE
        if not earned(tape, EVALUATE, bare):
            return None
        result = swept(tape, point, seed, bare)
        if result is None or not np.isnan(result.derivatives).any():
            return result
        careful = Variant(bare.mode, is_careful=True)
        return (
            swept(tape, point, seed, careful, is_same_point=True) if earned(tape, careful) else None
        )

    def linearized(
        self, tape: Tape, point: Floats | None, directions: int, *, forwards: bool
    ) -> "OneByOne | None":
        variant = FORWARD if forwards else REVERSE
        if directions >= MANY_DIRECTIONS and not tape.is_long and not tape.has_calls:
            return None
        if not earned(tape, EVALUATE, variant):
            return None
        point = None if point is None else point.copy()
        result = attempt(tape, lambda replay: (replay.evaluate(tape, point), replay.edges))
        return result and OneByOne(tape, point, variant, *result)

    def second_order(
        self, tape: Tape, point: Floats | None, weights: Floats
    ) -> "CompiledHessian | None":
        program = earned(tape, INSPECT, FORWARD, SECOND_ORDER, replays=3)
        if not program or program.legs:
            return None
        point = None if point is None else point.copy()
        return attempt(tape, lambda replay: CompiledHessian(tape, point, weights, replay))


class OneByOne:
    def __init__(
        self, tape: Tape, point: Floats | None, variant: Variant, outputs: Floats, edges: int
    ) -> None:
        self.tape, self.point, self._variant, self.edges = tape, point, variant, edges
        self.outputs = outputs_of(tape.flat_outputs, outputs, point is not None)

    def sweep(self, seeds: Floats) -> Floats:
        with REPLAYS.borrow(self.tape) as replay:
            sweeps = (
                replay.sweep(self.tape, self.point, seed, self._variant)
                for seed in stoppable(seeds)
            )
            return np.array([derivatives for _, derivatives in sweeps])


class CompiledHessian(SecondOrder):
    def __init__(
        self, tape: Tape, point: Floats | None, weights: Floats, replay: WholeReplay
    ) -> None:
        self._tape, self._point, self._weights = tape, point, weights
        outputs = replay.evaluate(tape, point, INSPECT)
        self.outputs = outputs_of(tape.flat_outputs, outputs, point is not None)
        self.edges, self._has_kinks = replay.edges, replay.machine.has_kinks
        self._careful: ForwardOverReverse | None = None

    def kinks(self) -> list[int]:
        if not self._has_kinks:
            return []
        return sites_that_end(
            linear_stretches(self._tape), self._point, self._weights, sought="kinks"
        )

    def sweep_twice(self, direction: Floats) -> tuple[Floats, Floats]:
        with REPLAYS.borrow(self._tape) as replay:
            assert isinstance(replay, WholeReplay)
            replay.evaluate(self._tape, self._point, INSPECT)
            replay.machine.forward(replay.plan, FORWARD, direction)
            still = np.zeros_like(self._weights)
            gradient, product = replay.machine.reverse(
                replay.plan, SECOND_ORDER, self._weights, still
            )
        if not (np.isnan(gradient).any() or np.isnan(product).any()):
            return gradient, product
        self._careful = self._careful or ForwardOverReverse(self._tape, self._point, self._weights)
        return self._careful.sweep_twice(direction)
