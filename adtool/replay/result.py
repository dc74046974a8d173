"""What all results of replays have."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Result:
    warnings: list[str] = field(default_factory=list, kw_only=True)
    """The text of each AdtoolWarning that came with it."""
