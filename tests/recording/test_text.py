"""A value that leaves through text and may come back is noted, as `.value` is."""

import io
import json
import logging

import numpy as np
import pytest

import adtool
from tests.support import assert_jacobian

TABLE = {"level1": 10.0, "level2": 100.0}
LOG = logging.getLogger(__name__)


def label(x):
    return "level" + str(round(x))


def look_up(key):
    return TABLE[key]


def announce(message):
    print(message.upper(), file=io.StringIO())


def through_a_variable(x):
    key = "level%d" % x  # noqa: UP031
    return TABLE.get(key) * x


def through_a_list(x):
    lines = []
    lines.append(f"{x:.3f}")
    return float(lines[0]) * x


@pytest.mark.parametrize(
    "model",
    [
        lambda x: TABLE[f"level{round(x)}"] * x,
        lambda x: float(f"{x:.2f}") * x,
        lambda x: float(repr(x)) * x,
        lambda x: float("{:g}".format(x).strip()) * x,  # noqa: UP032
        lambda x: TABLE[label(x)] * x,
        lambda x: look_up(f"level{round(x)}") * x,
        lambda x: x if str(x > 1) == "True" else -x,
        lambda x: json.loads(str(np.array([x])))[0] * x,
        through_a_variable,
        through_a_list,
    ],
)
def test_text_that_comes_back(model):
    tape = adtool.record(model, {"x": 1.25})
    assert tape.outputs["y"].values == model(1.25)
    with pytest.warns(adtool.AdtoolWarning, match=r"as text .*test_text\.py"):
        adtool.primal(tape, {"x": 1.3})


def test_printing_and_logging_stay_quiet(caplog):
    def f(x):
        message = f"x is {x:.3f}"
        print(message, x, np.array([x]), "%g" % x, label(x), file=io.StringIO())  # noqa: UP031
        announce(f"at {x}")
        LOG.warning("at %s or %.2f", x, x)
        LOG.warning(message)
        assert x > 0, f"{x} is negative"
        return x * x

    assert_jacobian(adtool.record(f, {"x": 1.0}), 6, {"x": 3.0})
    assert "at 1.0 or 1.00" in caplog.text
