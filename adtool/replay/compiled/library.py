"""The compiled kernels of some plans, a mode at a time."""

import ctypes
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.formulas import definitions_for
from .compiler import library_of
from .kernel_source import HELPERS, Kernel
from .planning import Plan
from .trip import Mode

HEADERS = Path(__file__).with_name("kernels")


class Variant(NamedTuple):
    mode: Mode
    is_careful: bool = False
    """Whether products follow the zero rule, which is slower."""


def header(path: Path) -> str:
    """Its text, to stand in one file with what it includes."""
    lines = path.read_text().splitlines(keepends=True)
    return "".join(line for line in lines if not line.startswith(("#pragma", '#include "')))


class Library:
    def __init__(self, plans: Iterable[Plan]) -> None:
        self._plans = list(plans)
        kernels = (kernel for plan in self._plans for kernel in plan.kernels)
        self.kernels: list[Kernel] = list(dict.fromkeys(k for k in kernels if not k.is_interpreted))
        self._tables: dict[Variant, dict[Plan, NDArray[Any]]] = {}

    def has(self, variant: Variant) -> bool:
        return variant in self._tables

    def table(self, variant: Variant, plan: Plan) -> NDArray[Any]:
        """The addresses of the plan's kernels."""
        return self._tables[variant][plan]

    def source(self, variant: Variant) -> str:
        names = [f"loop_{k}" for k in range(len(self.kernels))]
        functions = "\n".join(
            kernel.source(name, variant.mode, is_careful=variant.is_careful)
            for name, kernel in zip(names, self.kernels, strict=True)
        )
        table = f"Kernel *const kernels[] = {{{', '.join([*names, '0'])}}};\n"
        parts = [
            "#include <math.h>",
            header(HEADERS / "memory.h"),
            definitions_for(functions),
            HELPERS,
        ]
        return "\n".join([*parts, functions, table])

    def compile(self, variant: Variant) -> bool:
        if not (library := library_of(self.source(variant))):
            return False
        addresses = (ctypes.c_size_t * len(self.kernels)).in_dll(library, "kernels")
        found = dict(zip(self.kernels, addresses, strict=True))
        self._tables[variant] = {
            plan: np.array([found.get(kernel, 0) for kernel in plan.kernels], np.uintp)
            for plan in self._plans
        }
        return True
