"""What binomial checkpointing would make of a tape's bytes."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb

from .facts import Facts

MOST_EXTRA_SWEEPS = 3
WORTH_CHECKPOINTS = 100_000  # bytes of tape
WORTH_A_SWEEP = 0.75  # of the bytes with one sweep fewer


@dataclass(frozen=True, eq=False)
class LiveState(Facts):
    """The most values that are alive at once."""

    count: int
    bytes: int


@dataclass(frozen=True, eq=False)
class Checkpointing(Facts):
    """The program is cut into equal stretches, and one of them is on the tape at a time."""

    strategy: str
    extra_sweeps: int
    """How often a stretch runs without being taped, at most."""
    checkpoints: int
    stretches: int
    bytes: int
    """Of the checkpoints, each as large as the largest live state, and of one stretch's tape."""


def checkpointing(
    strategy: str, tape_bytes: int, statements: int, live: LiveState
) -> Iterator[Checkpointing]:
    """The smallest scheme for each number of extra sweeps that pays."""

    def scheme(sweeps: int, checkpoints: int) -> Checkpointing:
        stretches = max(min(comb(checkpoints + sweeps, sweeps), statements), 1)
        size = checkpoints * live.bytes + -(-tape_bytes // stretches)
        return Checkpointing(strategy, sweeps, checkpoints, stretches, size)

    to_beat = tape_bytes
    for sweeps in range(1, MOST_EXTRA_SWEEPS + 1):
        low, high = 1, max(statements, 1)
        while low < high:  # the bytes fall and then rise with the checkpoints
            middle = (low + high) // 2
            if scheme(sweeps, middle + 1).bytes < scheme(sweeps, middle).bytes:
                low = middle + 1
            else:
                high = middle
        best = scheme(sweeps, low)
        if not best.bytes < WORTH_A_SWEEP * to_beat:
            return
        to_beat = best.bytes
        yield best
