"""The few things that would make a tape smaller, each with its saving and its command."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from ..errors import AdtoolError
from ..rewrite.preaccumulation import preaccumulate
from ..tape import Tape
from .advice import Suggestion, size_of
from .checkpointing import WORTH_CHECKPOINTS
from .checks.dependence import dead_heads
from .memory import Stats
from .tally import Tally

WORTHWHILE = 0.05  # of the bytes
FITS_ANYWAY = 100_000_000  # bytes
LEAST_BUDGET = 1_000_000


@dataclass(frozen=True)
class Action:
    """Its bytes are those with reused identifiers."""

    title: str
    before: int
    after: int
    command: str
    price: str
    kind: Literal["rewrite", "prune", "checkpoints"] = "rewrite"

    @property
    def share(self) -> float:
        return 1 - self.after / self.before if self.before else 0


def candidates(tape: Tape, facts: Stats, best: Suggestion | None, name: str) -> Iterator[Action]:
    own, jacobian = (facts.strategies[s].reuse.bytes for s in (tape.strategy, "jacobian"))
    file = shlex.quote(name) + " --trust" * (tape.maker == "CasADi")
    tied = "The result holds at the recorded point only." if tape.can_move else ""
    with suppress(AdtoolError):  # the findings say why
        command = f"adtool preacc {file} -o small.tape"
        yield Action(
            "Preaccumulate automatically", own, size_of(preaccumulate(tape)).bytes, command, tied
        )
    if best:
        command = f"adtool preacc {file} --function {shlex.quote(best.function)} -o small.tape"
        price = f"{tied} Marked as a region, it shrinks the tape while that is recorded."
        yield Action(
            f"Preaccumulate {best.function}", own, jacobian - best.bytes_saved, command, price
        )
    if tape.strategy == "primal":
        command = f"adtool convert {file} --strategy jacobian -o small.tape"
        yield Action("Keep partials, not operations", own, jacobian, command, tied)
    elif not (primal := facts.strategies.primal.reuse).lower_bound:
        command = (
            "using Real = codi::RealReversePrimalIndex;"
            if tape.maker
            else "adtool record ... --strategy primal"
        )
        price = "A sweep then computes the partials again."
        yield Action("Keep operations, not partials", own, primal.bytes, command, price)
    dead = int(Tally.by_head(tape, dead_heads(tape)).bytes(tape.strategy, tape.layout).sum())
    command = f"adtool convert {file} --prune -o small.tape"
    yield Action("Drop the statements that serve no output", own, own - dead, command, "", "prune")
    schemes = [scheme for scheme in facts.checkpointing if scheme.strategy == tape.strategy]
    if schemes and own >= WORTH_CHECKPOINTS and tape.can_move:
        scheme = schemes[0]
        seed = (
            f" --seed {shlex.quote(f'{next(iter(tape.outputs))}=1')}" * (facts.outputs > 1)
            if tape.outputs
            else ""
        )
        megabytes = -(-max(2 * scheme.bytes, LEAST_BUDGET) // 10**6)
        command = f"adtool reverse {file}{seed} --memory {megabytes}MB"
        price = f"With {scheme.checkpoints:,} checkpoints, at the price of one more forward sweep."
        yield Action("Sweep with checkpoints", own, scheme.bytes, command, price, "checkpoints")


def actions_for(tape: Tape, facts: Stats, suggestions: list[Suggestion], name: str) -> list[Action]:
    """The largest saving first, but checkpoints last on a tape that fits anyway.

    `name` is the tape's file.
    """
    found = candidates(tape, facts, suggestions[0] if suggestions else None, name)
    return sorted(
        (own for own in found if own.share >= WORTHWHILE),
        key=lambda own: (own.kind == "checkpoints" and own.before < FITS_ANYWAY, own.after),
    )
