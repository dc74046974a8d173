"""What all results of replays have."""

from dataclasses import dataclass, field

from ..display import Displayed
from ..tape import Floats


@dataclass(frozen=True)
class Result(Displayed):
    warnings: list[str] = field(default_factory=list, kw_only=True)
    """The text of each AdtoolWarning that came with it."""
    _has_seeds: bool = field(default=False, kw_only=True, repr=False, compare=False)
    """Whether its derivatives have a first axis over many seeds."""


@dataclass(frozen=True, kw_only=True)
class Batch(Result):
    """What tells its points apart."""

    row: list[int] = field(default_factory=list)
    """Each point's row in its file, or else its place from 0."""
    inputs: dict[str, Floats] = field(default_factory=dict)
    """Those that the table has given."""
    text: dict[str, list[str]] = field(default_factory=dict)
