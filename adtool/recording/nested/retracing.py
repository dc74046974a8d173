"""A tape's replay on active values, which the running recording takes."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...lowlevel.adjoint import ADJOINT
from ...lowlevel.evaluation import RestoredCall
from ...lowlevel.function import passive
from ...lowlevel.packing import Argument
from ...replay.doubts import warn_of_doubts, warn_of_kinks
from ...replay.linearization import outputs_of
from ...replay.probe import sites_that_end
from ...replay.validity import NOTE_WARNINGS, branch_changed, require_complete, require_primal
from ...tape import Indices, Tape
from ...tape.identifiers import linear_stretches, with_identifiers
from ..arrays.kernels.operands import plain_within
from ..arrays.operands import Parts, assembled, parts_of
from ..calls import call_rules, record_call
from ..kernels.real import real_of
from ..kernels.recording import Recording, suspended
from .kernels.retracing import Retracer
from .recipes import recipe_for


class Retraced:
    """The tape at `point`, which has values for some of its inputs. Adjoints are found for those
    that are `wanted`."""

    def __init__(
        self, recording: Recording, tape: Tape, point: Mapping[str, Any], wanted: Collection[str]
    ) -> None:
        require_primal(tape, "A replay on active values")
        require_complete(tape)
        self._recording, self._tape = recording, with_identifiers(tape, "linear")
        self._kernel = kernel = Retracer(recording, self._tape.identifier_count + 1)
        self._calls: dict[int, RestoredCall] = {}
        for name, variable in self._tape.inputs.items():
            parts = parts_of(point[name]) if name in point else Parts(variable.values, None, None)
            kernel.values[variable.identifiers] = parts.values
            kernel.identifiers[variable.identifiers] = parts.all_identifiers
            kernel.is_varied[variable.identifiers] = name in wanted
        values = kernel.values[self._tape.flat_inputs.identifiers]
        self._point = None if values.tobytes() == tape.flat_inputs.values.tobytes() else values
        for kind in {note.kind for note in tape.notes} & NOTE_WARNINGS.keys():
            recording.note(kind)
        self._evaluate()

    def _evaluate(self) -> None:
        tape, is_new_point = self._tape, self._point is not None
        for index, view in enumerate(tape.views):
            if call := view.chunk.call:
                self._calls[index] = restored = RestoredCall(call, tape.sites[call.site])
                with suspended():
                    restored.run(self._kernel.values, is_new_point)
                self._record(restored)
                self._kernel.is_varied[call.results] = self._kernel.is_varied[call.reads].any()
            if flipped := self._kernel.forward(view, is_new_point):
                error = branch_changed(tape, int(view.chunk.heads[flipped[0]]), *flipped[1:])
                self._recording.note("caught")  # it matters only if the model goes on
                raise error

    def _numbers(self, values: Any, identifiers: Indices | None) -> Any:
        own = None if identifiers is None else self._kernel.identifiers[identifiers]
        return assembled(Parts(np.array(values), own, self._recording))

    def _built(self, argument: Argument) -> Any:
        data = argument.data
        return argument.traits.build(data.layout, self._numbers(data.values, data.identifiers))

    def _record(self, call: RestoredCall) -> None:
        def as_returned(output: Any) -> passive:
            value = output.built(output.data.values)
            shape = np.shape(output.traits.elements(value))
            return passive(value, (output.data.identifiers == 0).reshape(shape))

        inputs, results = list(map(self._built, call.inputs)), tuple(map(as_returned, call.outputs))
        actives = record_call(call.rules, inputs, call.options, lambda *_, **__: results)
        for output, active in zip(call.outputs, actives, strict=True):
            identifiers = parts_of(output.traits.elements(active)).all_identifiers
            self._kernel.identifiers[output.data.identifiers] = identifiers.ravel()

    def outputs(self) -> Any:
        """As one vector."""
        recorded = self._tape.flat_outputs
        computed = self._kernel.values[recorded.identifiers]
        values = outputs_of(recorded, computed, self._point is not None)
        return self._numbers(values, recorded.identifiers)

    def pull_back(self, weights: Any) -> list[Any]:
        """The adjoint of each input element, given a vector of those of the outputs."""
        tape, kernel = self._tape, self._kernel
        self._seed(tape.flat_outputs.identifiers, weights)
        for index in reversed(range(len(tape.views))):
            kernel.reverse(tape.views[index], recipe_for)
            if index in self._calls:
                self._pull_back_call(self._calls[index])
        return self._taken(tape.flat_inputs.identifiers)

    def warn_of_kinks(self, weights: Any) -> None:
        """A gradient that is recorded is there to be differentiated again."""
        if self._kernel.has_met_kink and self._kernel.identifiers.any():
            with suspended():
                stretches, plain = linear_stretches(self._tape), np.asarray(plain_within(weights))
                warn_of_kinks(
                    self._tape, sites_that_end(stretches, self._point, plain, sought="kinks")
                )

    def warnings(self) -> list[str]:
        with suspended():
            return warn_of_doubts(self._tape, self._point)

    def _seed(self, identifiers: Any, adjoints: Any) -> None:
        parts = parts_of(adjoints)
        rows = (
            column.ravel().tolist() for column in (identifiers, parts.values, parts.all_identifiers)
        )
        for identifier, value, own in zip(*rows, strict=True):
            self._kernel.add_adjoint(identifier, real_of(value, own, self._recording))

    def _taken(self, identifiers: Any) -> list[Any]:
        adjoints, taken = self._kernel.adjoints, []
        for identifier in identifiers.tolist():
            taken.append(0.0 if adjoints[identifier] is None else adjoints[identifier])
            adjoints[identifier] = None
        return taken

    def _pull_back_call(self, call: RestoredCall) -> None:
        def has(flags: Any, argument: Argument) -> bool:
            return argument.data.identifiers is not None and bool(
                flags[argument.data.identifiers].any()
            )

        wanted = [has(self._kernel.is_varied, x) for x in call.inputs]
        adjoints = [self._taken(y.data.identifiers) for y in call.outputs]
        if not any(wanted) or all(type(w) is float and not w for own in adjoints for w in own):
            return
        pairs = zip(call.outputs, adjoints, strict=True)
        results = call_rules(
            ADJOINT,
            *map(self._built, call.inputs + call.outputs),
            *(y.traits.build(y.data.layout, assembled(parts_of(own))) for y, own in pairs),
            function=call.rules.name,
            options=call.options,
            wanted=wanted,
            is_curved=any(has(self._kernel.identifiers, x) for x in call.inputs),
        )
        chosen = (x for x, is_wanted in zip(call.inputs, wanted, strict=True) if is_wanted)
        for argument, result in zip(chosen, results, strict=True):
            self._seed(argument.data.identifiers, result)
