"""What recording costs, and what its files take."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import adtool

from .measure import FOLDER, Figure, best_times, burgers_tape
from .peers import xad_recording
from .workloads import burgers, lstm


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
        yield Figure(name, time * per_statement, plain * per_statement, "ns", at_most=3)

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

    for strategy in ("primal", "jacobian"):
        for scheme in ("linear", "reuse"):
            adtool.save(burgers_tape.__wrapped__(strategy, scheme), FOLDER / "burgers.tape")
            stats = adtool.stats(adtool.load(FOLDER / "burgers.tape"))
            sizes = (stats.file_bytes / 1e6, stats.strategies[strategy][scheme].bytes / 1e6)
            yield Figure(f"file / model bytes, {strategy}, {scheme}", *sizes, "MB", at_most=1)
