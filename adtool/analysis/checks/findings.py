"""What a check reports."""

from dataclasses import dataclass
from typing import Self

from ...tape import Location
from ..facts import Facts

SEVERITIES = ("error", "warning", "note")
MAX_NAMED = 5


@dataclass(frozen=True, eq=False)
class Finding(Facts):
    kind: str
    severity: str
    message: str
    file: str | None = None
    line: int | None = None
    source: str | None = None
    library: str | None = None
    """The line of a library that the user's line has called."""

    @classmethod
    def at(cls, location: Location, kind: str, severity: str, message: str) -> Self:
        return cls(
            kind,
            severity,
            message,
            location.file or None,
            location.line or None,
            location.text.strip() or None,
            str(location.within) if location.within else None,
        )


def some(names: list[str], total: int) -> str:
    more = f" and {total - MAX_NAMED:,} more" if total > MAX_NAMED else ""
    return ", ".join(names[:MAX_NAMED]) + more


def times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"
