"""What the rules of SciPy's solvers share."""

from collections.abc import Callable
from typing import Any

from ...recording.arrays.operands import is_active, passive
from ...recording.kernels.recording import suspended
from ...recording.nested.solver_call import SolverCall
from ...recording.registry import Function, Rule

TOLERANCES = ("tol", "xtol", "rtol", "atol", "ftol", "gtol", "epsabs", "epsrel")


def solver_rule(follow: Callable[[SolverCall], Any]) -> Rule:
    def solver(plain: Function, /, *arguments: Any, **options: Any) -> Any:
        try:
            call = SolverCall(plain, arguments, options)
        except TypeError:
            return plain(*arguments, **options)  # raises
        if callable(call.named[call.main]):
            return passive(follow(call))  # a plain result may still take active values
        if is_active(list(call.named.values())):
            raise call.unsupported("a compiled callback", "Write it in Python")
        with suspended():
            return plain(*arguments, **options)

    return Rule(always=solver)
