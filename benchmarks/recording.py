"""What recording costs, and what its files take."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import adtool
from sample_tapes import lorenz

from .measure import FOLDER, Figure, best_times, burgers_tape
from .peers import xad_recording
from .workloads import burgers, euler, lstm


def figures() -> Iterator[Figure]:
    point = burgers.point()
    floats = {name: value.tolist() for name, value in point.items()}
    per_statement = 1e9 / burgers_tape().statements
    plain, *recorded = best_times(
        partial(burgers.burgers, **floats),
        partial(adtool.record, burgers.burgers, point),
        partial(adtool.record, burgers.burgers, point, strategy="jacobian"),
    )
    for strategy, time in zip(("primal value", "Jacobian"), recorded, strict=True):
        name = f"recording a {strategy} tape / plain floats"
        yield Figure(name, time * per_statement, plain * per_statement, "ns", at_most=2.75)

    times = best_times(
        *(partial(adtool.record, f, point) for f in (burgers.burgers, burgers.burgers_numpy)),
        rounds=3,
    )
    yield Figure("recording the scalar version / the NumPy version", *times, "s", at_least=5)

    inputs, constants = lstm.make_lstm(2, 128)
    small = partial(lstm.lstm, **inputs, **constants)
    assert adtool.record(lstm.lstm, inputs, constants).outputs["y"].values == small()
    times = best_times(partial(adtool.record, lstm.lstm, inputs, constants), small, rounds=15)
    yield Figure(
        "recording an LSTM on small arrays / plain NumPy", *np.array(times) * 1e3, "ms", at_most=20
    )

    short = partial(burgers.burgers, steps=3)
    np.testing.assert_allclose(xad_recording(short, floats), short(**floats))
    peer, plain = best_times(
        partial(xad_recording, short, floats), partial(short, **floats), rounds=3
    )
    yield Figure("recording with `xad` / plain floats, 3 steps", peer, plain, "s")

    yield from file_sizes()


def kilobytes(tape: adtool.Tape, *, uncompressed: bool = False) -> float:
    adtool.save(tape, FOLDER / "sized.tape", uncompressed=uncompressed)
    return (FOLDER / "sized.tape").stat().st_size / 1e3


def scattered(x: Any) -> Any:
    rng = np.random.default_rng(0)
    left, right = rng.integers(0, len(x), (2, 500_000))
    return np.sum(x[left] * rng.normal(size=len(left)) + x[right])


def file_sizes() -> Iterator[Figure]:
    tapes = {
        "Burgers": (burgers_tape(), 400),
        "Burgers, Jacobian tape": (burgers_tape("jacobian"), 30_000),
        "Euler, n = 100": (adtool.record(euler.residual, euler.point(100)), 150),
        "Lorenz": (adtool.record(lorenz.lorenz, lorenz.point()), 40),
    }
    for name, (tape, target) in tapes.items():
        yield Figure(f"file of {name} / its target", kilobytes(tape), target, "kB", at_most=1)
    tape = adtool.record(scattered, {"x": np.random.default_rng(1).normal(size=100_000)})
    sizes = kilobytes(tape), kilobytes(tape, uncompressed=True)
    yield Figure("file of random indices and constants / uncompressed", *sizes, "kB", at_most=1)
