import dataclasses
import io
import os
import zlib

import msgpack
import numpy as np
import pytest
import xxhash

import adtool
from adtool.formats.native import container
from tests.support import assert_jacobian, every_kind


def model(x):
    t = x[0] * x[1] + 2.5
    return t * t if t > 0 else t


@pytest.fixture
def path(tmp_path):
    adtool.save(adtool.record(model, {"x": [1.0, 2.0]}), tmp_path / "f.tape")
    return tmp_path / "f.tape"


def test_a_reader_written_from_the_specification(path):
    adtool.save(adtool.record(model, {"x": [1.0, 2.0]}, strategy="jacobian"), path)
    data = path.read_bytes()
    header, *_, trailer, footer = msgpack.Unpacker(io.BytesIO(data))
    assert header == {"format": "adtool-tape", "version": 1}
    assert footer["checksum"] == xxhash.xxh3_64_intdigest(data[:-36])
    assert msgpack.unpackb(data[footer["trailer"] : -36]) == trailer

    def column(blocks, dtype, unpack=bytes):
        return list(np.frombuffer(unpack(b"".join(data[o : o + n] for o, n in blocks)), dtype))

    [chunk] = trailer["chunks"]
    shapes = [trailer["shapes"][k] for k in column(trailer["heads"]["shape"], "<u4")]
    arguments, partials = column(chunk["arguments"], "<u4"), column(chunk["numbers"], "<f8")
    adjoints = np.zeros(trailer["identifier_count"] + 1)
    adjoints[column(trailer["outputs"]["identifiers"], "<u4")] = 1
    for index, head in reversed(list(enumerate(column(chunk["heads"], "<u4", zlib.decompress)))):
        for _ in range(shapes[head][1]):
            adjoints[arguments.pop()] += partials.pop() * adjoints[index + 1]
    assert adjoints[column(trailer["inputs"]["identifiers"], "<u4")].tolist() == [18, 9]


def test_every_truncation_and_every_altered_byte_is_noticed(path):
    data = path.read_bytes()
    cut = [data[:size] for size in range(len(data))]
    altered = [data[:k] + bytes([data[k] ^ 0x11]) + data[k + 1 :] for k in range(len(data))]
    for damaged in [*cut, *altered, data + b"\0"]:
        path.write_bytes(damaged)
        with pytest.raises(adtool.TapeFileError, match=r"f\.tape"):
            adtool.load(path)


@pytest.mark.parametrize("identifier", [0, 4, 5, 2**32 - 1])
def test_an_argument_must_have_been_assigned(path, identifier):
    tape = adtool.load(path)
    arguments = tape.chunks[0].arguments.copy()
    arguments[0] = identifier
    chunk = dataclasses.replace(tape.chunks[0], arguments=arguments)
    adtool.save(dataclasses.replace(tape, chunks=(chunk,)), path)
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
    path.write_bytes(path.read_bytes().replace(b"version\x01", b"version\x63"))
    with pytest.raises(adtool.TapeFileError, match=r"version 99.*Upgrade"):
        adtool.load(path)


@every_kind
def test_long_columns_take_several_blocks_and_are_mapped(path, monkeypatch, kind):
    monkeypatch.setattr(container, "BLOCK_BYTES", 16)
    monkeypatch.setattr(container, "MAPPED_BYTES", 1)
    adtool.save(adtool.record(model, {"x": [1.0, 2.0, 3.0]}, **kind), path)
    tape = adtool.load(path)
    adtool.save(tape, path)
    assert_jacobian(tape, [18, 9, 0])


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
    data = path.read_bytes()
    body = data[:-36].replace(msgpack.packb(["scalar", 0, 8]), msgpack.packb(["scalar", 0, 0]))
    path.write_bytes(body + data[-36:-8] + xxhash.xxh3_64_digest(body))
    with pytest.raises(adtool.TapeFileError, match="a call's actions are wrong"):
        adtool.load(path)
