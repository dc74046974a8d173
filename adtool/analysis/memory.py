"""What a tape costs under each strategy and identifier scheme."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..display import Displayed
from ..errors import check_option
from ..formats.files import takes_path
from ..tape import Tape, byte_model
from ..tape.byte_model import LAYOUTS, Layout
from .checkpointing import Checkpointing, LiveState, checkpointing
from .facts import Facts
from .grouping import GROUPINGS, Grouping, SiteCost, site_costs
from .tally import Tally


@dataclass(frozen=True, eq=False)
class Arguments(Facts):
    active: int
    passive: int | None
    constant: int | None


@dataclass(frozen=True, eq=False)
class Cost(Facts):
    bytes: int
    bytes_per_statement: float | None
    vector_bytes: int
    parts: dict[str, int | None]
    """What `bytes` is the sum of."""
    lower_bound: bool
    """Whether constants and passive values are missing, as the tape holds bare partials."""


@dataclass(frozen=True, eq=False)
class StrategyCosts(Facts):
    reuse: Cost
    linear: Cost


@dataclass(frozen=True, eq=False)
class Strategies(Facts):
    jacobian: StrategyCosts
    primal: StrategyCosts


@dataclass(frozen=True, eq=False)
class CallCost(Facts):
    """The calls of one low-level function, and their payloads on this tape."""

    function: str
    calls: int
    payload_bytes: int
    out_of_line_bytes: int


@dataclass(frozen=True, eq=False)
class Stats(Facts, Displayed):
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
    low_level_functions: list[CallCost]
    file_bytes: int | None
    strategies: Strategies
    verdict: str
    sites: list[SiteCost] | None
    live_state: LiveState
    checkpointing: list[Checkpointing]


@takes_path
def stats(
    tape: Tape, by: Grouping | None = None, layout: Layout | None = None, *, fold: bool = False
) -> Stats:
    """The tape's counts, and its bytes under both strategies, whichever it was recorded with.

    With `fold`, the work of libraries counts as that of the user's lines.
    """
    layout = layout or tape.layout
    check_option("layout", layout, LAYOUTS)
    check_option("by", by, (*GROUPINGS, None))
    tally, by_head = Tally.by_site(tape), Tally.by_head(tape).statements
    statements = int(tally.statements.sum())
    inputs = sum(variable.size for variable in tape.inputs.values())
    given = inputs + int(tape.head_counts[tape.heads.have_role("unlisted")].sum())
    identifiers = {"reuse": live_values(tape), "linear": tape.sizes.results}
    is_complete = not by_head[tape.heads.count("is_bare") == 1].any()

    def cost(strategy: str, scheme: str) -> Cost:
        parts = {name: int(p.sum()) for name, p in tally.parts(strategy, scheme, layout).items()}
        if scheme == "linear":
            parts["heads"] += given * byte_model.head_bytes(strategy, scheme, layout)
        total = sum(parts.values())
        vectors = identifiers[scheme] * byte_model.VECTOR_BYTES[strategy]
        is_bound = strategy == "primal" and not is_complete
        unknown = dict.fromkeys(["passive_values", "constants"] if is_bound else [])
        per_statement = total / statements if statements else None
        return Cost(total, per_statement, vectors, {**parts, **unknown}, is_bound)

    strategies = Strategies(
        *(StrategyCosts(cost(s, "reuse"), cost(s, "linear")) for s in ("jacobian", "primal"))
    )
    live = LiveState(identifiers["reuse"], identifiers["reuse"] * byte_model.NUMBER)
    distribution = np.bincount(tape.heads.count("arguments"), by_head)
    return Stats(
        strategy=tape.strategy,
        identifiers=tape.identifiers,
        layout=layout,
        statements=statements,
        inputs=inputs,
        outputs=sum(variable.size for variable in tape.outputs.values()),
        guards=int(tape.head_counts[tape.heads.have_role("guard")].sum()),
        arguments=Arguments(
            int(tally.arguments.sum()),
            int(tally.passives.sum()) if is_complete else None,
            int(tally.constants.sum()) if is_complete else None,
        ),
        argument_distribution={n: int(count) for n, count in enumerate(distribution) if count},
        low_level_functions=call_costs(tape),
        file_bytes=tape.file_bytes,
        strategies=strategies,
        verdict=verdict(
            strategies.jacobian.reuse.bytes, strategies.primal.reuse.bytes, is_complete
        ),
        sites=site_costs(tape.folded(fold), tally, by, layout) if by else None,
        live_state=live,
        checkpointing=[
            scheme
            for name in ("jacobian", "primal")
            for scheme in checkpointing(name, strategies[name].reuse.bytes, statements, live)
        ],
    )


def live_values(tape: Tape) -> int:
    if tape.most_alive is not None:  # a file's own figure, which spares importing all the passes
        return tape.most_alive
    from ..tape.identifiers import most_alive

    return most_alive(tape)


def call_costs(tape: Tape) -> list[CallCost]:
    totals = defaultdict(list)
    for kind, total in tape.totals.calls.items():
        totals[kind.function].append((total.calls, total.payload_bytes, total.out_of_line_bytes))
    return [CallCost(name, *map(sum, zip(*own, strict=True))) for name, own in totals.items()]


def verdict(jacobian: int, primal: int, is_complete: bool) -> str:
    if not is_complete:
        figures = f"{jacobian:,} bytes against at least {primal:,} with reused identifiers"
        if jacobian <= primal:
            return f"Jacobian taping is no larger for this tape: {figures}."
        return (
            f"Jacobian taping takes {figures}, so primal value taping may be smaller;"
            " this tape lacks the constants that would tell."
        )
    if jacobian == primal:
        return f"Both strategies take {jacobian:,} bytes with reused identifiers."
    winner = "Jacobian taping" if jacobian < primal else "Primal value taping"
    smaller, larger = sorted((jacobian, primal))
    saving = 1 - smaller / larger
    return (
        f"{winner} is {f'{saving:.0%}' if saving >= 0.01 else 'under 1%'} smaller for this program:"
        f" {smaller:,} against {larger:,} bytes with reused identifiers."
    )
