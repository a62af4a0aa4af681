"""Our own parsers on damaged input: a result or InputError, and nothing else."""

import io
import json
import random
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from conftest import ROOT

import perfcal
from perfcal import InputError
from perfcal.impl.language.parser import parse_bound, parse_kernel, parse_tests
from perfcal.properties.targets.process import parse_reply

SAMPLES = ROOT / "tests/samples"
PIECES = [*'()[]{},:*-+/<=."\\ 09e', "**", "1e999", "9" * 5000, "bins(", "x[", "null", "\0", "é"]


def damaged(data, count):
    rng = random.Random(len(data))
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(rng.choice([1, 1, 2, 4])):
            at, start = rng.randrange(len(copy)), rng.randrange(len(data))
            flipped = bytes([copy[at] ^ 1 << rng.randrange(8)])
            new = rng.choice(
                [flipped, flipped, rng.choice(PIECES).encode(), data[start : start + 9]]
            )
            copy[at : at + (1 if new is flipped else rng.randrange(3))] = new
        yield bytes(copy)


def survivors(read, data, count):
    read(data)
    kept = 0
    for variant in damaged(data, count):
        with suppress(InputError):
            read(variant)
            kept += 1
    return kept


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (
            parse_kernel,
            "poly(p, degree=3) * rbf(x[0:2], 0.1) + tests(1, x[0] > 0.5, p/(1 + p)) / 2",
        ),
        (parse_tests, "x[0] * bins(3), 0.2 <= p < 0.4, max(0, 1 - 4*abs(p - 1/2))**2, x[1] != 0"),
        (parse_bound, "3 * sqrt(T * log(T + 1)) + T**(2/3) / exp(1)"),
    ],
)
def test_expressions(parse, text):
    assert (
        0 < survivors(lambda data: parse(data.decode(errors="replace")), text.encode(), 2000) < 2000
    )


def test_replies():
    assert 0 < survivors(parse_reply, b'{"p": 0.25, "more": [1, {"a": "\\u00e9"}]}', 3000) < 3000


@pytest.mark.parametrize("name", ["violated", "purity", "audit", "holds"])
def test_certificates(name, tmp_path):
    def read(data):
        (tmp_path / "c").write_bytes(data)
        perfcal.recheck(tmp_path / "c")
        perfcal.report(tmp_path / "c")

    data = json.dumps(json.loads((SAMPLES / f"certificate-1-{name}.json").read_text())).encode()
    assert survivors(read, data, 25 if name == "holds" else 150) < 150


def opened(path):
    if path.name.startswith("batch"):
        predictor = perfcal.BatchPredictor.load(path)
        return predictor.sample(np.zeros(predictor.transcript.dim), 0)
    model = perfcal.K29.load(path)
    return model.predict(np.zeros(2 if model._dim is None else model._dim))


def repacked(path, method=zipfile.ZIP_STORED, **entries):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(stream := io.BytesIO(), "w", method) as new:
        kept = {name.removesuffix(".npy"): old.read(name) for name in old.namelist()}
        for name, data in (kept | entries).items():
            new.writestr(f"{name}.npy", data)
    return stream.getvalue()


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.npz")), ids=lambda path: path.stem)
def test_archives(path, tmp_path):
    def read(data):
        (tmp_path / path.name).write_bytes(data)
        opened(tmp_path / path.name)

    def with_header(text):
        read(repacked(path, header=npy(np.frombuffer(text, np.uint8))))

    assert survivors(read, path.read_bytes(), 200) < 200
    assert survivors(with_header, np.load(path)["header"].tobytes(), 150) < 150


def header(**changes):
    saved = json.loads(np.load(SAMPLES / "forecaster-1-0.npz")["header"].tobytes())
    return npy(np.frombuffer(json.dumps(saved | changes).encode(), np.uint8))


@pytest.mark.parametrize(
    ("entries", "problem"),
    [
        (lambda: {"header": header(dim=10_000_000)}, "from 0 to 100000"),
        (lambda: {"total": npy(np.zeros(5_000_000))}, "10 times its size"),
        (
            lambda: {"total": npy(np.zeros(6)).replace(b"(6,), }        ", b"(600000000,), }")},
            "stated size",
        ),
    ],
)
def test_an_archives_limits_are_checked_first(entries, problem, tmp_path):
    path = tmp_path / "model.npz"
    path.write_bytes(repacked(SAMPLES / "forecaster-1-0.npz", zipfile.ZIP_DEFLATED, **entries()))
    tracemalloc.start()
    with pytest.raises(InputError, match=problem):
        opened(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6


def test_numpy_2_0s_stray_entry_is_passed_over(tmp_path):
    old = SAMPLES / "forecaster-1-0.npz"
    (tmp_path / "model").write_bytes(repacked(old, allow_pickle=npy(np.array(False))))
    assert opened(tmp_path / "model") == opened(old)
