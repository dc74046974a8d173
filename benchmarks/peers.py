"""The same models in other tools."""

import inspect
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
from xad import adj_1st

from .workloads import arrays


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


def jax_ode(x: Any, s: int) -> Any:
    """As `arrays.ode`, whose Python loop JAX would take minutes to compile."""
    import jax

    def rate(y: Any) -> Any:
        return jax.numpy.concatenate([x[:1], x[1:] * y[:-1]])

    def step(y: Any, _: None) -> Any:
        k1 = rate(y)
        k2 = rate(y + 1 / s * k1)
        k3 = rate(y + 1 / s * k2)
        return y + (k1 + 2 * k2 + 2 * k3 + rate(y + 2 / s * k3)) * (1 / 3 / s), None

    return jax.lax.scan(step, jax.numpy.zeros(len(x)), None, length=s)[0][-1]


def jax_gradient(name: str, point: dict[str, Any], constants: dict[str, Any]) -> Callable[[], Any]:
    """Of a model of `workloads/arrays.py`. Its data are arguments too."""
    import jax

    jax.config.update("jax_enable_x64", True)
    models: dict[str, Any] = {}
    exec(inspect.getsource(arrays).replace("import numpy as np", "import jax.numpy as np"), models)
    model = jax_ode if name == "ode" else models[name]
    data = {key: value for key, value in constants.items() if isinstance(value, np.ndarray)}
    function = jax.jit(jax.value_and_grad(lambda x, data: model(**x, **constants | data)))
    arguments = jax.device_put((point, data))
    return lambda: jax.block_until_ready(function(*arguments))
