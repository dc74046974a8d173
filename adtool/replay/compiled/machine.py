"""Runs compiled plans on vectors of its own. It serves one thread."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ...core.view import HeadTable
from ...lowlevel.evaluation import RestoredCall
from ...tape import Floats
from ...tape.kernels.gather_scatter import gather, scatter
from .calls import has_inner_loops
from .kernels.interpreter import MODES
from .kernels.stepper import Stepper
from .library import Library, Variant
from .planning import Plan


class NeedsCareError(Exception):
    """A guard has flipped, and only a way that knows the lines can say which."""


def stepper_of(plan: Plan) -> Stepper:
    programs = HeadTable([kernel.body.shapes[0].program for kernel in plan.kernels])
    return Stepper(plan.steps, plan.records, plan.lists, plan.constants, plan.algebra, programs)


class Machine:
    """The plans take turns on the same vectors. A sweep is at the point of the last evaluation."""

    def __init__(self, library: Library, plans: Iterable[Plan]) -> None:
        self._library = library
        self._steppers = {plan: stepper_of(plan) for plan in plans}
        self._calls: dict[tuple[Plan, int], RestoredCall] = {}
        self._values = np.zeros(max(plan.value_count for plan in self._steppers))
        self._adjoints = np.zeros((2, max(plan.adjoint_count for plan in self._steppers)))
        """With their tangents. All zero between sweeps."""
        self._room = np.empty(max(plan.room_count for plan in self._steppers))
        self._has_tangents = self._is_new_point = False
        self.edges, self.has_kinks = 0, False

    @cached_property
    def _tangents(self) -> Floats:
        self._has_tangents = True
        return np.zeros(len(self._values))

    def _call(self, plan: Plan, number: int) -> RestoredCall:
        if (plan, number) not in self._calls:
            self._calls[plan, number] = plan.calls[number].restored()
        return self._calls[plan, number]

    def _run(
        self, plan: Plan, variant: Variant, on_call: Callable[[RestoredCall], None]
    ) -> Stepper:
        stepper, kernels, done = self._steppers[plan], self._library.table(variant, plan), 0
        is_evaluation = variant.mode in ("evaluate", "inspect")
        with_algebra = (is_evaluation or variant == Variant("reverse")) and has_inner_loops()
        tangents = self._tangents if self._has_tangents else None
        stepper.begin(self._values, tangents, *self._adjoints, self._room)
        while True:
            done, number = stepper.run(kernels, done, MODES[variant.mode], with_algebra)
            if number < 0 or (stepper.has_flipped and self._is_new_point):
                return stepper
            call = self._call(plan, number)
            if plan.has_values and not is_evaluation:
                call.read_inputs(self._values)
                call.read_outputs(self._values)
            on_call(call)

    def evaluate(self, plan: Plan, variant: Variant, inputs: Floats, is_new_point: bool) -> Floats:
        """The outputs, which are 0 where they are passive."""
        self._is_new_point = is_new_point
        self._values[plan.input_values] = inputs
        stepper = self._run(plan, variant, lambda call: call.run(self._values, is_new_point))
        if stepper.has_flipped and is_new_point:
            raise NeedsCareError
        self.edges, self.has_kinks = stepper.edges, stepper.has_kinks
        return gather(self._values[:, None], plan.outputs[0])[:, 0]

    def forward(self, plan: Plan, variant: Variant, direction: Floats) -> Floats:
        tangents = self._tangents[:, None]
        self._tangents[plan.input_values] = direction
        self._run(plan, variant, lambda call: call.forward(tangents))
        return gather(tangents, plan.outputs[0])[:, 0]

    def reverse(self, plan: Plan, variant: Variant, *weights: Floats) -> list[Floats]:
        """The inputs' adjoints. For the second order, their tangents go in and come out as well."""
        vectors = [vector[:, None] for vector in self._adjoints[: len(weights)]]

        def on_call(call: RestoredCall) -> None:
            if variant.mode == "reverse":
                call.reverse(vectors[0])
            else:
                call.second_order(self._tangents[:, None], *vectors)

        try:
            for vector, own in zip(vectors, weights, strict=True):
                scatter(vector, plan.outputs[1], own[:, None], True)
            self._run(plan, variant, on_call)
        except BaseException:
            self._adjoints[:] = 0
            raise
        results = [vector[plan.input_adjoints, 0].copy() for vector in vectors]
        for vector in vectors:
            vector[plan.input_adjoints] = vector[0] = 0
        return results
