"""A CasADi function as a tape. CasADi itself loads it, and lists its instructions."""

import os
from functools import cache
from typing import Any

import numpy as np

from ...errors import TapeFileError, optional
from ...tape import Tape
from ..atomic import PathLike
from .builder import GraphBuilder, Node, operation_named

SIGNATURE = b"jhpnnagiieah"
MOST_ELEMENTS = 10_000_000  # of the dense inputs and outputs
SPELT_AS_C = """add exp log sqrt sin cos tan asin acos atan floor ceil sign erf sinh cosh tanh asinh
    acosh atanh erfinv log1p expm1 fmod copysign fmin fmax atan2 hypot"""
OTHER_NAMES = {
    "sub": "subtract",
    "mul": "multiply",
    "div": "divide",
    "neg": "negative",
    "sq": "square",
    "inv": "reciprocal",
    "pow": "power",
    "constpow": "power",
    "fabs": "absolute",
    "remainder": "ieee_remainder",
    "lt": "less",
    "le": "less_equal",
    "eq": "equal",
    "ne": "not_equal",
    "not": "logical_not",
    "and": "logical_and",
    "or": "logical_or",
}
# What follows the operands, in postfix order.
ENDINGS: dict[str, tuple[Node | str, ...]] = {
    **{name: (operation_named(name, OTHER_NAMES),) for name in [*SPELT_AS_C.split(), *OTHER_NAMES]},
    "twice": (2.0, "multiply"),
    "if_else_zero": (0.0, "where"),
}


@cache
def instruction_names() -> dict[int, str]:
    members = vars(optional("casadi", "A CasADi function", TapeFileError)).items()
    return {code: name[3:].lower() for name, code in members if name.startswith("OP_")}


def cause_of(error: Exception) -> str:
    return str(error).strip().rpartition("\n")[2].rpartition(".cpp:")[2].lstrip("0123456789: ")


def expanded(function: Any) -> Any:
    """With scalar instructions only."""
    name, kind = function.name(), function.class_name()
    if function.has_free():
        free = ", ".join(function.get_free())
        raise TapeFileError(f"CasADi's {name!r} has the free symbols {free}. Make them inputs.")
    if kind == "SXFunction":
        return function
    try:
        return function.expand()
    except RuntimeError as error:
        raise TapeFileError(
            f"CasADi cannot expand its {kind} {name!r} into scalar operations ({cause_of(error)})."
            " Leave solvers, integrators, callbacks and compiled code out of the function."
        ) from None


def inlined(
    builder: GraphBuilder, function: Any, inputs: list[list[Node]], callers: tuple[str, ...] = ()
) -> list[list[Node]]:
    """From the nonzeros of each input to those of each output."""
    if (name := function.name()) in callers and function.class_name() != "SXFunction":
        raise TapeFileError(
            f"CasADi's {function.class_name()} {name!r} has no scalar operations to read."
            " Leave solvers, integrators, callbacks and compiled code out of the function."
        )
    function, names, callees = expanded(function), instruction_names(), None
    work: dict[int, Node] = {}
    outputs: list[list[Node]] = [[0.0] * function.nnz_out(k) for k in range(function.n_out())]
    for k in range(function.n_instructions()):
        operation = names[function.instruction_id(k)]
        sources, targets = function.instruction_input(k), function.instruction_output(k)
        if operation in ENDINGS:
            work[targets[0]] = builder.statement(
                *map(work.__getitem__, sources), *ENDINGS[operation]
            )
        elif operation == "input":
            work[targets[0]] = inputs[sources[0]][sources[1]]
        elif operation == "output":
            outputs[targets[0]][targets[1]] = work[sources[0]]
        elif operation == "const":
            work[targets[0]] = float(function.instruction_constant(k))
        elif operation in ("assign", "printme", "lift"):
            work[targets[0]] = work[sources[0]]
        elif operation == "call":
            callees = function.instructions_sx() if callees is None else callees
            callee, given = callees[k].which_function(), map(work.__getitem__, sources)
            arguments = [
                [next(given) for _ in range(callee.nnz_in(j))] for j in range(callee.n_in())
            ]
            results = inlined(builder, callee, arguments, (*callers, name))
            work.update(zip(targets, (node for own in results for node in own), strict=True))
        else:
            raise TapeFileError(
                f"CasADi's {name!r} has the operation OP_{operation.upper()}, which adtool lacks."
                " Write that step in other terms."
            )
    return outputs


def tape_of(function: Any) -> Tape:
    """A sparse input or output has its dense shape."""
    if (size := function.numel_in() + function.numel_out()) > MOST_ELEMENTS:
        raise TapeFileError(
            f"The inputs and outputs of CasADi's {function.name()!r} have {size:,} elements when"
            f" dense, and {MOST_ELEMENTS:,} is the most. Make them vectors of their nonzeros."
        )
    builder = GraphBuilder()
    inputs = [
        builder.add_input(name, function.size_in(k))[
            tuple(function.sparsity_in(k).get_triplet())
        ].tolist()
        for k, name in enumerate(function.name_in())
    ]
    outputs = {}
    for k, nodes in enumerate(inlined(builder, function, inputs)):
        dense = outputs[function.name_out(k)] = np.full(function.size_out(k), 0.0, object)
        dense[tuple(function.sparsity_out(k).get_triplet())] = np.array(nodes, object)
    return builder.tape(outputs, "casadi")


def read_casadi(path: PathLike, trust: bool) -> Tape:
    if not trust:
        raise TapeFileError(
            f"{path} is a CasADi function. CasADi's loader may run compiled code that a file names,"
            " and has no way to forbid that. If you trust the file, add --trust, or trust=True in"
            " Python."
        )
    casadi = optional("casadi", "A CasADi function", TapeFileError)
    try:
        function = casadi.Function.load(os.fspath(path))
    except (RuntimeError, MemoryError, UnicodeDecodeError) as error:
        raise TapeFileError(
            f"CasADi {casadi.__version__} cannot load {path}: {cause_of(error).rstrip('.')}. Use"
            " the CasADi that saved it, or save it again with Function.save."
        ) from None
    return tape_of(function)
