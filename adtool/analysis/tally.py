"""Counts a tape's statements and their parts, and prices them by the byte model."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..tape import Tape, byte_model
from ..tape.byte_model import Layout


@dataclass(frozen=True)
class Tally:
    """Each count is a vector, with one element per head, per site or per group of sites."""

    statements: NDArray[np.int64]
    arguments: NDArray[np.int64]
    passives: NDArray[np.int64]
    constants: NDArray[np.int64]
    jacobian_calls: NDArray[np.int64]
    """The bytes of low-level functions on a Jacobian tape."""
    primal_calls: NDArray[np.int64]

    @classmethod
    def by_head(cls, tape: Tape, counts: NDArray[np.int64] | None = None) -> Self:
        """The statements among all the tape's entries, or among `counts` entries of each head."""
        heads = tape.heads
        statements = (tape.head_counts if counts is None else counts) * heads.have_role("statement")
        operands = (
            statements * heads.count(name) for name in ("arguments", "passives", "constants")
        )
        return cls(statements, *operands, *np.zeros((2, len(heads)), np.int64))

    @classmethod
    def by_site(cls, tape: Tape) -> Self:
        tally = cls.by_head(tape).grouped(tape.heads.site, len(tape.sites))
        for kind, total in tape.totals.calls.items():
            tally.jacobian_calls[kind.site] += total.jacobian_bytes
            tally.primal_calls[kind.site] += total.primal_bytes
        return tally

    def grouped(self, groups: NDArray[Any], size: int) -> Self:
        sums = np.zeros((len(fields(self)), size), np.int64)
        for total, field in zip(sums, fields(self), strict=True):
            np.add.at(total, groups, getattr(self, field.name))
        return type(self)(*sums)

    def parts(
        self, strategy: str, identifiers: str, layout: Layout
    ) -> dict[str, NDArray[np.int64]]:
        return {
            "heads": self.statements * byte_model.head_bytes(strategy, identifiers, layout),
            "arguments": self.arguments * byte_model.ARGUMENT_BYTES[strategy],
            "passive_values": self.passives * byte_model.PASSIVE_BYTES[strategy],
            "constants": self.constants * byte_model.CONSTANT_BYTES[strategy],
            "low_level_functions": getattr(self, f"{strategy}_calls"),
        }

    def bytes(self, strategy: str = "jacobian", layout: Layout = "codipack2") -> NDArray[np.int64]:
        """With reused identifiers."""
        total: NDArray[np.int64] = np.sum(list(self.parts(strategy, "reuse", layout).values()), 0)
        return total
