"""When a tape is worth compiling: once its replays have cost a share of what that would.

The costs come from counts and not from a clock, so that a program takes the same ways each time.
"""

import os
import threading
from collections import Counter
from weakref import WeakKeyDictionary

from ...errors import AdtoolError, check_option
from ...tape import Tape
from .compiler import find_compiler
from .library import Variant
from .replays import Program, program_of

SWITCH = "ADTOOL_COMPILE"
FEWEST_ENTRIES = 500  # below, a replay's time goes to Python
PLAIN_REPLAYS = 2
SHARE = 0.25
# In seconds.
PER_ENTRY, PER_CALL = {"primal": 50e-9, "jacobian": 10e-9}, 300e-6
PER_LIBRARY, PER_KERNEL, PER_TOKEN = 0.1, 0.03, 1e-3


def policy() -> str:
    value = os.environ.get(SWITCH, "").lower() or "auto"
    value = {"0": "never", "off": "never", "no": "never", "false": "never", "1": "auto"}.get(
        value, value
    )
    check_option(SWITCH, value, ("auto", "never", "always"))
    return value


def replay_seconds(tape: Tape) -> float:
    calls = sum(total.calls for total in tape.totals.calls.values())
    return tape.entries * PER_ENTRY[tape.strategy] + calls * PER_CALL


def compile_seconds(kernels: int, tokens: int) -> float:
    return PER_LIBRARY + kernels * PER_KERNEL + tokens * PER_TOKEN


class Account:
    """What one tape has earned. It does not hold the tape."""

    def __init__(self, tape: Tape) -> None:
        self._lock, self._replays = threading.Lock(), Counter[tuple[Variant, ...]]()
        self._per_replay, self._is_possible = replay_seconds(tape), True
        self._cost = compile_seconds(1, 0)
        self.program: Program | None = None

    def has(self, variants: tuple[Variant, ...]) -> bool:
        return self.program is not None and all(map(self.program.library.has, variants))

    def request(
        self, tape: Tape, variants: tuple[Variant, ...], replays: int = 1
    ) -> Program | None:
        """Count a request that is worth so many replays, and compile if that is now due."""
        if (chosen := policy()) == "never":
            return None
        if not self.has(variants) and self._is_possible:
            with self._lock:
                earlier = self._replays[variants]
                self._replays[variants] += 1
                earned = earlier * replays * self._per_replay * (earlier >= PLAIN_REPLAYS)
                self._compile(tape, variants, float("inf") if chosen == "always" else earned)
        return self.program if self.has(variants) else None

    def _compile(self, tape: Tape, variants: tuple[Variant, ...], earned: float) -> None:
        if earned < SHARE * self._cost or not self._is_possible:
            return
        if self.program is None:
            try:
                self.program = program_of(tape) if find_compiler() else None
            except (AdtoolError, MemoryError):  # the other ways report it, or need less
                self.program = None
        if self.program is None:
            self._is_possible = False
            return
        library = self.program.library
        self._cost = compile_seconds(len(library.kernels), sum(k.weight for k in library.kernels))
        if earned >= SHARE * self._cost:
            self._is_possible = all(library.has(v) or library.compile(v) for v in variants)


_accounts: WeakKeyDictionary[Tape, Account] = WeakKeyDictionary()


def account_of(tape: Tape) -> Account | None:
    """None for a tape that is too short to gain."""
    if not tape.entries or (tape.entries < FEWEST_ENTRIES and policy() != "always"):
        return None
    return _accounts.get(tape) or _accounts.setdefault(tape, Account(tape))
