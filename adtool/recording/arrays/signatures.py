"""A call's arguments under the names that the function's own signature gives them."""

import inspect
from collections.abc import Callable, Container
from functools import cache
from typing import Any, NamedTuple, Self

from ..registry import POSITIONAL_NAMES, Function


class Signature(NamedTuple):
    positional: tuple[str, ...]
    """A last one that takes all further arguments begins with `*`."""
    defaults: dict[str, Any]


def positional_names(signature: inspect.Signature) -> tuple[str, ...]:
    return tuple(
        "*" * (p.kind is p.VAR_POSITIONAL) + name
        for name, p in signature.parameters.items()
        if p.kind not in (p.KEYWORD_ONLY, p.VAR_KEYWORD)
    )


@cache
def signature_of(function: Function) -> Signature:
    if function in POSITIONAL_NAMES:
        return Signature(POSITIONAL_NAMES[function], {})
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return Signature(("*inputs",), {})
    defaults = {name: p.default for name, p in signature.parameters.items()}
    return Signature(positional_names(signature), defaults)


class Call(NamedTuple):
    """Binding judges nothing: a wrong call is for the function itself to refuse."""

    function: Function
    names: list[str]
    given: list[Any]
    positional: int

    @classmethod
    def bind(
        cls,
        function: Function,
        arguments: tuple[Any, ...],
        options: dict[str, Any],
        names: tuple[str, ...],
    ) -> Self:
        rest = names[-1] if names and names[-1][0] == "*" else "an extra argument"
        positional = [*names[: len(arguments)], *[rest] * (len(arguments) - len(names))]
        return cls(
            function, [*positional, *options], [*arguments, *options.values()], len(arguments)
        )

    def run(self, given: Any) -> Any:
        """With these in place of the given arguments."""
        split = self.positional
        return self.function(
            *given[:split], **dict(zip(self.names[split:], given[split:], strict=True))
        )

    def get(self, name: str) -> Any:
        return self.given[self.names.index(name)] if name in self.names else None

    def mapped(self, change: Callable[[str, Any], Any]) -> Self:
        """`change(name, argument)` gives each new argument."""
        names = (name.lstrip("*") for name in self.names)
        return self._replace(given=list(map(change, names, self.given)))

    def without(self, dropped: Container[str]) -> Self:
        """A positional argument becomes None."""
        kept = [k for k, n in enumerate(self.names) if k < self.positional or n not in dropped]
        given = [None if self.names[k] in dropped else self.given[k] for k in kept]
        return self._replace(names=[self.names[k] for k in kept], given=given)

    def by_name(self, defaults: dict[str, Any]) -> dict[str, Any]:
        """Those that are not their default."""
        named: dict[str, Any] = {}
        for name, item in zip(self.names, self.given, strict=True):
            if name[0] == "*":
                named[name[1:]] = (*named.get(name[1:], ()), item)
            elif name not in defaults or item is not defaults[name]:
                named[name] = item
        return named
