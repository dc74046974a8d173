"""Records a low-level function's call."""

import functools
import json
from collections.abc import Sequence
from typing import Any

from ..errors import AdtoolError, LowLevelFunctionError, OptionError
from ..formats.native import inner  # noqa: F401 (a tape may be an argument)
from ..lowlevel.evaluation import BUILT_IN, blaming
from ..lowlevel.function import Keeps, Rule, Rules, passive, register
from ..lowlevel.packing import Argument, as_tuple, output_of, pack
from ..lowlevel.traits import ArgumentStore, traits_for
from .arguments.templates import argument_names
from .arrays.kernels.operands import holds_ours
from .arrays.kernels.storage import as_buffer
from .arrays.operands import Parts, assembled, is_active, one_recording, parts_of, refusal
from .kernels.recording import running_recording, suspended
from .source import blame


def options_refused(rules: Rules) -> AdtoolError:
    return refusal(
        f"the keyword arguments of {rules.name!r} go on the tape, so they must be plain"
        " numbers, text or lists. Pass arrays and active values by position.",
        LowLevelFunctionError,
    )


def encoded(rules: Rules, options: dict[str, Any]) -> str:
    try:
        return json.dumps(options)
    except (TypeError, ValueError):
        raise options_refused(rules) from None


def call_rules(rules: Rules, *values: Any, **options: Any) -> Any:
    """Run the primal rule on plain values. If one of them is active, record the call."""
    return record_call(rules, values, options, rules.primal)


def record_call(rules: Rules, values: Sequence[Any], options: dict[str, Any], primal: Rule) -> Any:
    """With `primal` in the rule's place, for a caller that has the results already."""
    traits = [traits_for(value) for value in values]
    elements = [own.elements(value) for own, value in zip(traits, values, strict=True)]
    recording = one_recording(elements)
    parts = [parts_of(item) for item in elements]
    inputs = [
        Argument(
            own,
            ArgumentStore(
                tuple(own.layout(value)), part.values.flatten(), part.all_identifiers.flatten()
            ),
        )
        for own, value, part in zip(traits, values, parts, strict=True)
    ]
    given = [argument.built(argument.data.values) for argument in inputs]
    if not (recording and recording.accepts() and any(x.traits.is_active(x.data) for x in inputs)):
        result = primal(*given, **options)
        plain = tuple(r.value if type(r) is passive else r for r in as_tuple(result))
        if running_recording():
            plain = tuple(as_buffer(r) if getattr(r, "base", 0) is None else r for r in plain)
        return plain if type(result) is tuple else plain[0]

    session, text = recording.session(), encoded(rules, options)
    try:
        with suspended():
            result = primal(*given, **json.loads(text))
    except Exception:
        recording.note("caught")  # it matters only if the model goes on
        raise
    try:
        with blaming(rules.name, "primal", blame()):
            outputs = [output_of(item) for item in as_tuple(result)]
        site, first = session.prepare_call(), recording.writer.identifier_count + 1
        for output in outputs:
            first += output.traits.register_outputs(output.data, first)
        with blaming(rules.name, "store", blame()):
            session.add_call(lambda strategy: pack(rules, strategy, site, text, inputs, outputs))
    except AdtoolError as error:
        recording.failure = recording.failure or error
        raise
    stores: list[Any] = [output.data for output in outputs]
    actives = tuple(
        output.traits.build(data.layout, assembled(Parts(data.values, data.identifiers, recording)))
        for output, data in zip(outputs, stores, strict=True)
    )
    return actives if type(result) is tuple else actives[0]


def low_level_function(
    name: str,
    primal: Rule,
    forward: Rule,
    reverse: Rule,
    *,
    second_order: Rule | None = None,
    keeps: Keeps | None = None,
) -> Rule:
    """A function that is one tape entry, with derivatives from your rules. A tape holds its name.

    `primal(*inputs)` returns an output or a tuple of them. `forward(inputs, outputs, tangents)`
    returns the outputs' tangents, and `reverse(inputs, outputs, adjoints)` the inputs' adjoints;
    each is given three tuples. Keyword arguments reach all three as they are.
    """
    if not isinstance(name, str) or not name or name in BUILT_IN:
        raise OptionError(f"{name!r} cannot name a low-level function. Choose one like 'lab.flux'.")
    rules = register(Rules(name, primal, forward, reverse, second_order, keeps))
    parameters = argument_names(primal)

    @functools.wraps(primal, updated=())
    def function(*values: Any, **options: Any) -> Any:
        # An input may come by name, as `adtool.record` passes it.
        for parameter in parameters[len(values) :]:
            if parameter not in options or not holds_ours(list(options.values())):
                break
            values += (options.pop(parameter),)
        if is_active(list(options.values())):
            raise options_refused(rules)
        return call_rules(rules, *values, **options)

    return function
