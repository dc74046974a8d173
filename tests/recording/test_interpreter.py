"""An interpreter that breaks an assumption is refused."""

import dis
from types import SimpleNamespace

import numpy as np
import pytest

import adtool
from adtool.recording import bytecode, interpreter, rebinding


@pytest.fixture
def untried():
    def forget():
        for cached in (interpreter.try_bytecode, interpreter.try_rebinding, bytecode.places_of):
            cached.cache_clear()

    forget()
    yield
    forget()


def test_other_bytecode(untried, monkeypatch):
    monkeypatch.setattr(bytecode, "loads_truth_value", lambda instruction: False)
    with pytest.raises(adtool.RecordingError, match=r"cannot record on Python 3.*tests_identity"):
        adtool.record(lambda x: x, {"x": 1})


def test_attribute_loads_that_skip_the_class(untried, monkeypatch):
    monkeypatch.setattr(rebinding, "is_reading_attribute", lambda frame, name: False)
    with pytest.raises(adtool.RecordingError, match="--no-rebind"):
        adtool.record(lambda x: x, {"x": 1})
    assert type(np) is type(dis)


def test_a_common_constant_is_a_truth_value():
    load = SimpleNamespace(opname="LOAD_COMMON_CONSTANT", argval=9, argrepr="True")
    assert bytecode.loads_truth_value(load)


def test_a_module_keeps_its_own_fallback_while_recording():
    def model(x):
        assert np.ctypeslib.__name__ == "numpy.ctypeslib"
        with pytest.raises(AttributeError, match="numpy"):
            _ = np.no_such_name
        return x

    adtool.record(model, {"x": 1})


def test_a_function_in_a_dict_that_the_collector_does_not_track():
    table = {"like": np.zeros_like}

    def model(x):
        buffer = table["like"](np.ones(2))
        buffer[:] = x
        return buffer.sum()

    assert adtool.reverse(adtool.record(model, {"x": 1})).gradient == {"x": 2}
