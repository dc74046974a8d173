"""Where entries come from: source lines and the call stacks that lead to them."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from .columns import Indices, freeze

STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep


@dataclass(frozen=True)
class Location:
    """A line of source. The file's path is relative; `text` is empty if it was left out."""

    file: str
    line: int
    function: str
    function_line: int
    text: str = ""
    within: "Location | None" = field(default=None, compare=False)
    """The line of a library that this one was waiting for."""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.file else "an unknown line"

    def quote(self) -> str:
        """The line for a message, with its text where that is known."""
        own = f"{self} (`{self.text.strip()}`)" if self.text else str(self)
        return f"{own} in {self.within}" if self.within else own


def is_installed(file: str) -> bool:
    is_package = not {"site-packages", "dist-packages"}.isdisjoint(file.split(os.sep))
    return is_package or file.startswith((STANDARD_LIBRARY, "<frozen"))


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
    libraries: frozenset[str] = frozenset()
    """The files that belong to installed packages."""

    def __post_init__(self) -> None:
        freeze(self.location, self.caller)

    def __len__(self) -> int:
        return len(self.location)

    def __getitem__(self, site: int) -> Location:
        """The user's line. A library's, if the site is one of those, is `within` it."""
        own = self.own[site]
        return (
            self.innermost(site)
            if own == site
            else replace(self.innermost(own), within=self.innermost(site))
        )

    def innermost(self, site: int) -> Location:
        return self.locations[int(self.location[site])]

    @cached_property
    def own(self) -> list[int]:
        """For each site, the innermost on its stack that is the user's. The package of the
        outermost function counts as the user's, installed or not."""
        own, packages = [0], [""]
        for site, caller in enumerate(self.caller.tolist()[1:], start=1):
            file = self.innermost(site).file
            packages.append(packages[caller] if caller else file.partition("/")[0])
            is_library = file in self.libraries and file.partition("/")[0] != packages[site]
            own.append(own[caller] if is_library else site)
        return own

    @cached_property
    def folded(self) -> "Sites":
        """Each site of a library looks like the user's line that entered it."""
        if self.own == list(range(len(self))):
            return self
        return Sites(self.locations, self.location[self.own], self.caller[self.own])

    def stack(self, site: int) -> list[Location]:
        """The calls that lead to a site, outermost first."""
        stack = []
        while site:
            stack.append(self.innermost(site))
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
