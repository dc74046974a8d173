"""Rules for functions and methods whose operands hide in an object or a tuple."""

from collections.abc import Callable
from typing import Any

from ..recording.arrays.adopting import adopted
from ..recording.arrays.asking import on_our_own
from ..recording.arrays.following import title_of, unsupported
from ..recording.arrays.operands import Unsupported, is_active
from ..recording.kernels.recording import suspended
from ..recording.nested.enclosing import plain_values
from ..recording.registry import Function, Rule


def after_plain_call(
    derive: Function,
    held: Callable[[Any], list[Any]] = lambda first: [],
    twin: Callable[[Any], Any] = plain_values,
) -> Rule:
    """`derive` takes the call's arguments. `held` gives the arrays within the first of those, and
    `twin` a copy of it that has their plain values."""

    def always(plain: Function, /, *arguments: Any, **options: Any) -> Any:
        within = held(arguments[0]) if arguments else []
        if not is_active([within, arguments, list(options.values())]):
            return plain(*arguments, **options)
        try:
            given = list(map(plain_values, arguments))
            given[:1] = [twin(arguments[0])] if is_active(within) else given[:1]
            named = {name: plain_values(item) for name, item in options.items()}
            with suspended():
                expected = plain(*given, **named)
            with on_our_own():
                return adopted(expected, derive(*arguments, **options))
        except Unsupported as reason:
            raise unsupported(title_of(plain), reason) from None

    return Rule(always=always)
