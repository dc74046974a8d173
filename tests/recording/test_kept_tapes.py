"""`adtool.grad` replays where it may, and never gives a stale result."""

import dataclasses
import math
import random
import sys
import types
from functools import partial

import numpy as np
import pytest

import adtool
from adtool.recording.nested import gradients


@pytest.fixture
def recordings(monkeypatch):
    count, traced = [], gradients.traced
    monkeypatch.setattr(gradients, "traced", lambda *a: count.append(1) or traced(*a))
    return count


@dataclasses.dataclass
class Settings:
    k: float = 2.0

    def scaled(self, x):
        return self.k * x


def test_it_records_once_for_each_branch_shape_and_argument(recordings):
    data, settings = np.arange(3.0), Settings()

    def f(x, power=2):
        return np.sum(settings.scaled(x) ** power) * data.sum() if x[0] > 0 else math.sin(x[0])

    grad = adtool.grad(f)
    for x in (1.0, -1.0, 2.0, -2.0, 3.0):
        expected = [24 * x, 24] if x > 0 else [math.cos(x), 0]
        np.testing.assert_allclose(grad(np.array([x, 1])), expected)
    assert len(recordings) == 2
    assert grad(np.ones(3)).tolist() == [24] * 3
    assert grad(np.ones(3), 3).tolist() == [72] * 3
    assert len(recordings) == 4


SOURCE = """
import numpy as np, config
from pathlib import Path
class Slots:
    __slots__ = ("k",)
class Box:
    k = 2.0
    @property
    def twice(self): return K
class Tagged(np.ndarray): pass
K, DATA, TABLE, box, slots = 2.0, np.full((2, 2), 2.0), {"a": [2.0]}, Box(), Slots()
slots.k, tagged, masked, view = 2.0, DATA.view(Tagged), np.ma.array([2.0]), DATA.T[1]
def helper(k=2.0): return k
helper.k = 2.0
def get(module): return module.k
def imported():
    import config
    return config.k
def counter():
    k = 2.0
    def change():
        nonlocal k
        k = 3.0
    return (lambda: k), change
read, change = counter()
Path("k.txt").write_text("2")
"""


@pytest.mark.parametrize(
    ("read", "change"),
    [
        ("K", "K = 3.0"),
        ("[K for _ in 'a'][0]", "K = 3.0"),
        ("globals()['K']", "K = 3.0"),
        ("eval('K')", "K = 3.0"),
        ("DATA[1, 1]", "DATA[1, 1] = 3"),
        ("view[1]", "DATA[1, 1] = 3"),
        ("float(tagged[1, 1])", "DATA[1, 1] = 3"),
        ("masked[0]", "masked[0] = 3"),
        ("TABLE['a'][0]", "TABLE['a'][0] = 3"),
        ("box.k", "Box.k = 3"),
        ("box.k", "box.k = 3"),
        ("box.twice", "K = 3.0"),
        ("slots.k", "slots.k = 3"),
        ("helper()", "helper.__defaults__ = (3,)"),
        ("helper()", "helper = lambda: 3"),
        ("helper.k", "helper.k = 3"),
        ("config.k", "config.k = 3"),
        ("get(config)", "config.k = 3"),
        ("getattr(config, 'k')", "config.k = 3"),
        ("config.__dict__['k']", "config.k = 3"),
        ("imported()", "config.k = 3"),
        ("read()", "change()"),
        ("np.loadtxt('k.txt')", "Path('k.txt').write_text('3')"),
        ("float(Path('k.txt').read_text())", "Path('k.txt').write_text('3')"),
    ],
)
def test_no_change_goes_unseen(read, change, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "config", config := types.ModuleType("config"))
    config.k, names = 2.0, {"__name__": "user"}
    exec(f"{SOURCE}\ndef f(x): return x * {read}", names)
    grad = adtool.grad(names["f"])
    assert [grad(1.0), grad(2.0), grad(3.0)] == [2, 2, 2]
    exec(change, names)
    assert grad(1.0) == 3


def test_chance_and_effects_happen_at_each_call():
    rng, calls, counter = np.random.default_rng(0), [], iter(range(9))
    for draw in (rng.random, random.random, lambda: np.random.rand(), partial(next, counter)):
        grad = adtool.grad(lambda x, draw=draw: x * draw())
        assert len({grad(1.0) for _ in range(4)}) == 4
    grad = adtool.grad(lambda x: calls.append(1) or x)
    assert [grad(1.0) for _ in range(4)] == calls


def test_an_error_of_the_function_is_still_raised():
    grad = adtool.grad(lambda x: math.log(x))
    assert grad(2.0) == grad(2.0) == 0.5
    with pytest.raises(ValueError, match=r"math domain|positive"):
        grad(-1.0)


def test_a_detached_value_is_not_kept():
    grad = adtool.grad(lambda x: x * x.value)
    assert [grad(1.0), grad(2.0), grad(3.0)] == [1, 2, 3]


def test_gradients_of_gradients_are_kept_too(recordings):
    second = adtool.grad(adtool.grad(lambda x: x**3))
    assert [second(1.0), second(2.0), second(3.0)] == [6, 12, 18]
    assert len(recordings) == 2
