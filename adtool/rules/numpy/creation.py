"""Buffers that accept active values later, and conversions that keep them."""

from itertools import islice
from typing import Any

import numpy as np

from ...recording.arrays.adopting import adopted
from ...recording.arrays.following import follow
from ...recording.arrays.kernels.operands import holds_ours, plain_within
from ...recording.arrays.moving import move_into
from ...recording.arrays.operands import passive
from ...recording.registry import BUFFERS, CONVERSIONS, RULES, Role, Rule, takes_over


@takes_over(np.full_like)
def full_like(a: Any, fill_value: Any, *arguments: Any, **options: Any) -> Any:
    result = follow(np.empty_like, (a, *arguments), options)
    move_into(lambda slots, part: np.copyto(slots, part, "unsafe"), result, fill_value)
    return result


def fromiter(plain: Any, iter: Any, dtype: Any, count: int = -1, **options: Any) -> Any:
    if np.dtype(dtype) != np.float64:
        return plain(iter, dtype, count, **options)
    items = list(iter if count < 0 else islice(iter, count))
    values = plain(plain_within(items), dtype, count, **options)
    return adopted(values, items) if holds_ours(items) else passive(values)


RULES[np.fromiter] = Rule(always=fromiter)
CONVERSIONS |= {np.array, np.asarray, np.asanyarray, np.ascontiguousarray, np.asfortranarray}
RULES.update(dict.fromkeys(CONVERSIONS, Rule(dict.fromkeys(["object", "a"], Role.MOVED))))
RULES[np.full] = Rule({"fill_value": Role.MOVED})
BUFFERS |= {
    *(np.zeros, np.empty, np.ones, np.full, np.eye, np.identity, np.array, np.copy, np.linspace),
    *(np.zeros_like, np.empty_like, np.ones_like, np.full_like, np.diag, np.tile, np.arange),
}
