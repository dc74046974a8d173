"""Buffers that accept active values later, and conversions that keep them."""

from typing import Any

import numpy as np

from ...recording.arrays.following import follow
from ...recording.arrays.moving import move_into
from ...recording.registry import BUFFERS, CONVERSIONS, RULES, Role, Rule, takes_over


@takes_over(np.full_like)
def full_like(a: Any, fill_value: Any, *arguments: Any, **options: Any) -> Any:
    result = follow(np.empty_like, (a, *arguments), options)
    move_into(lambda slots, part: np.copyto(slots, part, "unsafe"), result, fill_value)
    return result


CONVERSIONS |= {np.array, np.asarray, np.asanyarray, np.ascontiguousarray, np.asfortranarray}
RULES.update(dict.fromkeys(CONVERSIONS, Rule(dict.fromkeys(["object", "a"], Role.MOVED))))
RULES[np.full] = Rule({"fill_value": Role.MOVED})
BUFFERS |= {
    *(np.zeros, np.empty, np.ones, np.full, np.eye, np.identity, np.array, np.copy, np.linspace),
    *(np.zeros_like, np.empty_like, np.ones_like, np.full_like, np.diag, np.tile, np.arange),
}
