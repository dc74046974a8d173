"""Finds the entries that outputs or guards need, and drops the rest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..tape import Mask, Tape
from ..tape.kernels.liveness import find_needed
from ..tape.stretches import PackedMasks, Stretch, Stretches
from .editing import Rewrite


class Needed(NamedTuple):
    """Of one chunk."""

    entries: Mask
    call: bool


def needed_entries(tape: Tape, needed: Mask, *, guards_count: bool) -> list[Needed]:
    """`needed` marks the identifiers that count at the tape's end, and then those at its start.

    A low-level function stays with all its results, or goes with all of them.
    """
    found, results = [], []
    is_result = tape.heads.have_role("result")
    for view in reversed(tape.views):
        mask, call = find_needed(view, needed.view(np.uint8), guards_count), view.chunk.call
        if tape.has_calls:  # a call's results come first, and may fill several chunks
            results.append(mask[: np.count_nonzero(is_result[view.chunk.heads])])
        stays = False
        if call:
            is_guard = guards_count and tape.strategy == "primal" and not call.writes.all()
            if stays := bool(is_guard or needed[call.results].any()):
                needed[call.results] = False
                needed[call.reads] = True
            while results:
                results.pop()[:] = stays
        found.append(Needed(mask, stays))
    return found[::-1]


def needed_backwards(stretches: Stretches) -> Iterator[tuple[Stretch, Mask, list[Needed]]]:
    """Each stretch, which of its exports an output or a guard needs, and which of its entries."""
    state = stretches.last_state(np.ones(stretches.tape.flat_outputs.size, bool))
    for stretch in reversed(stretches):
        needed = stretch.seeded(state)
        exports = needed[stretch.exports]
        yield stretch, exports, needed_entries(stretch.tape, needed, guards_count=True)
        state = stretch.state_before(state, needed)


def pruned(tape: Tape) -> Tape:
    stretches, is_input = Stretches(tape, weight=2), tape.heads.is_input
    backwards = needed_backwards(Stretches(tape, weight=2, numbers=False))
    exports = [PackedMasks(own) for _, own, _ in backwards]
    rewrite = Rewrite(stretches, tape.strategy)
    for stretch in stretches:
        needed = np.zeros(stretch.tape.identifier_count + 1, bool)
        [needed[stretch.exports]] = exports.pop().unpacked()
        pairs = zip(
            stretch.tape.chunks,
            needed_entries(stretch.tape, needed, guards_count=True),
            strict=True,
        )
        rewrite.select(
            stretch,
            (
                (
                    chunk if own.call else replace(chunk, call=None),
                    own.entries | is_input[chunk.heads],
                )
                for chunk, own in pairs
            ),
        )
    return rewrite.tape()
