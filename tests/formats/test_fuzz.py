"""Damaged files are refused or work, and never crash. `make fuzz` runs this longer, and checked."""

import copy
import faulthandler
import io
import os
import random
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import zstandard

import adtool
from adtool.formats.tables.batches import as_points
from adtool.formats.tables.points import PointReader
from adtool.replay.points import assemble
from tests.formats.codipack.codipack_files import write_primal
from tests.formats.native.raw_files import Column, packed, unpacked
from tests.support import every_kind, slow

ROUNDS = int(os.environ.get("ADTOOL_FUZZ_ROUNDS", "80"))
FROZEN = Path(__file__).parents[1] / "compatibility"
PIECES = [*(bytes([b]) for b in b'\0\1\2\3\5\x7f\x80\xfe\xff9-<>[],;"#=\n\r '), b"", b"9" * 30]
FIELDS = [0, 1, 2, 3, -1, 254, 2**31, 2**32, 2**63, 1.5, None, True, "", "add", "guard", [], {}]

pytestmark = pytest.mark.filterwarnings("ignore::adtool.AdtoolWarning")


@pytest.fixture(autouse=True)
def _no_hang():
    faulthandler.dump_traceback_later(60 + ROUNDS / 5, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


def damaged(data, rng):
    at, kind = rng.randrange(len(data)), rng.random()
    if kind < 0.1:
        return data[:at]
    if kind < 0.2:
        return data[:at] + data[rng.randrange(len(data)) :]
    return data[:at] + rng.choice(PIECES) + data[at + 1 :]


def is_usable(path, memory=None):
    """Whether it loads. If so, every command must work on it, or refuse it in so many words."""
    try:
        tape = adtool.load(path, memory=memory)
    except adtool.TapeFileError:
        return False
    weights, direction = dict.fromkeys(tape.outputs, 1), dict.fromkeys(tape.inputs, 1)
    points = {name: np.stack([x.values] * 3) for name, x in tape.inputs.items()}
    for command in (
        lambda: adtool.reverse(tape, seed=weights),
        lambda: adtool.forward(tape, seed=direction),
        lambda: adtool.reverse(tape, seed=weights, points=points),
        lambda: adtool.jacobian(tape, sparse=True),
        lambda: adtool.hessian(tape, seed=weights),
        lambda: adtool.preaccumulate(tape),
        lambda: adtool.preaccumulate(tape, marked=True),
        lambda: adtool.convert(tape, identifiers="reuse", prune=True),
        lambda: adtool.show(tape, adjoints=True, seed=weights),
        lambda: adtool.graph(tape),
        lambda: adtool.diff(tape, tape),
        lambda: adtool.report(tape),
    ):
        with suppress(adtool.AdtoolError):
            command()
    return True


def places(item):
    for key in item if isinstance(item, dict) else range(len(item)):
        yield item, key
        if isinstance(item[key], dict | list):
            yield from places(item[key])


def mutate(file, rng):
    everywhere = [place for part in (*file["chunks"], file["trailer"]) for place in places(part)]
    columns = [parent[key] for parent, key in everywhere if isinstance(parent[key], Column)]
    if rng.random() < 0.6:
        column = rng.choice([column for column in columns if column.data])
        at = rng.randrange(len(column.data)) & rng.choice([~0, ~3])
        column.data = (
            column.data[:at] + bytes([rng.choice([*range(12), 255])]) + column.data[at + 1 :]
        )
    else:
        (parent, key), (other, other_key) = rng.choices(everywhere, k=2)
        parent[key] = copy.deepcopy(rng.choice([other[other_key], *FIELDS]))


@every_kind
@pytest.mark.parametrize("version", [*slow(1), 2])
def test_tape_files_with_valid_checksums(version, kind, tmp_path, monkeypatch):
    monkeypatch.setenv("ADTOOL_COMPILE", "always" if version == 2 else "never")  # to plan them
    data = (FROZEN / "v{}_{strategy}_{identifiers}.tape".format(version, **kind)).read_bytes()
    path, rng, loaded = tmp_path / "f.tape", random.Random(0), 0
    for round in range(ROUNDS):
        file = unpacked(data)
        for _ in range(rng.choice([1, 1, 2])):
            mutate(file, rng)
        path.write_bytes(packed(file))
        is_sound = is_usable(path)
        if round % 30 == 0:  # a long tape is checked only as it is used
            assert is_usable(path, memory=1) >= is_sound
        loaded += is_sound
    assert ROUNDS / 20 < loaded < ROUNDS / 2


def test_damaged_compressed_frames(tmp_path):
    data = (FROZEN / "v2_primal_reuse.tape").read_bytes()
    path, rng, loaded = tmp_path / "f.tape", random.Random(0), 0
    for _ in range(2 * ROUNDS):
        file = unpacked(data)
        [chunk] = file["chunks"]
        key = rng.choice([k for k, column in chunk.items() if column.coding != "plain"])
        frame = damaged(zstandard.compress(chunk[key].data), rng)
        chunk[key] = [chunk[key].coding, len(chunk[key].data), frame]
        path.write_bytes(packed(file))
        loaded += is_usable(path)
    assert 0 < loaded < ROUNDS


@pytest.mark.slow
@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize(
    ("version", "linear"), [(2, True), (3, False), (None, True), (None, False)]
)
def test_codipack_files(version, linear, binary, tmp_path):
    path = write_primal(tmp_path, version or 3, linear, binary)
    if version is None:
        tape = adtool.convert(adtool.load(path), strategy="jacobian")
        (tmp_path / "jacobian").mkdir()
        path = tmp_path / "jacobian" / path.name
        adtool.save(tape, path, "codipack-binary" if binary else "codipack-text")
    files, rng, loaded = sorted(path.parent.iterdir()), random.Random(0), 0
    for _ in range(ROUNDS // 2):
        data = (file := rng.choice([path, *files])).read_bytes()
        file.write_bytes(damaged(data, rng))
        loaded += is_usable(path)
        file.write_bytes(data)
    assert 0 < loaded < ROUNDS // 2


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


POINT_FILES = {
    "wide.csv": b'# a title\n"x[0]",x[1],k\n1.5,2e0,3\n',
    "long.csv": "name;value\r\nx[0];1,5\r\nx[1];2\r\nk;3\r\n".encode("utf-16"),
    "bare.txt": b"1.5 2.0D0 3\n",
    "named.json": b'{"x": [1.5, 2], "k": 3}',
    "bare.npy": saved(np.save, [1.5, 2, 3]),
    "named.npz": saved(np.savez_compressed, x=[1.5, 2], k=3),
}


@pytest.mark.parametrize("name", POINT_FILES)
def test_points(name, tmp_path):
    path, rng, shapes, refused = tmp_path / name, random.Random(0), {"x": (2,), "k": ()}, 0
    path.write_bytes(POINT_FILES[name])
    assert assemble(PointReader(shapes).read([str(path)]))["x"].tolist() == [1.5, 2]
    for _ in range(2 * ROUNDS):
        path.write_bytes(damaged(POINT_FILES[name], rng))
        with suppress(adtool.PointError):
            as_points(str(path), shapes)
        try:
            assemble(PointReader(shapes).read([str(path)]))
        except adtool.PointError:
            refused += 1
    assert refused > ROUNDS / 2
