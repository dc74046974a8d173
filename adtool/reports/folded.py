"""Bytes by call stack, in the collapsed format that speedscope and flamegraph.pl read."""

from ..analysis.stacks import Frame
from .terminal import printable


def to_folded(frames: list[Frame]) -> str:
    stacks, lines = [""], []
    for frame in frames[1:]:
        name = frame.name if frame.jacobian_bytes else f"{frame.name} ({frame.detail})"
        stacks.append(f"{stacks[frame.parent]};{printable(name).replace(';', ',')}".lstrip(";"))
        if frame.jacobian_bytes:
            lines.append(f"{stacks[-1]} {frame.jacobian_bytes}\n")
    return "".join(lines)
