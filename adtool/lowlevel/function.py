"""A low-level function's rules, and how a tape finds them again by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from ..errors import LowLevelFunctionError

Rule: TypeAlias = Callable[..., Any]
Keeps: TypeAlias = Callable[..., tuple[Sequence[bool], Sequence[bool]]]
ENTRY_POINTS = "adtool.plugins"


@dataclass(frozen=True)
class Rules:
    """See docs/low-level-functions.md for what each is given and returns."""

    name: str
    primal: Rule
    forward: Rule
    reverse: Rule
    second_order: Rule | None = None
    keeps: Keeps | None = None


@dataclass(frozen=True)
class passive:
    """Wraps an output of a primal rule that has no derivative: all of it, or `where` is true."""

    value: Any
    where: ArrayLike = True


REGISTRY: dict[str, Rules] = {}


def register(rules: Rules) -> Rules:
    REGISTRY[rules.name] = rules
    return rules


@cache
def load_installed_plugins() -> None:
    """All of them, whatever the tape says: a file never chooses what is imported."""
    from importlib.metadata import entry_points

    for entry_point in entry_points(group=ENTRY_POINTS):
        try:
            entry_point.load()
        except Exception as error:
            raise LowLevelFunctionError(
                f"The plugin {entry_point.value} fails to load: {error!r}. Repair or uninstall it."
            ) from error


def look_up(table: dict[str, Any], name: str, kind: str, where: object) -> Any:
    if name not in table:
        load_installed_plugins()
    if name not in table:
        raise LowLevelFunctionError(
            f"{where} needs the {kind} {name!r}, which is not loaded. Name the module that defines"
            " it with --plugin MODULE, or import that module first."
        )
    return table[name]
