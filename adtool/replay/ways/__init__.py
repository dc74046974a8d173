"""The one place that chooses how a tape runs. Every mode asks here."""

from collections.abc import Callable
from typing import TypeVar

from ...tape import Floats, Tape
from ..validity import require_complete
from .compiled import Compiled, beats_lanes
from .in_lanes import InLanes
from .in_order import InOrder
from .in_stretches import InStretches
from .scheduled import Scheduled
from .way import Batch, Linearized, SecondOrder, Swept, Way

Answer = TypeVar("Answer")

WAYS: tuple[Way, ...] = (Compiled(), InStretches(), Scheduled(), InLanes(), InOrder())
"""Fastest first. No long tape gets past the second. That and the last take all the care, for a
flipped guard's line and for the zero rule."""


def first_offer(tape: Tape, ask: Callable[[Way], Answer | None]) -> Answer | None:
    require_complete(tape)
    for way in WAYS:
        if (answer := ask(way)) is not None:
            return answer
    return None


def first_answer(tape: Tape, ask: Callable[[Way], Answer | None]) -> Answer:
    answer = first_offer(tape, ask)
    assert answer is not None
    return answer


def compute_outputs(tape: Tape, point: Floats | None) -> Floats:
    return first_answer(tape, lambda way: way.outputs(tape, point))


def push_forward(tape: Tape, point: Floats | None, direction: Floats) -> Swept:
    return first_answer(tape, lambda way: way.sweep(tape, point, direction, forwards=True))


def pull_back(tape: Tape, point: Floats | None, weights: Floats) -> Swept:
    return first_answer(tape, lambda way: way.sweep(tape, point, weights, forwards=False))


def linearized(tape: Tape, point: Floats | None, directions: int, *, forwards: bool) -> Linearized:
    return first_answer(
        tape, lambda way: way.linearized(tape, point, directions, forwards=forwards)
    )


def second_order(tape: Tape, point: Floats | None, weights: Floats) -> SecondOrder:
    return first_answer(tape, lambda way: way.second_order(tape, point, weights))


def batch(tape: Tape, weights: Floats | None, points: int) -> Batch | None:
    """None if the points do better one by one."""
    if beats_lanes(tape, weights, points):
        return None
    return first_offer(tape, lambda way: way.batch(tape, weights))
