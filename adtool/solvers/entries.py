"""The rules of each solver's low-level function.

Its inputs are one vector, and the tapes of its callbacks. Its output is one vector.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..errors import BranchChangedError
from ..lowlevel.function import MINIMISERS, ROOT_FINDERS, Rules, register
from ..tape import Floats
from .integrals import Integral
from .layout import Arrays
from .odes import InitialValueProblem
from .problem import LOCK, Problem, remembered
from .roots import Root

PROBLEMS: dict[str, type[Problem]] = {
    **dict.fromkeys(ROOT_FINDERS + MINIMISERS, Root),
    **dict.fromkeys(("quad", "quad_vec"), Integral),
    **dict.fromkeys(("odeint", "solve_ivp"), InitialValueProblem),
}
NOT_CONVERGED = (
    "has not converged, so its result has no derivative. Start it nearer, or allow it more steps."
)
MOST_NESTED = 12
_depth = 0


@contextmanager
def problem_at(
    solver: str, inputs: tuple[Any, ...], options: Arrays, *, anew: bool = False
) -> Iterator[Problem]:
    global _depth
    vector, *tapes = inputs
    key = solver, vector.tobytes(), json.dumps(options), *tapes
    with LOCK:
        _depth += 1
        try:
            problem = remembered(
                key, lambda: PROBLEMS[solver](solver, vector, tapes, options), anew=anew
            )
            if _depth > MOST_NESTED:
                raise problem.failure(f"lies within {MOST_NESTED} solvers, which is too deep.")
            yield problem
        finally:
            _depth -= 1


def primal(solver: str, /, *inputs: Any, **options: Any) -> Floats:
    with problem_at(solver, inputs, options, anew=True) as problem:
        outputs, has_converged = problem.solve()
        if options["converged"] and not has_converged:
            raise problem.failure(
                "does not converge at this point. Record with a nearer start or more steps."
            )
        if has_converged and not options["converged"]:
            raise BranchChangedError(
                f"{solver} converges at this point, and did not when recorded. Record again here."
            )
        return problem.outputs.join(outputs)


@contextmanager
def differentiating(solver: str, inputs: tuple[Any, ...], options: Arrays) -> Iterator[Problem]:
    with problem_at(solver, inputs, options) as problem:
        if not options["converged"]:
            raise problem.failure(NOT_CONVERGED)
        yield problem
        for callback in problem.used_callbacks().values():
            callback.warn_of_ties()


def forward(solver: str, x: Any, y: Any, dx: Any, /, **options: Any) -> Floats:
    with differentiating(solver, x, options) as problem:
        inputs, outputs = problem.inputs, problem.outputs
        return outputs.join(problem.forward(outputs.split(y[0]), inputs.split(dx[0])))


def reverse(solver: str, x: Any, y: Any, w: Any, /, **options: Any) -> tuple[Any, ...]:
    with differentiating(solver, x, options) as problem:
        adjoints = problem.reverse(*map(problem.outputs.split, y + w))
        return problem.inputs.join(adjoints), *[None] * len(problem.tapes)


def second_order(
    solver: str, x: Any, y: Any, w: Any, dx: Any, dy: Any, /, **options: Any
) -> tuple[Any, ...]:
    with differentiating(solver, x, options) as problem:
        inputs, split = problem.inputs, problem.outputs.split
        changes = problem.second_order(split(y[0]), split(w[0]), inputs.split(dx[0]), split(dy[0]))
        return inputs.join(changes), *[None] * len(problem.tapes)


def rules_for(solver: str) -> Rules:
    refusal = PROBLEMS[solver].no_second_order.format(solver)
    return Rules(
        f"adtool.{solver}",
        partial(primal, solver),
        partial(forward, solver),
        partial(reverse, solver),
        second_order=None if refusal else partial(second_order, solver),
        no_second_order=refusal,
    )


RULES = {solver: register(rules_for(solver)) for solver in PROBLEMS}
