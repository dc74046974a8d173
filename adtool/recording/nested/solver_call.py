"""One call of a SciPy solver within a model.

SciPy solves on plain numbers, so the model gets SciPy's own result. Meanwhile the callbacks run in
a *dry run*: a recording that keeps nothing, and only shows whether they touch an active value. If
so, they are traced, and the call becomes one entry.
"""

import inspect
import json
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any

import numpy as np

from ...errors import AdtoolError
from ...solvers.layout import Arrays
from ..arrays.operands import Unsupported, as_floats, is_active, refusal
from ..kernels.recording import running_recording, suspended
from .callbacks import Outputs, Parameters, TracedPaths, Watched, for_scipy
from .enclosing import plain_values
from .solver_entry import Entry
from .tracing import inner_session

FOR_CALLBACKS = ("args", "kwargs")

signature_of = cache(inspect.signature)


def own_value(x: Any, call: Callable[[Any], Any]) -> dict[str, Any]:
    return {"value": call(x)}


def plain_argument(value: Any) -> Any:
    if type(value) is dict:
        return {key: plain_values(item) for key, item in value.items()}
    return plain_values(value)


def as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError


class SolverCall:
    """`named` has the model's arguments. A rule takes out those that it deals with."""

    def __init__(
        self, plain: Callable[..., Any], arguments: Any, options: Mapping[str, Any]
    ) -> None:
        self._plain, self.solver = plain, plain.__name__
        self.named: Arrays = {}
        signature = signature_of(plain)
        for name, value in signature.bind(*arguments, **options).arguments.items():
            is_rest = signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD
            self.named |= value if is_rest else {name: value}
        self.named.pop("workers", None)  # the result is the same
        self.main = next(iter(signature.parameters))
        recording = running_recording()
        assert recording is not None
        self.recording, self._parameters = recording, Parameters()
        self._callbacks: dict[str, tuple[Watched, TracedPaths]] = {}
        self.is_active = False

    def watch(
        self, name: str, watched: Watched, outputs: Outputs = own_value
    ) -> Callable[..., Any]:
        self._callbacks[name] = watched, TracedPaths(watched, outputs, self._parameters)
        return watched.for_scipy

    def first_variables(self) -> Any:
        return self._callbacks["function"][0].log[0][0]

    def unsupported(self, what: str, advice: str = "Leave it out") -> AdtoolError:
        return refusal(
            f"{self.solver} is not supported on active values with {what}. {advice}, define the"
            " step with adtool.low_level_function, or pass x.value to treat x as a constant."
        )

    def run(self, **replaced: Any) -> Any:
        """SciPy's result, given the watched callbacks and what else a rule has made plain."""
        own = {k: v for k, v in self.named.items() if k not in FOR_CALLBACKS}
        self.is_active |= is_active(
            [list(v.values()) if type(v) is dict else v for v in own.values()]
        )
        given = self.named | {k: plain_argument(v) for k, v in own.items()}
        given |= {k: for_scipy(v) for k, v in own.items() if is_function_object(v)}
        with inner_session("dry run") as session:
            session.keep_nothing()
            (dry := session.recording).stack.begin_below(self.recording.stack.outer_frames)
            dry.start()
            try:
                with suspended():
                    result = self._plain(**given | replaced)
                session.raise_failure()
            except Exception:
                self.is_active |= dry.loans is not None
                dry.stop()
                if self.is_active:
                    self.recording.note("caught")  # it matters only if the model goes on
                session.raise_failure()
                raise
            finally:
                if dry.is_running:
                    dry.stop()
        self.is_active |= dry.loans is not None
        return result

    def floats(self, name: str, value: Any) -> Any:
        try:
            return as_floats(value)
        except Unsupported as reason:
            raise self.unsupported(
                f"this {name}:{str(reason).removeprefix(' with')}", "Change it"
            ) from None

    def _options(self, given: Arrays, steering: Collection[str]) -> tuple[Arrays, Arrays]:
        """Of what is left in `named`, the arguments that steer the solver become inputs."""
        arguments, steers = {}, {}
        for name, value in self.named.items():
            if name in (*FOR_CALLBACKS, self.main) or value is None:
                continue
            if name in steering and not isinstance(value, str):
                steers[name] = self.floats(name, value)
            elif is_active(list(value.values()) if type(value) is dict else value):
                raise self.unsupported(f"an active value in {name}", "Make that a constant")
            else:
                try:
                    arguments[name] = json.loads(json.dumps(plain_argument(value), default=as_json))
                except TypeError:
                    raise self.unsupported(f"{name}={value!r:.40}") from None
        return given | steers, {"arguments": arguments, "steering": list(steers)}

    def entry(self, given: Arrays, steering: Collection[str], **options: Any) -> Entry:
        """`given` are the problem's own inputs, and `options` those of its kind."""
        given, own = self._options(given, steering)
        if any(watched.has_written for watched, _ in self._callbacks.values()):
            raise self.unsupported("a function that writes into its argument", "Copy that first")
        paths = {name: paths for name, (_, paths) in self._callbacks.items()}
        return Entry(self.solver, paths, self._parameters, given, own | options)


def is_function_object(item: Any) -> bool:
    return callable(item) and not isinstance(item, type)
