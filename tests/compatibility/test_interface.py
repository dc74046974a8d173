"""Programs depend on what interface.txt lists. Add lines to it, and never take one out."""

import dataclasses
import enum
import inspect
import re
import shutil
from pathlib import Path

import adtool
from adtool.cli import main

HERE = Path(__file__).parent
COMMAND_LINES = [
    "record model.py:model --at x=1,2 --at A=[[2,1],[1,3]] --at k=2 -o new.tape",
    "primal t.tape",
    "primal t.tape --points points.csv",
    "forward t.tape --seed k=1",
    "reverse t.tape --seed u=1",
    "reverse t.tape --seed u=1 --points points.csv",
    "jacobian t.tape",
    "jacobian t.tape --sparse",
    "jacobian t.tape --points points.csv",
    "sensitivity t.tape --sd k=0.01",
    "hessian t.tape --seed u=1",
    "hessian t.tape --seed u=1 --sparse",
    "hessian t.tape --seed u=1 --times k=1",
    "stats t.tape --by line",
    "stats lorenz.tape",
    "preacc t.tape --marked -o small.tape",
    "preacc call_option.tape --suggest",
    "convert t.tape -o copy.tape",
    "show t.tape --adjoints --seed u=1",
    "graph t.tape",
    "check t.tape",
    "diff t.tape call_option.tape",
]


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        position = "*" if parameter.kind is parameter.KEYWORD_ONLY else place
        if parameter.name != "self":
            yield f"{name}({position}: {parameter.name}{default})"


def members(name, cls):
    if issubclass(cls, BaseException):
        yield from (f"{name} is {base.__name__}" for base in cls.__mro__[1:-3])
    elif issubclass(cls, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in cls)
    elif cls is adtool.Tape:
        shown = ("strategy", "identifiers", "identifier_count", "inputs", "outputs")
        yield from (f"{name}.{f.name}" for f in dataclasses.fields(cls) if f.name in shown)
    elif dataclasses.is_dataclass(cls):
        yield from (f"{name}.{f.name}" for f in dataclasses.fields(cls) if f.name[0] != "_")
    else:
        for attribute, member in inspect.getmembers(cls):
            if attribute[0] != "_":
                yield f"{name}.{attribute}"
            if inspect.isfunction(member) and (attribute[0] != "_" or attribute == "__init__"):
                yield from parameters(f"{name}.{attribute}", member)


def python_names():
    for name in adtool.__all__:
        item = getattr(adtool, name)
        yield f"adtool.{name}"
        yield from (members if isinstance(item, type) else parameters)(f"adtool.{name}", item)


def flags():
    for name, command in main.commands.items():
        for parameter in command.params:
            for flag in (flag for flag in parameter.opts if flag.startswith("-")):
                yield f"{name} {flag}"
                yield from (f"{name} {flag} {c}" for c in getattr(parameter.type, "choices", ()))


def keys(path, value):
    """Down to the names of a model's own variables."""
    if isinstance(value, list):
        for item in value:
            yield from keys(path, item)
    elif isinstance(value, dict) and not re.search(
        r"outputs|gradient|tangents|product|part|distr|\.(sd|inputs|text|input_shapes)$", path
    ):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys(f"{path}.{key}", item)


def test_the_interface_is_as_listed(run):
    shutil.copy(HERE / "v1_primal_linear.tape", "t.tape")
    shutil.copy(HERE / "model.py", "model.py")
    shutil.copy(HERE.parents[1] / "sample_tapes/call_option.tape", "call_option.tape")
    shutil.copy(HERE.parents[1] / "sample_tapes/lorenz.tape", "lorenz.tape")
    Path("points.csv").write_text("k\n1\n-1\n")
    found = {*python_names(), *flags()}
    for line in COMMAND_LINES:
        command = line.split()[0]
        exit_code = 3 if "--points" in line else 1 if command == "diff" else 0
        found.update(keys(f"{command} JSON ", run(f"{line} --json", exit_code)))
    listed = set((HERE / "interface.txt").read_text().splitlines())
    assert not listed - found, "Programs may depend on these."
    assert not found - listed, "These are new: list them, or keep them private."


def test_every_command_has_an_example(run):
    for name in main.commands:
        assert f"Example:\n    adtool {name} " in run(f"{name} --help")
