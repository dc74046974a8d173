"""A low-level call as a msgpack map, but for its payload."""

import json
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..call import ArgumentSpec, Call
from ..fields import require, typed


def record_of(call: Call) -> dict[str, Any]:
    return {
        "function": call.function,
        "site": call.site,
        "options": call.options,
        "inputs": [astuple(spec) for spec in call.inputs],
        "outputs": [astuple(spec) for spec in call.outputs],
        "reads": call.read_spans,
        "writes": call.write_spans,
        "sizes": call.sizes,
    }


def call_of(record: dict[str, Any], payload: NDArray[np.uint8]) -> Call:
    sizes = record["sizes"]
    require(isinstance(json.loads(record["options"]), dict), "a call's options are malformed")
    require(sizes.keys() == {"primal", "jacobian"}, "a call's sizes are missing")
    require(all(0 <= n < 1 << 48 for n in typed([*sizes.values()], int, int)), "a size is absurd")
    function, site, options = typed(
        [record[key] for key in ("function", "site", "options")], str, int, str
    )
    inputs, outputs = (
        tuple(ArgumentSpec(*typed(row, str, int, int)) for row in record[side])
        for side in ("inputs", "outputs")
    )
    reads, writes = (
        tuple(tuple(typed(span, int, int)) for span in record[side]) for side in ("reads", "writes")
    )
    return Call(function, site, options, inputs, outputs, payload, reads, writes, sizes)
