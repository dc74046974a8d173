"""A low-level function's rules, and how a tape finds them again by name."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from importlib import import_module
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
    no_second_order: str = ""
    """Why a built-in one has none."""

    def without_second_order(self) -> str:
        return self.no_second_order or (
            f"a Hessian needs a second_order rule for the low-level function {self.name!r}."
            " Give it one."
        )


@dataclass(frozen=True)
class passive:
    """Wraps an output of a primal rule that has no derivative: all of it, or `where` is true."""

    value: Any
    where: ArrayLike = True


REGISTRY: dict[str, Rules] = {}
ROOT_FINDERS = (
    "bisect",
    "brenth",
    "brentq",
    "ridder",
    "toms748",
    "newton",
    "root_scalar",
    "fsolve",
    "root",
    "fixed_point",
)
MINIMISERS = ("minimize_scalar", "minimize", "least_squares", "leastsq", "curve_fit")
INTEGRATORS = ("quad", "quad_vec", "odeint", "solve_ivp")
NUMERICAL = "numerical:"  # begins the name of a function that has finite differences
SOLVERS = {f"adtool.{name}" for name in ROOT_FINDERS + MINIMISERS + INTEGRATORS}
BY_TANGENT = "special complex_special cholesky lu eigh eig svd qr pinv expm"
# They record or replay tapes, so they lie in the layers above, and are loaded at first need.
LATE_MODULES = {"adtool.tape": "adtool.formats.native.inner"}
LATE_MODULES |= dict.fromkeys(SOLVERS, "adtool.solvers.entries")
LATE_MODULES |= {f"adtool.{name}": "adtool.recording" for name in BY_TANGENT.split()}


@dataclass(frozen=True, eq=False)
class Job:
    """A client's own rules and traits, by kind and name. A worker may serve several at once."""

    definitions: dict[tuple[str, str], Any]


JOB: ContextVar[Job | None] = ContextVar("job", default=None)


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
    if (job := JOB.get()) and (kind, name) in job.definitions:
        return job.definitions[kind, name]
    if name not in table and name in LATE_MODULES:
        import_module(LATE_MODULES[name])
    if name not in table:
        load_installed_plugins()
    if name not in table:
        raise LowLevelFunctionError(
            f"{where} needs the {kind} {name!r}, which is not loaded. Name the module that defines"
            " it with --plugin MODULE, or import that module first."
        )
    return table[name]
