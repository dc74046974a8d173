"""Bytes by call stack, in the collapsed format that speedscope and flamegraph.pl read."""

from ..analysis.stacks import Frame
from ..errors import OutputError
from .terminal import printable

MOST_CHARACTERS = 50_000_000


def to_folded(frames: list[Frame]) -> str:
    """Each line repeats its whole stack, so the text grows with the square of the depth."""
    stacks, lines, size = [""], [], 0
    for frame in frames[1:]:
        name = frame.name if frame.jacobian_bytes else f"{frame.name} ({frame.detail})"
        stacks.append(f"{stacks[frame.parent]};{printable(name).replace(';', ',')}".lstrip(";"))
        if (size := size + len(stacks[-1])) > MOST_CHARACTERS:
            raise OutputError("The call stacks are too deep to be written out. Use --by function.")
        if frame.jacobian_bytes:
            lines.append(f"{stacks[-1]} {frame.jacobian_bytes}\n")
    return "".join(lines)
