"""Small files that ask for much. Each is refused, or done with work in proportion to its size."""

from dataclasses import replace
from pathlib import Path

import msgpack
import numpy as np
import pytest
from scipy.optimize import brentq

import adtool
from adtool.formats.native.inner import tape_of
from adtool.tape import Chunk, Heads, Sites, Variable
from adtool.tape.encoded.packs import encode_pack
from tests.formats.native.raw_files import Column, packed, unpacked

FROZEN = Path(__file__).parent / "compatibility"


def with_many_heads(version, path, heads, chunks):
    file = unpacked((FROZEN / f"v{version}_primal_linear.tape").read_bytes())
    trailer = file["trailer"]

    def longer(table, name, dtype, count, value=0):
        words = table[name].words(dtype)
        table[name] = Column(np.append(words, np.full(count, value, dtype)).tobytes())

    for name in ("shape", "site", "new_calls"):
        longer(trailer["heads"], name, "<u4", heads)
    if version == 1:
        empty = {"heads": Column(b"", "zlib"), "arguments": [], "numbers": [], "result_count": 0}
        trailer["chunks"] += [empty] * chunks
    else:
        tape = adtool.load(FROZEN / "v2_primal_linear.tape")
        end, nothing = tape.identifier_count + 1, np.empty(0, np.uint32)
        pack = encode_pack(
            [Chunk(nothing, nothing, np.empty(0), range(end, end))], tape.widths, compress=False
        )
        file["chunks"] += [msgpack.unpackb(pack)] * chunks
        longer(trailer["totals"], "heads", "<i8", heads)
        longer(trailer["chunks"], "parts", "<u8", chunks, 1)
    path.write_bytes(packed(file))
    return path


@pytest.fixture
def tape():
    return adtool.record(lambda x: x * x, {"x": 1})


def test_an_array_of_many_empty_rows(tape, run):
    empty = np.empty((10**9, 0))
    adtool.save(
        replace(tape, inputs={**tape.inputs, "e": Variable(empty.astype(np.uint32), empty)}),
        "e.tape",
    )
    assert "too many rows" in run("reverse e.tape", 1)
    with pytest.raises(adtool.PointError, match="no elements"):
        adtool.record(lambda x: 1.0, {"x": empty})
    with pytest.raises(adtool.RecordingError, match="The output y"):
        adtool.record(lambda x: empty, {"x": 1})


def test_deeply_nested_sites(tape, run):
    depth = 50_000
    places = np.arange(depth, dtype=np.uint32)
    sites = Sites(tape.sites.locations, places.clip(0, 1), places.clip(1) - 1)
    heads = Heads(
        tape.heads.shapes, tape.heads.shape, tape.heads.site * (depth - 1), tape.heads.new_calls
    )
    adtool.save(replace(tape, sites=sites, heads=heads), "deep.tape")
    assert "too deep" in run("stats deep.tape --folded", 1)
    assert "<lambda>" in run("stats deep.tape --by function")


@pytest.mark.parametrize("version", [1, 2])
def test_many_heads_and_many_empty_chunks(version, tmp_path, monkeypatch):
    """The work is counted, not timed: no step for a chunk may look at every head."""
    path = with_many_heads(version, tmp_path / "h.tape", heads=1000, chunks=200)
    passes = []
    for name in ("count", "have_role"):
        method = getattr(Heads, name)
        monkeypatch.setattr(Heads, name, lambda *a, own=method: passes.append(1) or own(*a))
    assert (
        adtool.jacobian(path).jacobian.tolist()
        == adtool.jacobian(FROZEN / f"v{version}_primal_linear.tape").jacobian.tolist()
    )
    adtool.stats(path), adtool.show(path, limit=None)
    assert len(passes) < 200


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("solvers.entries.MOST_NESTED", 1, "too deep"),
        ("formats.native.inner.MOST_NESTED_BYTES", 100, "too large"),
    ],
)
def test_tapes_within_tapes(limit, value, message, run, monkeypatch):
    """The limits are lowered, since a solver's time grows exponentially with its depth."""

    def fourth_root(a):
        return brentq(lambda y: y * y - brentq(lambda z: z * z - a - 0 * y, 0, 9), 0, 9)

    adtool.save(adtool.record(fourth_root, {"a": 2.0}), "t.tape")
    assert run("primal t.tape --at a=16 --json")["outputs"]["y"] == pytest.approx(2)
    monkeypatch.setattr(f"adtool.{limit}", value)
    tape_of.cache_clear()
    assert message in run("primal t.tape --at a=17", 1)
