import io
import os
import pickle
import tracemalloc
from pathlib import Path

import msgpack
import numpy as np
import pytest
import xxhash
import zstandard

import adtool
from adtool.formats.native import frame
from adtool.tape.encoded import columns
from benchmarks.workloads import burgers
from sample_tapes import lorenz
from tests.formats.native.raw_files import Column, packed, unpacked
from tests.support import assert_jacobian, by_rows, every_kind

FROZEN = Path(__file__).parents[2] / "compatibility"


def model(x):
    t = x[0] * x[1] + 2.5
    return t * t if t > 0 else t


@pytest.fixture
def path(tmp_path):
    adtool.save(adtool.record(model, {"x": [1.0, 2.0]}), tmp_path / "f.tape")
    return tmp_path / "f.tape"


@pytest.mark.parametrize("uncompressed", [False, True])
def test_the_frame_is_as_specified(path, uncompressed):
    tape = adtool.record(burgers.burgers_numpy, burgers.point(40), {"steps": 20})
    adtool.save(tape, path, uncompressed=uncompressed)
    data = path.read_bytes()
    header, *chunks, trailer, footer = msgpack.Unpacker(io.BytesIO(data))
    assert header == {"format": "adtool-tape", "version": 2}
    assert msgpack.unpackb(data[footer["trailer"] : -36]) == trailer
    covered = msgpack.packb(header) + data[footer["trailer"] : -36]
    assert footer["checksum"] == xxhash.xxh3_64_intdigest(covered)
    checksums = unpacked(data)["trailer"]["chunks"]["checksum"].words("<u8")
    assert checksums.tolist() == [xxhash.xxh3_64_intdigest(msgpack.packb(c)) for c in chunks]
    assert {chunk["arguments"][0] for chunk in chunks} == {"plain" if uncompressed else "grouped"}
    assert len(chunks) == 3


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
def test_every_truncation_and_every_altered_byte_is_noticed(path, version):
    data = (FROZEN / "v1_jacobian_reuse.tape" if version == 1 else path).read_bytes()
    cut = [data[:size] for size in range(len(data))]
    altered = [data[:k] + bytes([data[k] ^ 0x11]) + data[k + 1 :] for k in range(len(data))]
    for damaged in [*cut, *altered, data + b"\0"][:: 1 if version == 2 else 7]:
        path.write_bytes(damaged)
        with pytest.raises(adtool.TapeFileError, match=r"f\.tape"):
            adtool.load(path)


def odd_numbers(x):
    bits = np.random.default_rng(0).integers(0, 1 << 64, 300, np.uint64)
    odd = np.concatenate([bits.view(float), [0.0, -0.0, np.inf, -np.nan, 5e-324] * 20])
    order = np.random.default_rng(1).integers(0, len(x), (2, len(odd)))
    return np.linalg.solve(np.eye(3) + x[:9].reshape(3, 3), x[:3]), x[order[0]] * odd + x[order[1]]


@every_kind
@pytest.mark.parametrize("uncompressed", [False, True])
def test_every_bit_comes_back(path, kind, uncompressed):
    def bits(tape):
        ends = [*tape.inputs.values(), *tape.outputs.values()]
        parts = [part for v in ends for part in (v.identifiers, v.values)]
        parts += [x for c in tape.chunks for x in (c.heads, c.arguments, c.numbers, c.result_array)]
        return [part.tobytes() for part in parts + [call.payload for call in tape.calls]]

    tape = adtool.record(odd_numbers, {"x": np.linspace(0, 1, 50)}, **kind)
    adtool.save(tape, path, uncompressed=uncompressed)
    assert bits(adtool.load(path)) == bits(tape)


@pytest.mark.parametrize(
    ("function", "point", "most"),
    [(burgers.burgers_numpy, burgers.point(), 400e3), (lorenz.lorenz, lorenz.point(), 40e3)],
)
def test_a_loop_takes_little_room(path, function, point, most):
    assert adtool.record(function, point, output=path).file_bytes < most


def test_a_loop_of_calls_shares_chunks(path):
    def steps(x):
        for _ in range(500):
            x = np.linalg.solve(np.eye(3) + np.outer(x, x), x + 1)
        return x

    tape = adtool.record(steps, {"x": [1.0, 2.0, 3.0]}, output=path)
    assert len(tape.calls) == 500
    assert len(unpacked(path.read_bytes())["chunks"]) == 1
    assert tape.file_bytes < sum(len(call.payload) for call in tape.calls) / 2


def test_counting_and_a_first_page_leave_later_chunks_alone(run, monkeypatch):
    monkeypatch.setattr(frame, "LARGE_BYTES", 1)
    tape = adtool.record(burgers.burgers_numpy, burgers.point(40), {"steps": 30}, output="b.tape")
    expected = [run(f"{command} b.tape --json") for command in ("stats", "show --limit 5")]
    assert (
        expected[0]["live_state"]["count"]
        == adtool.convert(tape, identifiers="reuse").identifier_count
    )
    data = bytearray(Path("b.tape").read_bytes())
    data[msgpack.unpackb(data[-36:])["trailer"] - 10] ^= 1
    Path("b.tape").write_bytes(data)
    assert [run(f"{command} b.tape --json") for command in ("stats", "show --limit 5")] == expected
    for line in (
        "reverse b.tape",
        "reverse b.tape --memory 1MB",
        "convert b.tape -o c.tape --memory 1MB",
    ):
        assert "b.tape is damaged: a checksum does not match" in run(line, 1)


@pytest.mark.parametrize("claim", ["as the chunk needs", "the truth", "none in the frame"])
def test_a_column_that_expands_too_far_is_refused_at_once(path, claim):
    compressor = zstandard.ZstdCompressor().compressobj(-1 if "none" in claim else 1 << 28)
    bomb = b"".join(compressor.compress(bytes(1 << 24)) for _ in range(16)) + compressor.flush()
    file = unpacked(path.read_bytes())
    size = 1 << 28 if claim == "the truth" else len(file["chunks"][0]["heads"].data)
    for table, key in ((file["chunks"][0], "heads"), (file["trailer"]["inputs"], "values")):
        healthy = table[key]
        table[key] = ["zstd" if key == "heads" else "planes", size, bomb]
        path.write_bytes(packed(file))
        table[key] = healthy
        tracemalloc.start()
        with pytest.raises(adtool.TapeFileError, match=r"expands to another|too many|too long"):
            adtool.load(path)
        assert tracemalloc.get_traced_memory()[1] < 1e7
        tracemalloc.stop()


def test_totals_must_be_those_of_the_chunks(path):
    file = unpacked(path.read_bytes())
    totals = file["trailer"]["totals"]
    totals["heads"] = Column(totals["heads"].words("<i8")[::-1].tobytes())
    path.write_bytes(packed(file))
    with pytest.raises(adtool.TapeFileError, match=r"totals are wrong|number of identifiers"):
        adtool.load(path)


def test_later_additions_are_ignored_unless_they_are_required(path):
    file = unpacked(path.read_bytes())
    file["trailer"]["something new"] = file["chunks"][0]["something new"] = [1, 2]
    path.write_bytes(packed(file))
    assert_jacobian(adtool.load(path), [18, 9])
    file["trailer"]["requires"] = ["something new"]
    path.write_bytes(packed(file))
    with pytest.raises(adtool.TapeFileError, match=r"needs 'something new'.*Upgrade"):
        adtool.load(path)


@pytest.mark.parametrize("identifier", [0, 4, 5, 2**32 - 1])
def test_an_argument_must_have_been_assigned(path, identifier):
    file = unpacked(path.read_bytes())
    arguments = file["chunks"][0]["arguments"]
    arguments.data = np.uint32(identifier).tobytes() + arguments.data[4:]
    path.write_bytes(packed(file))
    with pytest.raises(adtool.TapeFileError, match="read before it is assigned"):
        adtool.load(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "is empty"), (b"\x89PNG\r\n", "not a tape"), (msgpack.packb({"a": 1}), "not a tape")],
)
def test_foreign_files(path, content, message):
    path.write_bytes(content)
    with pytest.raises(adtool.TapeFileError, match=message):
        adtool.load(path)


def test_a_newer_version_asks_for_an_upgrade(path):
    path.write_bytes(path.read_bytes().replace(b"version\x02", b"version\x63"))
    with pytest.raises(adtool.TapeFileError, match=r"version 99.*Upgrade"):
        adtool.load(path)


@every_kind
def test_long_columns_take_several_blocks_and_outlive_their_file(path, monkeypatch, kind):
    monkeypatch.setattr(columns, "BLOCK_BYTES", 16)
    monkeypatch.setattr(frame, "LARGE_BYTES", 1)
    adtool.save(adtool.record(model, {"x": [1.0, 2.0, 3.0]}, **kind), path)
    tape = adtool.load(path, memory=1)
    adtool.save(adtool.record(lambda x: x, {"x": 1}), path)
    assert_jacobian(tape, [18, 9, 0])
    assert by_rows(pickle.loads(pickle.dumps(tape))).tolist() == [[18, 9, 0]]


def test_a_failed_save_harms_nothing(path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(adtool.OutputError, match="No space left"):
        adtool.save(adtool.record(lambda x: x, {"x": 1}), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_an_output_of_a_call_must_have_identifiers(path):
    adtool.save(adtool.record(lambda A: np.linalg.det(A), {"A": np.eye(2)}), path)
    file = unpacked(path.read_bytes())
    parts = file["chunks"][0]["parts"]
    parts.data = parts.data.replace(
        msgpack.packb(["scalar", 0, 8]), msgpack.packb(["scalar", 0, 0])
    )
    path.write_bytes(packed(file))
    with pytest.raises(adtool.TapeFileError, match="a call's actions are wrong"):
        adtool.load(path)
