"""The solvers of `scipy.optimize`, and the condition that each one's result meets."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...lowlevel.function import MINIMISERS, ROOT_FINDERS
from ...recording.arrays.operands import as_floats, is_active, is_array
from ...recording.nested.callbacks import Watched
from ...recording.nested.enclosing import plain_values
from ...recording.nested.gradients import outputs_and_gradient
from ...recording.nested.solver_call import SolverCall, own_value
from ...recording.nested.solver_entry import activated
from ...recording.registry import LATE_RULES
from ...solvers.layout import Layout
from ...solvers.results import as_list, slots_of
from .solvers import TOLERANCES, solver_rule

STEERING = ("a", "b", "x0", "x1", "p0", "bracket", "x_scale", "diag", *TOLERANCES)
DERIVATIVES = ("fprime", "fprime2", "jac", "hess", "hessp", "Dfun")
ONLY_FOR_THE_MODEL = ("callback", "col_deriv", "jac_sparsity", "check_finite", "full_output")
FITS = ("least_squares", "leastsq", "curve_fit")
# Of a residual's square.
LOSSES: dict[str, Callable[[Any], Any]] = {
    "linear": lambda z: z,
    "soft_l1": lambda z: 2 * (np.sqrt(1 + z) - 1),
    "huber": lambda z: np.minimum(z, 1) + 2 * (np.sqrt(np.maximum(z, 1)) - 1),
    "cauchy": np.log1p,
    "arctan": np.arctan,
}


def fixed_point_condition(x: Any, call: Callable[[Any], Any]) -> dict[str, Any]:
    value = as_floats(call(x))
    return {"value": value, "condition": np.ravel(value) - x}


def stationary(
    objective: Callable[[Any], dict[str, Any]], x: Any, call: Callable[[Any], Any]
) -> dict[str, Any]:
    """`objective` makes outputs of the callback's value. The first is minimised."""
    shapes = {}

    def outputs(x: Any) -> dict[str, Any]:
        named = objective(as_floats(call(x)))
        shapes.update({name: np.shape(value) for name, value in named.items()})
        return named

    values, gradient = outputs_and_gradient(outputs, x, "objective", warns=False)
    return Layout(shapes).split(values) | {"condition": gradient}


def fit_objective(named: dict[str, Any], value: Any) -> dict[str, Any]:
    residual, sigma = np.ravel(value), named.get("sigma")
    if "ydata" in named:
        residual = np.ravel(value - as_floats(named["ydata"]))
    if sigma is not None and (sigma := as_floats(sigma)).shape == residual.shape * 2 != (1, 1):
        residual = np.linalg.solve(np.linalg.cholesky(sigma), residual)
    elif sigma is not None:
        residual = 1.0 / np.ravel(sigma) * residual
    scale, loss = named.get("f_scale", 1.0), LOSSES[named.get("loss", "linear")]
    cost = 0.5 * scale**2 * np.sum(loss((residual / scale) ** 2))
    return {"cost": cost, "residual": residual, "value": value}


def watch_function(call: SolverCall) -> Callable[..., Any]:
    named, outputs = dict(call.named), own_value
    flags = (named.get(name) for name in ("jac", "fprime", "fprime2"))
    watched = partial(
        Watched, named[call.main], has_extras=any(f is True or f is np.True_ for f in flags)
    )
    if call.solver == "fixed_point":
        outputs = fixed_point_condition
    elif call.solver in FITS:
        outputs = partial(stationary, partial(fit_objective, named))
    elif call.solver in MINIMISERS:
        outputs = partial(stationary, lambda value: {"value": value})
    if call.solver == "curve_fit":
        xdata = named["xdata"]
        fixed = {0: as_floats(xdata)} if is_array(xdata) or is_active(xdata) else {}
        return call.watch("function", watched(slice(1, None), fixed=fixed), outputs)
    return call.watch("function", watched(), outputs)


def bounds_of(call: SolverCall, bounds: Any, size: int) -> Any:
    """The lower ones, and the upper."""
    if hasattr(bounds, "lb"):
        bounds = bounds.lb, bounds.ub
    elif call.solver == "minimize":
        bounds = [
            [infinity if pair[k] is None else pair[k] for pair in bounds]
            for k, infinity in enumerate((-np.inf, np.inf))
        ]
    return np.stack(
        [np.broadcast_to(np.ravel(call.floats("bound", side)), size) for side in bounds]
    )


def require_supported(call: SolverCall) -> None:
    if call.named.pop("constraints", None):
        raise call.unsupported("constraints", "Solve its optimality conditions with root")
    if call.named.get("nan_policy") == "omit":
        raise call.unsupported("nan_policy='omit'", "Leave those points out")
    if callable(call.named.get("loss")):
        raise call.unsupported("a loss function", "Give a loss by name")


def follow(call: SolverCall) -> Any:
    named = call.named
    replaced: dict[str, Any] = {call.main: watch_function(call)}
    if hasattr(bounds := named.get("bounds"), "lb") and is_active([bounds.lb, bounds.ub]):  # type: ignore[union-attr]
        call.is_active, sides = True, (bounds.lb, bounds.ub, bounds.keep_feasible)  # type: ignore[union-attr]
        replaced["bounds"] = type(bounds)(*plain_values(sides))
    result = call.run(**replaced)
    if not call.is_active:
        return result
    require_supported(call)
    start, given = call.first_variables(), {}
    if (bounds := named.pop("bounds", None)) is not None:
        given["bounds"] = bounds_of(call, bounds, len(start))
    if call.solver == "curve_fit" and named.get("p0") is None:
        named["p0"] = start
    # A replay has exact derivatives for those that the model gave.
    derivatives = [n for n in DERIVATIVES if callable(named.get(n)) or named.get(n) is True]
    if not isinstance(named.get("hess"), str):
        named.pop("hess", None)
    for name in (*derivatives, *ONLY_FOR_THE_MODEL, "xdata", "ydata", "sigma"):
        named.pop(name, None)
    items = as_list(result)
    slots = list(slots_of(call.solver, items, ["residual"] * (call.solver in FITS)))
    entry = call.entry(given, STEERING, derivatives=derivatives)
    identifiers = entry.record({slot.name: slot.value for slot in slots})
    for slot in slots:
        slot.container[slot.key] = activated(slot.value, identifiers[slot.name])
    return getattr(result, "_make", tuple)(items) if isinstance(result, tuple) else items[0]


LATE_RULES["scipy.optimize"] = dict.fromkeys(ROOT_FINDERS + MINIMISERS, solver_rule(follow))
