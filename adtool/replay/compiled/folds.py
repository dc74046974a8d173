"""A sum, an extreme or an `all` of many arguments, as a loop over them.

Written out, one such statement would take the compiler seconds.
"""

from dataclasses import dataclass

from ...core.formulas import filled, operation_formulas
from ...tape import Shape
from .trip import Mode

SHARED = ("ties", "evenly")
LEAVES = {"argument": "a", "passive": "n", "constant": "n"}
LANES = 8


@dataclass(frozen=True)
class Fold:
    """Each piece is one statement. A shared extreme stashes its count of ties, and itself."""

    operation: str
    leaves: str
    """`a` for each argument and `n` for each number. Only a sum has numbers."""
    ending: tuple[str, ...]

    @property
    def terms(self) -> int:
        return self.leaves.count("a")

    @classmethod
    def of(cls, shape: Shape) -> "Fold | None":
        length = 2 * (shape.arguments + shape.numbers) - 1
        chain, ending = shape.expression[:length], shape.expression[length:]
        if shape.role != "statement" or len(chain) < 3:
            return None
        operation = chain[2]
        leaves = "".join(LEAVES.get(token, "?") for token in (chain[0], *chain[1::2]))
        is_chain = "?" not in leaves and set(chain[2::2]) == {operation}
        is_sum = operation == "add" and ending in ((), ("plus_zero",))
        is_logical = operation.startswith("logical") and not ending
        is_known = is_sum or ("n" not in leaves and (is_logical or ending in (SHARED[:1], SHARED)))
        return cls(operation, leaves, ending) if is_chain and is_known else None

    @property
    def stash_count(self) -> int:
        return 2 * (self.ending == SHARED)

    @property
    def kept_operands(self) -> range:
        return range(self.terms if self.ending == SHARED else 0)

    @property
    def record_length(self) -> int:
        return 3 + self.terms + len(self.leaves) + self.stash_count

    def _each(self, statement: str, first: int = 0) -> str:
        return f"for (int k = {first}; k < {self.terms}; k++) {statement}"

    def lines(self, mode: Mode) -> list[str]:
        """`at` is the piece's record."""
        lines = [f"const int32_t *term = at + 1, *result = term + {self.terms + len(self.leaves)};"]
        return lines + (
            self._evaluation(mode) if mode in ("evaluate", "inspect") else self._sweep(mode)
        )

    def _joining(self, total: str, term: str) -> str:
        return (
            f"{total} = {filled(operation_formulas()[self.operation].value, [total, term, term])};"
        )

    def _mixed_sum(self) -> list[str]:
        return [
            f"const int32_t *number = term + {2 * self.terms};",
            "double total = -0.0;",
            f'for (const char *leaf = "{self.leaves}"; *leaf; leaf++)',
            "  total += *leaf == 'a' ? values[(term += 2)[-2]] : constants[*number++];",
        ]

    def _in_lanes(self) -> list[str]:
        """An extreme only chooses, so runs of its terms can go side by side, to the bit."""
        run = self.terms // LANES
        return [
            f"double lanes[{LANES}];",
            f"for (int j = 0; j < {LANES}; j++) lanes[j] = values[term[2 * {run} * j]];",
            f"for (int k = 1; k < {run}; k++)",
            f"  for (int j = 0; j < {LANES}; j++) {{",
            f"    const double next = values[term[2 * ({run} * j + k)]];",
            f"    {self._joining('lanes[j]', 'next')}",
            "  }",
            "double total = lanes[0];",
            f"for (int j = 1; j < {LANES}; j++) {self._joining('total', 'lanes[j]')}",
        ]

    def _evaluation(self, mode: Mode) -> list[str]:
        formulas, term = operation_formulas()[self.operation], "values[term[2 * k]]"
        is_extreme, step = self.ending[:1] == SHARED[:1], self._joining("total", term)
        if mode == "inspect" and formulas.kink != "0":
            step = f"memory->kinks |= {filled(formulas.kink, ['total', term, term])}, {step}"
        lines = ["double total = values[term[0]];", self._each(step, 1)]
        if "n" in self.leaves:
            lines = self._mixed_sum()
        if is_extreme and mode == "evaluate":
            lines = [*self._in_lanes(), self._each(step, self.terms // LANES * LANES)]
        if not is_extreme:
            return [*lines, f"values[result[0]] = total{' + 0.0' * bool(self.ending)};"]
        lines += ["int ties = 0;", self._each(f"ties += {term} == total;")]
        if self.ending != SHARED:
            return [*lines, "values[result[0]] = ties;"]
        return [
            *lines,
            "values[result[2]] = ties;",
            "values[result[3]] = values[result[0]] = total;",
        ]

    def _sweep(self, mode: Mode) -> list[str]:
        """Its pieces are linear, so the second order is a reverse sweep of two vectors."""
        lines, share = [], "{}" if self.operation == "add" else None
        if self.ending == SHARED:
            lines = ["const double ties = values[result[2]], extreme = values[result[3]];"]
            slope = filled(
                operation_formulas()["evenly"].partials[0],
                ["values[term[2 * k]]", "ties", ""],
                "extreme",
            )
            share = f"times({slope}, {{}})"
        if mode == "forward":
            adding = (
                [self._each(f"total += {share.format('tangents[term[2 * k]]')};")] if share else []
            )
            return [*lines, "double total = 0;", *adding, "tangents[result[0]] = total;"]
        for vector in ("adjoints", "changes")[: 1 + (mode == "second_order")]:
            if share:
                own = f"{vector}[result[1]]"
                adding = [self._each(f"{vector}[term[2 * k + 1]] += {share.format('own')};")]
                lines += [
                    f"if ({own} != 0) {{",
                    f"  const double own = {own};",
                    f"  {adding[0]}",
                    "}",
                ]
            lines.append(f"{vector}[result[1]] = 0;")
        return lines
