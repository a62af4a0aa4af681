"""A witness with too many numbers to list is saved packed, and opens whole."""

import json
from dataclasses import replace

import pytest
from certifying import quick
from conftest import ROOT

import perfcal
from perfcal.verify.certificates.storage import read_result
from perfcal.verify.results import json_limits
from perfcal.verify.results.restoring import restore

SAMPLE = ROOT / "tests/samples/certificate-3-packed-witness.json"

LATE_FAULT = """
class Model:
    rounds = 0
    def predict(self, x): return {fault} if self.rounds == 30 else {usual}
    def update(self, x, p, y): self.rounds += 1
"""
NUMBERS = {"promise": "sum(p) <= 10", "dim": 2}
VECTORS = {"promise": "sum(p[0]) <= 10", "forecasts": "simplex(2)", "outcomes": "box(0, 1, dim=3)"}
INFINITE = {"promise": "sum(y <= p) <= 99", "forecasts": "-inf,inf"}


@pytest.mark.parametrize(
    ("usual", "fault", "options", "verdict"),
    [
        ("1/3", "1", NUMBERS, "confirmed"),
        ("1/3", "float('nan')", NUMBERS, "confirmed"),
        ("1/3", "1/0", NUMBERS, "unconfirmed"),
        ("[1/3, 2/3]", "[1, 0]", VECTORS, "confirmed"),
        ("float('inf')", "float('nan')", INFINITE, "confirmed"),
    ],
)
def test_a_packed_witness_opens_as_it_was(
    module, monkeypatch, tmp_path, usual, fault, options, verdict
):
    found = quick(module(LATE_FAULT.format(usual=usual, fault=fault)), **options)
    assert len(found.witness.rounds) == 31
    assert "middle" not in found.to_json()["witness"]
    monkeypatch.setattr("perfcal.verify.results.long_witnesses.most_listed_rounds", lambda _: 30)
    found.save(path := tmp_path / "packed.json")
    saved = read_result(path)
    assert (saved["format"], len(saved["witness"]["rounds"])) == (4, 2)
    assert restore(saved) == found
    assert perfcal.recheck(path).verdict == verdict


def test_a_witness_that_is_really_too_long_to_list_can_be_read(tmp_path):
    found = restore(read_result(SAMPLE))
    row = {"x": [0.125] * 2000, "p": 0.5, "y": 1.0}
    rounds = [row] * (json_limits.MAX_ITEMS // 2000 + 1)
    replace(found, witness=replace(found.witness, rounds=rounds)).save(path := tmp_path / "w.json")
    assert restore(read_result(path)).witness.rounds == rounds


def test_the_stored_sample_is_confirmed_and_shown():
    assert perfcal.recheck(SAMPLE).summary.startswith("round 6001 of the witness breaks")
    assert "repeated 6,001 times" in perfcal.report(SAMPLE)


@pytest.mark.parametrize("command", [perfcal.recheck, perfcal.report])
@pytest.mark.parametrize(
    ("edit", "problem"),
    [
        ({"rounds": 5}, "its data is not 5 rounds"),
        ({"rounds": 10**12}, "it must have from 1 to"),
        ({"data": "AAAA"}, "its data cannot be unpacked"),
    ],
)
def test_a_damaged_middle_is_an_error(tmp_path, command, edit, problem):
    saved = read_result(SAMPLE)
    saved["witness"]["middle"] |= edit
    (path := tmp_path / "damaged.json").write_text(json.dumps(saved))
    with pytest.raises(perfcal.InputError, match=f"middle of the witness is damaged: {problem}"):
        command(path)


@pytest.mark.parametrize(
    ("command", "words"),
    [(perfcal.recheck, "is a required property"), (perfcal.report, "is missing")],
)
@pytest.mark.parametrize("name", ["rounds", "data"])
def test_so_is_a_middle_that_lacks_a_field(tmp_path, command, words, name):
    saved = read_result(SAMPLE)
    del saved["witness"]["middle"][name]
    (path := tmp_path / "damaged.json").write_text(json.dumps(saved))
    with pytest.raises(perfcal.InputError, match=f"middle.*'{name}' {words}"):
        command(path)
