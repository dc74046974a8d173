"""Where entries come from: source lines and the call stacks that lead to them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from .columns import Indices, freeze


@dataclass(frozen=True)
class Location:
    """A line of source. The file's path is relative; `text` is empty if it was left out."""

    file: str
    line: int
    function: str
    function_line: int
    text: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.file else "an unknown line"

    def quote(self) -> str:
        """The line for a message, with its text where that is known."""
        return f"{self} (`{self.text.strip()}`)" if self.text else str(self)


def path_ends_with(path: str, tail: str) -> bool:
    """By whole names, as a user abbreviates a file. An empty tail fits every path."""
    return not tail or f"/{path}".endswith(f"/{tail}")


NOWHERE = Location("", 0, "", 0)


@dataclass(frozen=True, eq=False)
class Sites:
    """A tree of call stacks: a site is a location and its caller's site. Site 0 is nowhere, and
    callers come before their callees."""

    locations: tuple[Location, ...]
    location: Indices
    caller: Indices

    def __post_init__(self) -> None:
        freeze(self.location, self.caller)

    def __len__(self) -> int:
        return len(self.location)

    def __getitem__(self, site: int) -> Location:
        return self.locations[int(self.location[site])]

    def stack(self, site: int) -> list[Location]:
        """The calls that lead to a site, outermost first."""
        stack = []
        while site:
            stack.append(self[site])
            site = int(self.caller[site])
        return stack[::-1]

    @cached_property
    def depths(self) -> list[int]:
        return extend_depths([0], self.caller[1:].tolist())


def extend_depths(depths: list[int], callers: Iterable[int]) -> list[int]:
    """Append the depths of further sites, given the caller of each."""
    for caller in callers:
        depths.append(depths[caller] + 1)
    return depths


@dataclass(frozen=True)
class Note:
    """Something that happened `count` times at a site and left no entry."""

    kind: str
    site: int
    count: int
