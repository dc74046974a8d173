"""The inputs that matter, as a ranking with bars."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from ..analysis.sensitivity import Influence, Sampled, Sensitivity
from ..formats.tables.results import flatten
from ..tape.variables import labels
from .terminal import bar, literal, plural, stacked, table

MAX_INPUTS, MAX_OUTPUTS = 12, 6


@dataclass(frozen=True)
class Ranking:
    """For one output element."""

    output: str
    value: float
    sd: float | None
    influences: list[Influence]
    sampled: Sampled | None

    @property
    def title(self) -> str:
        return f"{self.output} = {self.value:.6g}" + (
            "" if self.sd is None else f" ± {self.sd:.3g}"
        )

    @property
    def has_elasticities(self) -> bool:
        return any(own.elasticity is not None for own in self.influences)

    def weight(self, own: Influence) -> float:
        """What the inputs are ranked by."""
        if own.share is not None:
            return own.share
        return own.derivative * own.value if own.elasticity is None else own.elasticity


def rankings(result: Sensitivity) -> Iterator[Ranking]:
    """With standard deviations, of the inputs that have one."""
    places, values = {n: k for k, n in enumerate(labels(result.outputs))}, flatten(result.outputs)
    deviations = None if result.sd is None else flatten(result.sd)
    checks = {own.output: own for own in result.sampled or ()}
    for output, group in groupby(result.ranking, lambda own: own.output):
        sd = None if deviations is None else float(deviations[places[output]])
        influences = [own for own in group if own.sd != 0]
        yield Ranking(output, float(values[places[output]]), sd, influences, checks.get(output))


def sample_verdict(own: Sampled) -> Text:
    if own.first_order_holds is None:
        return Text(
            f"{own.lost:,} of {own.samples:,} samples have no result, so first order is untested.",
            "yellow",
        )
    found = f"{own.samples:,} samples give {own.mean:.6g} ± {own.sd:.3g}"
    if own.first_order_holds:
        return Text(f"{found}: first order is good enough.", "dim")
    return Text(f"{found}: first order is not good enough.", "bold yellow")


def ranking_report(ranking: Ranking) -> RenderableType:
    has_sd, shown = ranking.sd is not None, ranking.influences[:MAX_INPUTS]
    last = (
        [">sd", ">derivative", ">elasticity", ">share"]
        if has_sd
        else [">derivative", ">elasticity"]
    )
    result = table("input", ">value", *last, "")
    weights = np.nan_to_num([abs(ranking.weight(own)) for own in shown], posinf=0)
    for own, weight in zip(shown, weights, strict=True):
        result.add_row(
            literal(own.input, "bold"),
            f"{own.value:.6g}",
            *[f"{own.sd:.3g}" for _ in range(has_sd)],
            f"{own.derivative:.4g}",
            "-"
            if own.elasticity is None
            else f"{own.elasticity:+.3{'f' if abs(own.elasticity) < 1e4 else 'g'}}",
            *[f"{own.share:.1%}" for _ in range(has_sd)],
            bar(weight / weights.max() if weight else 0, 10 if has_sd else 16),
        )
    notes = [sample_verdict(ranking.sampled)] if ranking.sampled else []
    if rest := len(ranking.influences) - len(shown):
        notes.insert(0, Text(f"And {plural(rest, 'lesser input')}: --json has all.", "dim"))
    if not has_sd and not ranking.has_elasticities:
        notes.append(
            Text("It has no elasticity here, so the bars show derivative times value.", "dim")
        )
    return Group(literal(ranking.title, "bold"), result, *notes)


def sensitivity_report(result: Sensitivity) -> RenderableType:
    parts = list(map(ranking_report, islice(rankings(result), MAX_OUTPUTS)))
    rest = len({own.output for own in result.ranking}) - len(parts)
    legend = "Elasticity: % of output per % of input."
    return stacked(
        *parts,
        Text(f"And {plural(rest, 'more output')}: choose with --for.", "dim") if rest else None,
        Text(legend + " Share: of the output's variance." * (result.sd is not None), "dim"),
    )
