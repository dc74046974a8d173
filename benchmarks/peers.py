"""The same scalar models in other tools."""

from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
from xad import adj_1st


def casadi_gradient(model: Callable[..., Any], point: dict[str, Any]) -> Callable[[], Any]:
    """Builds an SX function for value and gradient, and returns its evaluation at the point."""
    symbols = {name: casadi.SX.sym(name, np.size(value)) for name, value in point.items()}
    y = model(**{n: casadi.vertsplit(s) if np.ndim(point[n]) else s for n, s in symbols.items()})
    x = casadi.vertcat(*symbols.values())
    buffer, run = casadi.Function("f", [x], [y, casadi.densify(casadi.gradient(y, x))]).buffer()
    values = np.concatenate([np.ravel(value) for value in point.values()])
    results = np.empty(1), np.empty(len(values))
    buffer.set_arg(0, values.data)
    for index, result in enumerate(results):
        buffer.set_res(index, result.data)

    def evaluate(keep_alive: Any = (buffer, values)) -> Any:
        run()
        return results

    return evaluate


def xad_recording(model: Callable[..., Any], point: dict[str, Any]) -> float:
    with adj_1st.Tape() as tape:
        inputs = {name: [adj_1st.Real(v) for v in value] for name, value in point.items()}
        for reals in inputs.values():
            for real in reals:
                tape.registerInput(real)
        tape.newRecording()
        return model(**inputs).getValue()
