"""The report's view of the derivatives: inputs ranked, or the Jacobian's pattern."""

import base64
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from ...analysis.sensitivity import sensitivity
from ...replay.jacobians import jacobian
from ...tape import Floats, Tape
from ...tape.variables import is_unknown
from ..plots import pooled
from ..sensitivity import rankings

MOST_RANKED_OUTPUTS, MOST_RANKED_INPUTS, MOST_CELLS = 3, 8, 128
MOST_DENSE = 250_000  # entries
MOST_SWEEPS = 2_000_000_000  # statements, over all rows or columns
COLOUR = (190, 62, 150)


@dataclass(frozen=True)
class Bars:
    title: str
    measure: str
    rows: list[tuple[str, float, float, float | None]]
    """An input, its derivative, its bar between -1 and 1, and its elasticity."""
    rest: int


@dataclass(frozen=True)
class Pattern:
    rows: list[str]
    columns: list[str]
    nonzero: int
    not_finite: int
    picture: str
    """As a data URL."""


def ranked(tape: Tape) -> list[Bars]:
    charts = []
    for ranking in rankings(sensitivity(tape)):
        influences, has_elasticity = ranking.influences, ranking.has_elasticities
        if not has_elasticity:
            influences = sorted(
                influences, key=lambda own: -np.nan_to_num(abs(own.derivative), nan=np.inf)
            )
        shown = influences[:MOST_RANKED_INPUTS]
        weights = [own.elasticity if has_elasticity else own.derivative for own in shown]
        lengths = np.nan_to_num(np.array(weights, float), posinf=0, neginf=0)
        lengths /= np.abs(lengths).max(initial=0) or 1
        title = (
            f"{ranking.output}, whose value is unknown"
            if is_unknown(ranking.value)
            else ranking.title
        )
        rows = [
            (own.input, own.derivative, length, own.elasticity)
            for own, length in zip(shown, lengths, strict=True)
        ]
        charts.append(
            Bars(
                title,
                "elasticity" if has_elasticity else "derivative",
                rows,
                len(influences) - len(shown),
            )
        )
    return charts


def png_of(opacity: Floats) -> str:
    def part(kind: bytes, data: bytes) -> bytes:
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    height, width = opacity.shape
    levels = np.pad(np.rint(15 * opacity).astype(np.uint8), ((0, 0), (1, 0)))  # after a filter byte
    parts = {
        b"IHDR": struct.pack(">2I5B", width, height, 8, 3, 0, 0, 0),
        b"PLTE": bytes(COLOUR * 16),
        b"tRNS": bytes(range(0, 256, 17)),
        b"IDAT": zlib.compress(levels.tobytes()),
        b"IEND": b"",
    }
    file = b"\x89PNG\r\n\x1a\n" + b"".join(part(*item) for item in parts.items())
    return f"data:image/png;base64,{base64.b64encode(file).decode()}"


def pattern_of(tape: Tape) -> Pattern | None:
    """Darker cells have larger entries, over six orders of magnitude."""
    counts = tape.flat_outputs.size, tape.flat_inputs.size
    if not all(counts) or (tape.has_calls and min(counts) * tape.entries > MOST_SWEEPS):
        return None
    result = jacobian(tape, sparse=counts[0] * counts[1] > MOST_DENSE)
    values = np.asarray(getattr(result.jacobian, "data", result.jacobian))
    sizes = np.abs(pooled(result.jacobian, MOST_CELLS))
    top = sizes[np.isfinite(sizes)].max(initial=0) or 1
    with np.errstate(all="ignore"):
        opacity = np.nan_to_num(1 + np.log10(sizes / top) / 8, nan=1).clip(0.25, 1) * (sizes != 0)
    nonzero, not_finite = int(np.count_nonzero(values)), int((~np.isfinite(values)).sum())
    return Pattern(result.rows, result.columns, nonzero, not_finite, png_of(opacity))


def derivatives_of(tape: Tape) -> list[Bars] | Pattern | None:
    return ranked(tape) if tape.flat_outputs.size <= MOST_RANKED_OUTPUTS else pattern_of(tape)
