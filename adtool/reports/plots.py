"""Tornado charts, sweeps and patterns of matrices, drawn by Matplotlib."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.sensitivity import Sensitivity
from ..errors import OptionError, optional
from ..formats.atomic import PathLike, replacing
from ..formats.tables.results import as_table
from ..tape import Floats
from .sensitivity import Ranking, rankings
from .terminal import printable

BLUE, ORANGE, GREY = "#2b6cb0", "#dd6b20", "#64748b"
STYLE = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 11,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e2e8f0",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "adtool",
    "text.parse_math": False,
}
MOST_BARS, MOST_CHARTS, MOST_PANELS, MOST_CURVES = 12, 4, 9, 12
MOST_CELLS, MOST_TICKS = 400, 30  # along a side of a pattern


@contextmanager
def figure(path: PathLike, width: float, height: float) -> Iterator[Any]:
    suffix = Path(path).suffix.lower()
    with optional("matplotlib", "A plot").rc_context(STYLE):
        result = optional("matplotlib.figure", "A plot").Figure(
            (width, height), layout="constrained"
        )
        yield result
        with replacing(path) as file:
            undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix)
            result.savefig(file, format=suffix[1:], dpi=150, metadata=undated)


def tornado(axes: Any, ranking: Ranking) -> None:
    """How far the output moves, to first order, when one input does."""
    shown, has_sd = ranking.influences[:MOST_BARS], ranking.sd is not None
    step = "one sd" if has_sd else "1%"
    moves = np.array([own.derivative * (own.sd or abs(own.value) / 100) for own in shown])
    moves, rows = np.nan_to_num(moves, posinf=0, neginf=0), np.arange(len(shown))
    axes.barh(rows, moves, 0.62, color=BLUE, label=f"input up by {step}")
    axes.barh(rows, -moves, 0.62, color=ORANGE, label=f"input down by {step}")
    for row, own, move in zip(rows, shown, moves, strict=True):
        weight = ranking.weight(own)
        text = f"{weight:.1%}" if has_sd else f"{weight:+.3g}"
        axes.annotate(
            text, (abs(move), row), (5, 0), textcoords="offset points", va="center", color=GREY
        )
    reach = np.abs(moves).max(initial=0) or 1
    axes.set_yticks(rows, [printable(own.input) for own in shown])
    axes.set(xlim=(-1.05 * reach, 1.25 * reach), ylim=(len(shown) - 0.4, -0.6))
    beside = (
        "share of the variance"
        if has_sd
        else "elasticity"
        if ranking.has_elasticities
        else "derivative times value"
    )
    axes.set(title=printable(ranking.title), xlabel=f"change in {printable(ranking.output)}")
    axes.set_title(f"beside each bar: {beside}", loc="right", color=GREY, weight="normal", size=9)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.spines["left"].set_visible(False)
    axes.tick_params("y", length=0)
    axes.grid(axis="x")


def draw_tornado(result: Sensitivity, path: PathLike) -> None:
    charts = list(islice(rankings(result), MOST_CHARTS))
    heights = [1 + 0.32 * len(chart.influences[:MOST_BARS]) for chart in charts]
    with figure(path, 7.5, sum(heights) + 0.4) as page:
        panels = page.subplots(len(charts), squeeze=False, height_ratios=heights).ravel()
        for axes, chart in zip(panels, charts, strict=True):
            tornado(axes, chart)
        page.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)


def curves_of(result: Any, swept: list[str]) -> dict[str, Floats]:
    """Outputs, and then slopes: first those in the swept inputs."""
    names, values = as_table(result.outputs)
    slopes: dict[tuple[str, str], Floats] = {}
    if hasattr(result, "jacobian"):
        for row, output in enumerate(names[:MOST_PANELS]):
            slopes |= {
                (output, n): result.jacobian[:, row, k] for k, n in enumerate(result.columns)
            }
    elif hasattr(result, "gradient"):
        inputs, gradients = as_table(result.gradient)
        output = names[0] if len(names) == 1 else "(weighted sum)"
        slopes = {(output, n): column for n, column in zip(inputs, gradients.T, strict=True)}
    ordered = sorted(slopes, key=lambda pair: pair[1] not in swept)
    curves = dict(islice(zip(names, values.T, strict=True), 4 if slopes else MOST_PANELS))
    curves |= {
        f"∂{y} / ∂{x}": slopes[y, x]
        for y, x in ordered[:MOST_PANELS]
        if y in curves or y not in names
    }
    return dict(islice(curves.items(), MOST_PANELS))


def abscissa_of(inputs: Mapping[str, Floats], rows: list[int]) -> tuple[str, Floats, str, Floats]:
    """The input to draw along, and one that parts the curves if the points are a grid of two."""
    names, table = as_table(inputs) if inputs else ([], np.empty((len(rows), 0)))
    varied = {n: c for n, c in zip(names, table.T, strict=True) if len(np.unique(c)) > 1}
    counts = {name: len(np.unique(column)) for name, column in varied.items()}
    along = sorted(varied, key=lambda name: -counts[name])
    if len(along) == 1:
        return along[0], varied[along[0]], "", np.zeros(len(rows))
    if len(along) == 2 and math.prod(counts.values()) == len(rows):
        if counts[along[1]] > MOST_CURVES:
            raise OptionError(
                f"A plot has at most {MOST_CURVES} curves. Give {along[1]} fewer values."
            )
        return along[0], varied[along[0]], along[1], varied[along[1]]
    return "row", np.array(rows, float), "", np.zeros(len(rows))


def draw_sweep(result: Any, path: PathLike) -> None:
    name, x, family, members = abscissa_of(result.inputs, result.row)
    curves, levels = curves_of(result, [name, family]), np.unique(members)
    columns = 1 if len(curves) == 1 else 2 if len(curves) in (2, 4) else 3
    rows, order = -(-len(curves) // columns), np.argsort(x, stable=True)
    with figure(path, 2 + 2.9 * columns, 0.6 + 2.4 * rows) as page:
        shades = optional("matplotlib", "A plot").colormaps["viridis"](
            np.linspace(0, 0.85, len(levels))
        )
        for k, (title, y) in enumerate(curves.items(), start=1):
            axes = page.add_subplot(rows, columns, k)
            for level, shade in zip(levels, shades, strict=True):
                own = order[members[order] == level]
                colour = shade if family else ORANGE if title[0] == "∂" else BLUE
                marks = "o" if name == "row" else ".-" if len(own) <= 30 else "-"
                axes.plot(x[own], y[own], marks, color=colour, markersize=5, label=f"{level:.6g}")
            axes.set(title=printable(title), xlabel=printable(name))
            axes.update_datalim([(x.min(), 0), (x.max(), 0)], updatey=False)
            axes.autoscale_view()
            axes.grid()
        if family:
            page.legend(
                *axes.get_legend_handles_labels(),
                title=printable(family),
                loc="outside right upper",
            )
        if result.failures:
            page.supxlabel(
                f"{len(result.failures):,} of {len(x):,} points have no result.",
                color=GREY,
                size=10,
            )


def pooled(matrix: Any, most: int = MOST_CELLS) -> Floats:
    """The entry of the largest size in each block, if there are too many to draw one by one."""
    if hasattr(matrix, "tocoo"):
        entries = matrix.tocoo()
        places: Any = entries.row, entries.col
        values = entries.data
    else:
        places = np.nonzero(matrix)
        values = matrix[places]
    shape = tuple(min(length, most) for length in matrix.shape)
    cells = tuple(
        k.astype(int) * n // full for k, n, full in zip(places, shape, matrix.shape, strict=True)
    )
    order, result = np.argsort(np.abs(values)), np.zeros(shape)
    result[cells[0][order], cells[1][order]] = values[order]
    return result


def draw_pattern(
    title: str, matrix: Any, rows: list[str], columns: list[str], path: PathLike
) -> None:
    cells, count = pooled(matrix), int((matrix != 0).sum())
    sizes = np.abs(cells[np.isfinite(cells) & (cells != 0)])
    top = sizes.max(initial=0) or 1
    height = min(max(5 * len(rows) / max(len(columns), 1), 0.5), 5, 0.6 * len(rows))
    with figure(path, min(max(0.6 * len(columns), 3), 5) + 2.2, max(height + 1.4, 2.6)) as page:
        colors, axes = optional("matplotlib.colors", "A plot"), page.add_subplot()
        # Only an exact zero is white.
        stops = [(0, ORANGE), (0.499, "#fde3cf"), (0.501, "#d3e3f6"), (1, BLUE)]
        shades = colors.LinearSegmentedColormap.from_list("sign", stops)
        floor = 10 ** math.floor(math.log10(max(sizes.min(initial=top), top * 1e-5)))
        is_wide = top > 100 * floor
        norm = colors.SymLogNorm(floor, 0.6, -top, top) if is_wide else colors.Normalize(-top, top)
        extent = -0.5, len(columns) - 0.5, len(rows) - 0.5, -0.5
        draw = partial(axes.imshow, aspect="auto", interpolation="nearest", extent=extent)
        image = draw(np.ma.masked_equal(cells, 0), shades, norm)
        draw(np.where(np.isfinite(cells), np.nan, 0), "gray", vmin=0, vmax=1)
        for axis, names, noun in ((axes.xaxis, columns, "column"), (axes.yaxis, rows, "row")):
            if len(names) <= MOST_TICKS:
                axis.set_ticks(
                    range(len(names)),
                    map(printable, names),
                    rotation=90 * (noun == "column" and len(names) > 6),
                )
            else:
                axis.set_label_text(f"{noun}: {printable(names[0])} to {printable(names[-1])}")
        axes.spines[:].set_visible(True)
        axes.set_title(f"{title}: {len(rows):,} x {len(columns):,}, {count:,} nonzero")
        page.colorbar(
            image, format="%g", label="black: not finite" * (not np.isfinite(cells).all())
        )
