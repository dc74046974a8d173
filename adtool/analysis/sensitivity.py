"""Which inputs matter: elasticities, and the first-order spread of the outputs."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import AdtoolWarning, OptionError, announce
from ..formats.files import takes_path
from ..formats.tables.results import flatten, side_by_side
from ..replay.jacobians import jacobian
from ..replay.modes import primal, reverse
from ..replay.points import Named, element_of
from ..replay.result import Result
from ..replay.validity import whole_point
from ..tape import Floats, Tape
from ..tape.variables import by_name
from .facts import Facts
from .uncertainty import Uncertainty

MOST_PAIRS = 2_000_000
MOST_DRAWN = 20_000_000  # numbers, in all samples
SPREAD_TOLERANCE, SHIFT_TOLERANCE = 0.1, 0.25  # of the first-order standard deviation


@dataclass(frozen=True, eq=False)
class Influence(Facts):
    output: str
    input: str
    derivative: float
    elasticity: float | None
    """The output's relative change over the input's. None where the output is 0."""
    share: float | None
    """Of the output's variance. With correlations it may be negative."""
    value: float
    sd: float | None


@dataclass(frozen=True, eq=False)
class Sampled(Facts):
    """Of one output element. `first_order_holds` is None where lost samples leave it open."""

    output: str
    mean: float
    sd: float
    first_order_holds: bool | None
    samples: int
    lost: int


@dataclass(frozen=True)
class Sensitivity(Result):
    outputs: dict[str, Floats]
    ranking: list[Influence]
    """By output, and then the weightiest first: by share if there is one, or else by elasticity."""
    sd: dict[str, Floats] | None = None
    sampled: list[Sampled] | None = None


def derivatives_of(tape: Tape, at: Named | None, rows: list[int]) -> tuple[Any, Floats]:
    size = tape.flat_inputs.size
    if len(rows) * size > MOST_PAIRS and len(rows) > 1:
        raise OptionError(
            f"There are {len(rows):,} outputs and {size:,} inputs, too many pairs to rank. Choose"
            f" an output: --for '{tape.output_labels[rows[0]]}', or outputs=[...] in Python."
        )
    if len(rows) == tape.flat_outputs.size:
        whole = jacobian(tape, at)
        return whole, whole.jacobian
    seeds = np.zeros((len(rows), tape.flat_outputs.size))
    seeds[range(len(rows)), rows] = 1
    result = reverse(tape, at, seeds=seeds)
    return result, side_by_side(result.gradient)


def influences(
    tape: Tape,
    row: int,
    y: float,
    x: Floats,
    slopes: Floats,
    shares: Floats | None,
    sd: Floats | None,
) -> list[Influence]:
    effects = np.where(x != 0, slopes * x, 0)
    keys = [slopes, effects, *([] if shares is None else [np.nan_to_num(shares)])]
    order = np.lexsort([-np.nan_to_num(np.abs(key), nan=np.inf) for key in keys])
    nothing = [None] * len(order)
    columns = (
        slopes[order].tolist(),
        (effects / y + 0.0)[order].tolist() if y != 0 and np.isfinite(y) else nothing,
        nothing if shares is None else (shares + 0.0)[order].tolist(),
        x[order].tolist(),
        nothing if sd is None else sd[order].tolist(),
    )
    labels = (tape.input_labels[k] for k in order)
    return [Influence(tape.output_labels[row], *own) for own in zip(labels, *columns, strict=True)]


def verdict(label: str, centre: float, sd: float, values: Floats, linear: Floats) -> Sampled:
    """The linear model sees the same draws, so that most of their chance cancels."""
    is_kept = np.isfinite(values)
    count, lost = len(values), int((~is_kept).sum())
    if count - lost < 2:
        return Sampled(label, np.nan, np.nan, None, count, lost)
    kept, scale = values[is_kept], sd / linear.std() if linear.std() > 0 else 1
    mean, spread = float(kept.mean()), float(kept.std() * scale)
    rounding = 1e-12 * abs(centre)
    holds = abs(spread - sd) <= SPREAD_TOLERANCE * sd + rounding
    holds &= abs(mean - centre) <= SHIFT_TOLERANCE * sd + rounding
    return Sampled(label, mean, spread, None if lost > count / 100 else bool(holds), count, lost)


def sampled_outputs(tape: Tape, points: Floats) -> tuple[Floats, list[str]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AdtoolWarning)  # they are given once, below
        batch: Any = primal(tape, points=points)
    notes = list(batch.warnings)
    if batch.failures:
        way_out = (
            ""
            if tape.branches
            else " With --model, or adtool.with_model, they get a tape of their own."
        )
        notes.append(
            f"{len(batch.failures):,} of {len(points):,} samples have no result.{way_out}"
            f" The first: {batch.failures[0].message}"
        )
    return side_by_side(batch.outputs), notes


def doubt_of(own: Sampled, centre: float, sd: float) -> str:
    return (
        f"First order is not good enough for {own.output}: it gives {centre:.6g} ± {sd:.3g}, and"
        f" the samples {own.mean:.6g} ± {own.sd:.3g}."
    )


@takes_path
@np.errstate(all="ignore")
def sensitivity(
    tape: Tape,
    at: Named | None = None,
    sd: Named | None = None,
    *,
    correlation: Any = None,
    outputs: str | Iterable[str] | None = None,
    samples: int = 2000,
    seed: int = 0,
) -> Sensitivity:
    """Rank the inputs by their effect on each of the `outputs`, all by default.

    `sd` has standard deviations of inputs, as numbers or as text such as "5%". `correlation` is a
    file, a matrix, a DataFrame or `{("a", "b"): 0.5}`. On a primal value tape, so many normal
    `samples`, drawn with `seed`, then test the first-order result.
    """
    if correlation is not None and sd is None:
        raise OptionError("A correlation needs standard deviations. Give sd too.")
    if samples < 0 or 0 < samples < 20:
        raise OptionError(f"samples is {samples}; give 20 or more, or 0 for none.")
    places = by_name(tape.outputs, np.arange(tape.flat_outputs.size))
    names = [outputs] if isinstance(outputs, str) else list(outputs or tape.outputs)
    rows = sorted(
        {k for name in names for k in element_of(places, name, "output").ravel().tolist()}
    )
    x = whole_point(tape, at)
    spread = None if sd is None else Uncertainty.of(tape, x, sd, correlation)
    result, matrix = derivatives_of(tape, at, rows)
    y = flatten(result.outputs)
    if spread is None:
        ranking = [
            own
            for row, slopes in zip(rows, matrix, strict=True)
            for own in influences(tape, row, y[row], x, slopes, None, None)
        ]
        return Sensitivity(result.outputs, ranking, warnings=result.warnings)
    parts, deviations, ranking = spread.variance_parts(matrix), np.full(len(y), np.nan), []
    deviations[rows] = np.sqrt(parts.sum(1).clip(0))
    for row, slopes, own in zip(rows, matrix, parts, strict=True):
        shares = own / own.sum() if deviations[row] != 0 else np.zeros(len(x))
        ranking += influences(tape, row, y[row], x, slopes, shares, spread.deviations)
    checks, notes = None, list[str]()
    if samples and tape.can_move:
        draws = spread.draws(max(min(samples, MOST_DRAWN // max(len(x), len(y))), 20), seed)
        values, notes = sampled_outputs(tape, x + draws)
        linear = draws @ np.where(spread.deviations > 0, matrix, 0).T
        checks = [
            verdict(tape.output_labels[row], y[row], deviations[row], values[:, row], own)
            for row, own in zip(rows, linear.T, strict=True)
        ]
        doubts = (
            doubt_of(own, y[row], deviations[row])
            for row, own in zip(rows, checks, strict=True)
            if own.first_order_holds is False
        )
        notes += list(doubts)[:3]
    notes = announce([note for note in notes if note not in result.warnings])
    return Sensitivity(
        result.outputs,
        ranking,
        by_name(tape.outputs, deviations),
        checks,
        warnings=result.warnings + notes,
    )
