"""What the checks share: the tape's parts, and which values can reach which across them."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...replay.points import Named
from ...replay.stretched import StretchedReplay
from ...replay.validity import resolve_point
from ...replay.ways import compute_outputs
from ...tape import Floats, Indices, Mask, Tape
from ...tape.stretches import PackedMasks, Place, Stretches
from ..inspection import element_names, prepared
from ..kernels.diagnosis import follow
from ..model_names import ModelNames
from .part import Part

MAX_STOPS = 6
WEIGHT = 6  # a part holds its Jacobian tape and several vectors


def is_not_zero(partials: Floats) -> Floats:
    return np.asarray(partials != 0, float)


class Evidence:
    def __init__(self, tape: Tape, at: Named | None) -> None:
        self.point, self.tape = resolve_point(tape, at), prepared(tape)
        self.is_primal, self.stretches = (
            tape.strategy == "primal",
            Stretches(self.tape, weight=WEIGHT),
        )
        self.inputs, self.outputs = element_names(self.tape)
        self._model_names = ModelNames(self.tape, self.tape.sites)
        self.input_values = self.tape.flat_inputs.values if self.point is None else self.point

    def parts(self, *, forwards: bool = True) -> Iterator[Part]:
        return iter([self._whole]) if self.stretches.is_whole else self._parts(forwards=forwards)

    def _parts(self, *, forwards: bool) -> Iterator[Part]:
        for stretch, replay in StretchedReplay(self.stretches, self.point).parts(forwards=forwards):
            part = Part(stretch, replay, self.inputs, self.outputs)
            part.model_names = self._model_names
            yield part

    @cached_property
    def _whole(self) -> Part:
        return next(self._parts(forwards=True))

    @property
    def linear(self) -> tuple[Tape, Floats | None]:
        """The fastest tape to sweep, and where."""
        return (self._whole.jacobian, None) if self.stretches.is_whole else (self.tape, self.point)

    @cached_property
    def output_values(self) -> Floats:
        if not self.is_primal:
            return self.tape.flat_outputs.values
        return compute_outputs(self.tape, self.point)

    @cached_property
    def is_needed(self) -> "Reach":
        """Whether an output is computed from a value."""
        return Reach(self, lambda part, seeds: part.reached(seeds, np.ones_like, forwards=False))

    @cached_property
    def moves_output(self) -> "Reach":
        """Whether it reaches an output along partials that are not zero."""
        return Reach(self, lambda part, seeds: part.reached(seeds, is_not_zero, forwards=False))

    @cached_property
    def is_moved(self) -> "Reach":
        """Whether an input reaches it along partials that are not zero."""
        return Reach(
            self, lambda part, seeds: part.reached(seeds, is_not_zero, forwards=True), forwards=True
        )

    def readers(self, eligible: Callable[[Part], Mask], *, any_way: bool = False) -> "Reach":
        return Reach(self, lambda part, seeds: part.readers(seeds, eligible(part), any_way=any_way))

    def path(self, readers: "Reach", start: int) -> Iterator[tuple[Part, Indices]]:
        """Part by part, the values after `start` on its way to an output."""
        for part in self.parts():
            if (local := part.stretch.local(start)) and len(
                path := follow(readers(part), local)
            ) > 1:
                yield part, path[1:]
                start = part.number(int(path[-1]))

    def way_to_output(self, readers: "Reach", start: int) -> str:
        places: dict[str, None] = {}
        for part, path in self.path(readers, start):
            sites, start = part.sites[path], part.number(int(path[-1]))
            in_order = sites[np.sort(np.unique(sites, return_index=True)[1])]
            places |= dict.fromkeys(str(self.tape.sites[site]) for site in in_order if site)
        stops, output = list(places), next(iter(self.outputs.of(start)), "an output")
        if len(stops) > MAX_STOPS:
            stops[MAX_STOPS - 2 : -1] = ["..."]
        return (
            f"It reaches {output} through {', '.join(stops)}." if stops else f"It reaches {output}."
        )


class Reach:
    """Marks that spread from the outputs or the inputs. One pass finds where they enter each part.

    `spread(part, seeds)` marks a part's values by anything but 0.
    """

    def __init__(
        self,
        evidence: Evidence,
        spread: Callable[[Part, Mask], NDArray[Any]],
        *,
        forwards: bool = False,
    ) -> None:
        stretches, tape = evidence.stretches, evidence.tape
        self._spread, self._seeds = spread, dict[Place, PackedMasks]()
        if forwards:
            state = stretches.first_state(np.ones(tape.flat_inputs.size, bool))
        else:
            state = stretches.last_state(np.ones(tape.flat_outputs.size, bool))
        for part in evidence.parts(forwards=forwards):
            stretch = part.stretch
            seeds = stretch.vector(stretch.imported(state)) if forwards else stretch.seeded(state)
            self._seeds[stretch.begin] = PackedMasks(seeds)
            marks = self(part) != 0
            if forwards:
                state = stretch.state_after(state, marks[stretch.exports])
            else:
                state = stretch.state_before(state, marks)
        self.at_end: Mask = stretches.at_outputs(state) if forwards else stretches.at_inputs(state)
        """For each input, or each output if it spreads forwards."""

    def __call__(self, part: Part) -> NDArray[Any]:
        if self not in part.marks:
            part.marks[self] = self._spread(part, *self._seeds[part.stretch.begin].unpacked())
        return part.marks[self]
