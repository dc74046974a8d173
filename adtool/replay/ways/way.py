"""What the modes may ask of a way to run a tape."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

from ...errors import BranchChangedError
from ...tape import Floats, Tape


class Swept(NamedTuple):
    outputs: Floats
    derivatives: Floats
    """The outputs' tangents, or the gradient."""
    edges: int
    """Which comparisons and roundings were exactly on their edge. 0 if none was."""


class Linearized(Protocol):
    """A tape at one point, ready for many directions one way. Threads may share it."""

    tape: Tape
    point: Floats | None
    """To sweep `tape` at. It is None if the tape holds the point's partials."""
    outputs: Floats
    edges: int

    def sweep(self, seeds: Floats) -> Floats:
        """A row for each of at most WIDTH rows of seeds. The zero rule is left out."""


class SecondOrder(ABC):
    """The Hessian of the outputs' weighted sum at one point. Threads may share it."""

    outputs: Floats
    edges: int
    gradient: Floats | None = None
    """Any product brings it."""

    def times(self, direction: Floats) -> Floats:
        self.gradient, product = self.sweep_twice(direction)
        return product

    @abstractmethod
    def kinks(self) -> list[int]:
        """The sites at which the outputs pass exactly through a kink."""

    @abstractmethod
    def sweep_twice(self, direction: Floats) -> tuple[Floats, Floats]:
        """The gradient, and the product."""


class Batch(Protocol):
    """Takes up to `lanes` points at once. Threads may share it."""

    lanes: int

    def run(self, points: Floats, outputs: Floats, gradients: Floats) -> tuple["Flips", list[int]]:
        """Fill a row of `outputs` and `gradients` for each point. The zero rule is left out.

        Also returns each point's edges.
        """


Flips = dict[int, BranchChangedError]
"""By row, the points at which the tape does not hold."""


class Way:
    """Each method declines with None, and then the next way is asked.

    A point of None is the recorded one.
    """

    def outputs(self, tape: Tape, point: Floats | None) -> Floats | None:
        return None

    def sweep(
        self, tape: Tape, point: Floats | None, seed: Floats, *, forwards: bool
    ) -> Swept | None:
        return None

    def linearized(
        self, tape: Tape, point: Floats | None, directions: int, *, forwards: bool
    ) -> Linearized | None:
        return None

    def second_order(self, tape: Tape, point: Floats | None, weights: Floats) -> SecondOrder | None:
        return None

    def batch(self, tape: Tape, weights: Floats | None) -> Batch | None:
        """`weights` seed a reverse sweep. Without them, only the outputs are computed."""
        return None
