"""What a tape costs under each strategy and identifier scheme."""

from dataclasses import dataclass

import numpy as np

from ..errors import check_option
from ..rewrite.identifiers import most_alive
from ..tape import Tape, byte_model
from ..tape.byte_model import LAYOUTS, Layout
from .facts import Facts
from .grouping import GROUPINGS, Grouping, SiteCost, site_costs
from .tally import Tally


@dataclass(frozen=True, eq=False)
class Arguments(Facts):
    active: int
    passive: int
    constant: int


@dataclass(frozen=True, eq=False)
class Cost(Facts):
    bytes: int
    bytes_per_statement: float | None
    vector_bytes: int
    parts: dict[str, int]
    """What `bytes` is the sum of."""


@dataclass(frozen=True, eq=False)
class StrategyCosts(Facts):
    reuse: Cost
    linear: Cost


@dataclass(frozen=True, eq=False)
class Strategies(Facts):
    jacobian: StrategyCosts
    primal: StrategyCosts


@dataclass(frozen=True, eq=False)
class Stats(Facts):
    strategy: str
    identifiers: str
    layout: str
    statements: int
    inputs: int
    outputs: int
    guards: int
    arguments: Arguments
    argument_distribution: dict[int, int]
    """How many statements have each number of active arguments."""
    file_bytes: int | None
    strategies: Strategies
    verdict: str
    sites: list[SiteCost] | None


def stats(tape: Tape, by: Grouping | None = None, layout: Layout | None = None) -> Stats:
    """The tape's counts, and its bytes under both strategies, whichever it was recorded with."""
    layout = layout or "codipack2"
    check_option("layout", layout, LAYOUTS)
    check_option("by", by, (*GROUPINGS, None))
    tally = Tally.by_head(tape)
    statements = int(tally.statements.sum())
    inputs = sum(variable.size for variable in tape.inputs.values())
    identifiers = {"reuse": most_alive(tape), "linear": statements + inputs}

    def cost(strategy: str, scheme: str) -> Cost:
        parts = {name: int(p.sum()) for name, p in tally.parts(strategy, scheme, layout).items()}
        if scheme == "linear":
            parts["heads"] += inputs * byte_model.head_bytes(strategy, scheme, layout)
        total = sum(parts.values())
        vectors = identifiers[scheme] * byte_model.VECTOR_BYTES[strategy]
        return Cost(total, total / statements if statements else None, vectors, parts)

    strategies = Strategies(
        *(StrategyCosts(cost(s, "reuse"), cost(s, "linear")) for s in ("jacobian", "primal"))
    )
    distribution = np.bincount(tape.heads.count("arguments"), tally.statements)
    return Stats(
        strategy=tape.strategy,
        identifiers=tape.identifiers,
        layout=layout,
        statements=statements,
        inputs=inputs,
        outputs=sum(variable.size for variable in tape.outputs.values()),
        guards=int(tape.head_counts[tape.heads.have_role("guard")].sum()),
        arguments=Arguments(
            *(int(count.sum()) for count in (tally.arguments, tally.passives, tally.constants))
        ),
        argument_distribution={n: int(count) for n, count in enumerate(distribution) if count},
        file_bytes=tape.file_bytes,
        strategies=strategies,
        verdict=verdict(strategies.jacobian.reuse.bytes, strategies.primal.reuse.bytes),
        sites=site_costs(tape, tally, by, layout) if by else None,
    )


def verdict(jacobian: int, primal: int) -> str:
    if jacobian == primal:
        return f"Both strategies take {jacobian:,} bytes with reused identifiers."
    winner = "Jacobian taping" if jacobian < primal else "Primal value taping"
    smaller, larger = sorted((jacobian, primal))
    saving = 1 - smaller / larger
    return (
        f"{winner} is {f'{saving:.0%}' if saving >= 0.01 else 'under 1%'} smaller for this program:"
        f" {smaller:,} against {larger:,} bytes with reused identifiers."
    )
