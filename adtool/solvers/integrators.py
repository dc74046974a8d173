"""SciPy's integrators, for an ODE and for the larger ones that give its derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import UndefinedDerivativeError
from ..tape import Floats
from .layout import Arrays

Jacobian = Callable[[float, Floats], Floats]
METHODS = ("RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA")
ODEINT_TOLERANCE = 1.49012e-8
ODEINT_NAMES = {"rtol": "rtol", "atol": "atol", "hmax": "max_step", "ml": "lband", "mu": "uband"}
MOST_DENSE = 64


def as_solve_ivp(arguments: Arrays) -> Arrays:
    """The arguments of `odeint`, for its method in `solve_ivp`."""
    given = {
        ODEINT_NAMES[k]: v for k, v in arguments.items() if k in ODEINT_NAMES and v is not None
    }
    if not given.get("max_step"):
        given.pop("max_step", None)
    return {"method": "LSODA", "rtol": ODEINT_TOLERANCE, "atol": ODEINT_TOLERANCE} | given


def banded(block: Floats, lower: int, upper: int) -> Floats:
    """As LSODA takes a matrix: a row for each diagonal."""
    size = len(block)
    rows = np.arange(-upper, lower + 1)[:, np.newaxis] + np.arange(size)
    return np.where((rows >= 0) & (rows < size), block[rows % size, np.arange(size)], 0)


def jacobian_arguments(
    arguments: Arrays, block_at: Jacobian, size: int, copies: int = 1, zeros: int = 0
) -> Arrays:
    """For an implicit method: copies of one block down the diagonal, and then zeros.

    That leaves out how a derivative's slope depends on the state, which only slows Newton's
    iteration a little.
    """
    from scipy import linalg, sparse

    method = arguments.get("method", "RK45")
    if method in ("Radau", "BDF"):
        if size * copies + zeros <= MOST_DENSE:
            blank = np.zeros((zeros, zeros))
            return {"jac": lambda t, z: linalg.block_diag(*[block_at(t, z)] * copies, blank)}
        rest = [sparse.csc_array((zeros, zeros))] * bool(zeros)
        return {
            "jac": lambda t, z: sparse.block_diag(
                [*[sparse.csc_array(block_at(t, z))] * copies, *rest], "csc"
            )
        }
    if method != "LSODA":
        return {}
    bands = arguments.get("lband"), arguments.get("uband")
    if bands == (None, None) and copies == 1 and not zeros:
        return {"jac": block_at}
    lower, upper = (size - 1, size - 1) if bands == (None, None) else (bands[0] or 0, bands[1] or 0)
    blank = np.zeros((lower + upper + 1, zeros))

    def packed(t: float, z: Floats) -> Floats:
        return np.hstack([*[banded(block_at(t, z), lower, upper)] * copies, blank])

    return {"jac": packed, "lband": lower, "uband": upper}


def failure(solver: str, message: str) -> UndefinedDerivativeError:
    return UndefinedDerivativeError(
        f"{solver} fails ({message.rstrip('.')}). Try another method or other tolerances."
    )


def run_solve_ivp(slope: Any, span: tuple[float, float], start: Floats, **arguments: Any) -> Any:
    from scipy import __version__
    from scipy.integrate import solve_ivp

    jacobian, lower = arguments.get("jac"), arguments.get("lband")
    if jacobian and lower and __version__.startswith("1.15."):  # later ones add the rows themselves
        arguments["jac"] = lambda t, z: np.pad(jacobian(t, z), ((0, lower), (0, 0)))
    solution = solve_ivp(slope, span, start, **arguments)
    if not solution.success:
        raise failure("solve_ivp", solution.message)
    return solution


def run_odeint(slope: Any, start: Floats, times: Floats, **arguments: Any) -> Any:
    """It takes the Jacobian and its bands under the names of `solve_ivp`."""
    from scipy.integrate import odeint

    names = {"jac": "Dfun", "lband": "ml", "uband": "mu"}
    arguments = {names.get(name, name): value for name, value in arguments.items()}
    states, facts = odeint(slope, start, times, **arguments | {"tfirst": True, "full_output": True})
    if not facts["message"].startswith(("Integration successful", "Nothing was done")):
        raise failure("odeint", facts["message"])
    return states
