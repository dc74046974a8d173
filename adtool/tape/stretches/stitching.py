"""Joins rewritten stretches into one tape with linear identifiers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..chunk import Chunk
from ..columns import Indices
from ..encoded.log import ChunkLog, packer_within
from ..heads import HeadsBuilder
from ..tape import Strategy, Tape
from ..variables import Variable, by_name
from .localizing import counted_up, inputs_among
from .plan import Stretches
from .stretch import Stretch


def renamed(variables: Mapping[str, Variable], identifiers: Indices) -> dict[str, Variable]:
    return {n: variables[n].renamed(own) for n, own in by_name(variables, identifiers).items()}


class Stitcher:
    """New heads go into `builder`."""

    def __init__(self, stretches: Stretches, strategy: Strategy) -> None:
        tape = stretches.tape
        self.builder = builder = HeadsBuilder(tape.heads)
        self._stretches, self._strategy, self._count = stretches, strategy, 0
        packer = packer_within(tape.budget, lambda: builder.build().widths[strategy])
        self._log = ChunkLog(packer, tape.budget.for_new_tape(is_whole=stretches.is_whole))
        # Until its entry comes, an input's name is its place among the inputs.
        self._inputs = np.zeros(tape.flat_inputs.size + 1, np.uint32)
        self._names = stretches.first_state(np.arange(1, len(self._inputs), dtype=np.uint32))

    def add(self, stretch: Stretch, chunks: Iterable[Chunk]) -> None:
        """The chunks keep the stretch's identifiers, and all its inputs. Others may be missing."""
        names = stretch.vector(stretch.imported(self._names))
        for chunk in chunks:
            heads = self.builder.build()
            inputs = inputs_among([chunk], heads)
            places = names[inputs]
            [linear] = counted_up([chunk], heads, names, self._count + 1)
            if len(inputs):
                self._inputs[places] = inputs_among([linear], heads)
            self._count += len(chunk.results)
            self._log.append(linear)
        self._names = stretch.state_after(self._names, names[stretch.exports])

    def tape(self, **changes: Any) -> Tape:
        old = self._stretches.tape
        return replace(
            old,
            strategy=self._strategy,
            identifiers="linear",
            identifier_count=self._count,
            inputs=renamed(old.inputs, self._inputs[1:]),
            outputs=renamed(old.outputs, self._stretches.at_outputs(self._names)),
            chunks=self._log.chunks(),
            heads=self.builder.build(),
            **changes,
        ).decoded_if_short()
