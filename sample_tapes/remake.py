"""Records the sample tapes again: `make samples`."""

from contextlib import chdir
from pathlib import Path

import adtool

FOLDER = Path(__file__).parent
SAMPLES = {
    "area": {
        "function": "area.py:area",
        "at": {"edge": [1.0, 0.25], "element": [0.5, 1.0], "point": [0.0, 0.0]},
        "strategy": "jacobian",
    },
    "call_option": {
        "function": "call_option.py:price",
        "at": {"spot": 42.0, "strike": 40.0, "rate": 0.1, "volatility": 0.2, "years": 0.5},
    },
    "lorenz": {
        "function": "lorenz.py:lorenz",
        "at": {"start": [1.0, 0.5, 2.0], "sigma": 10.0, "rho": 14.0, "beta": 2.5},
        "constants": {"steps": 200},
        "identifiers": "reuse",
    },
}


def remake(target: Path) -> None:
    with chdir(FOLDER):
        for name, recording in SAMPLES.items():
            adtool.save(adtool.record(**recording), target / f"{name}.tape")


if __name__ == "__main__":
    remake(FOLDER)
