"""Decides what a call keeps, and writes its payload."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import LowLevelFunctionError
from ..tape import STRATEGIES, ArgumentSpec, Call, Floats, Strategy
from .function import Rules, passive
from .payload import PayloadWriter
from .traits import ArgumentStore, StoreAction, StoreTraits, traits_for


@dataclass
class Argument:
    traits: StoreTraits
    data: ArgumentStore

    def built(self, vector: Floats | None) -> Any:
        """A value of the argument's type. A rule must not change it, as the tape may own it."""
        if vector is None:
            return None
        vector = vector.view()
        vector.flags.writeable = False
        return self.traits.build(self.data.layout, vector)

    def flattened(self, value: Any) -> Floats:
        """The elements of what a rule returned for this argument."""
        layout = tuple(self.traits.layout(value))
        if layout != self.data.layout:
            raise ValueError(f"it returned the shape {layout} in place of {self.data.layout}")
        return plain_elements(self.traits, value)

    @property
    def has_passive_elements(self) -> bool:
        return self.data.identifiers is None or not self.data.identifiers.all()


def plain_elements(traits: StoreTraits, value: Any) -> Floats:
    elements = np.asarray(traits.elements(value))
    if elements.dtype.kind not in "biuf":
        raise TypeError(f"it returned {type(value).__name__}, which is not made of real numbers")
    return np.ascontiguousarray(elements, np.float64).reshape(-1)


def as_tuple(result: Any) -> tuple[Any, ...]:
    return result if type(result) is tuple else (result,)


def output_of(result: Any) -> Argument:
    """What a primal rule returned. Identifier 1 marks an element as active, for now."""
    value, is_passive = (result.value, result.where) if type(result) is passive else (result, False)
    traits = traits_for(value)
    values = plain_elements(traits, value).copy()
    is_active = ~np.broadcast_to(np.asarray(is_passive, bool), np.shape(traits.elements(value)))
    identifiers = is_active.ravel().astype(np.uint32)
    return Argument(traits, ArgumentStore(tuple(traits.layout(value)), values, identifiers))


def kept_values(
    rules: Rules, inputs: Sequence[Argument], outputs: Sequence[Argument]
) -> list[bool]:
    """Whose values the derivative rules need: the inputs', then the outputs'."""
    if rules.keeps is None:
        return [True] * (len(inputs) + len(outputs))
    of_inputs, of_outputs = rules.keeps(*(x.traits.is_active(x.data) for x in inputs))
    if (len(of_inputs), len(of_outputs)) != (len(inputs), len(outputs)):
        raise ValueError("keeps must give a flag for each input and one for each output")
    return [*of_inputs, *of_outputs]


def store_actions(
    rules: Rules, strategy: str, inputs: Sequence[Argument], outputs: Sequence[Argument]
) -> list[StoreAction]:
    """A primal value tape computes active values again, so it keeps only the passive ones."""
    arguments = [*inputs, *outputs]
    keeps = [argument.has_passive_elements for argument in arguments]
    if strategy == "jacobian":
        keeps = kept_values(rules, inputs, outputs)
    extract, none = StoreAction.PRIMAL_EXTRACT, StoreAction(0)
    actions = [
        extract | (StoreAction.INPUT_IDENTIFIER_STORE if x.traits.is_active(x.data) else none)
        for x in inputs
    ]
    actions += [StoreAction.OUTPUT_IDENTIFIER_CREATE] * len(outputs)
    return [
        a | (StoreAction.PRIMAL_CREATE_ON_TAPE if keep else none)
        for a, keep in zip(actions, keeps, strict=True)
    ]


def pack(
    rules: Rules,
    strategy: Strategy,
    site: int,
    options: str,
    inputs: Sequence[Argument],
    outputs: Sequence[Argument],
) -> Call:
    arguments = [*inputs, *outputs]
    actions = {kind: store_actions(rules, kind, inputs, outputs) for kind in STRATEGIES}
    counts = {
        kind: [x.traits.count_size(x.data, a) for x, a in zip(arguments, own, strict=True)]
        for kind, own in actions.items()
    }
    writer, specs = PayloadWriter(sum(counts[strategy])), []
    for argument, action, count in zip(arguments, actions[strategy], counts[strategy], strict=True):
        writer.limit = writer.offset + count
        argument.traits.store(writer, argument.data, action)
        specs.append(ArgumentSpec(argument.traits.name, len(argument.data.layout), int(action)))
    if writer.offset < len(writer.payload):
        raise LowLevelFunctionError(
            "store writes less than count_size counted. Make the two agree."
        )
    return Call(
        function=rules.name,
        site=site,
        options=options,
        inputs=tuple(specs[: len(inputs)]),
        outputs=tuple(specs[len(inputs) :]),
        payload=writer.payload,
        read_spans=tuple(writer.read_spans),
        write_spans=tuple(writer.write_spans),
        sizes={kind: sum(own) for kind, own in counts.items()},
    )
