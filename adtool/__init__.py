"""Record, replay, measure and shrink algorithmic differentiation tapes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import (
    AdtoolError,
    AdtoolWarning,
    BranchChangedError,
    DerivativeLostError,
    OptionError,
    OutputError,
    PointError,
    RecordingError,
    StrategyError,
    TapeFileError,
    TargetError,
)

if TYPE_CHECKING:
    from .analysis.memory import Stats, stats
    from .core.real import Real
    from .formats.loading import load
    from .formats.writing import save
    from .recording.record import record
    from .recording.recorder import Recorder
    from .replay.modes import ForwardResult, PrimalResult, ReverseResult, forward, primal, reverse
    from .tape import Tape

__version__ = "0.1.0"

# Imported on first use, so that `adtool --help` does not wait for NumPy.
_MODULES = {
    "analysis.memory": ["Stats", "stats"],
    "core.real": ["Real"],
    "formats.loading": ["load"],
    "formats.writing": ["save"],
    "recording.record": ["record"],
    "recording.recorder": ["Recorder"],
    "replay.modes": [
        "ForwardResult",
        "PrimalResult",
        "ReverseResult",
        "forward",
        "primal",
        "reverse",
    ],
    "tape": ["Tape"],
}

__all__ = [
    "AdtoolError",
    "AdtoolWarning",
    "BranchChangedError",
    "DerivativeLostError",
    "ForwardResult",
    "OptionError",
    "OutputError",
    "PointError",
    "PrimalResult",
    "Real",
    "Recorder",
    "RecordingError",
    "ReverseResult",
    "Stats",
    "StrategyError",
    "Tape",
    "TapeFileError",
    "TargetError",
    "forward",
    "load",
    "primal",
    "record",
    "reverse",
    "save",
    "stats",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(import_module(f".{module}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module 'adtool' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
